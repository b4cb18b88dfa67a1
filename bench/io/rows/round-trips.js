import { makeCertificate } from '../../../test/support/certificates.js';
import { PatternCheck, patternBlocks } from '../../harness/pattern.js';
import { median } from '../../harness/statistics.js';
import { timePerChunk } from '../../harness/timing.js';
import { connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { ratioTo } from '../report.js';

const SIZE = 64;

/** Each takes an open connection, and returns a function that sends `count` messages, one for each echo. */
const clients = {
  'ours-read-into'(connection, messages, { ByteReader }) {
    const writer = connection.writable.getWriter();
    const reader = new ByteReader(connection.readable);
    const view = new Uint8Array(SIZE);
    return async (count, check) => {
      for (let index = 0; index < count; index++) {
        writer.write(messages[index % messages.length]);
        check.take(view, await reader.readInto(view, { min: SIZE }));
      }
    };
  },

  'ours-read-view'(connection, messages) {
    const writer = connection.writable.getWriter();
    const reader = connection.readable.getReader({ mode: 'byob' });
    return async (count, check) => {
      let view = new Uint8Array(SIZE);
      for (let index = 0; index < count; index++) {
        writer.write(messages[index % messages.length]);
        view = (await reader.read(view, { min: SIZE })).value;
        check.take(view);
      }
    };
  },

  data(socket, messages) {
    let onData;
    socket.on('data', (chunk) => onData(chunk));
    return (count, check) =>
      new Promise((resolve) => {
        let index = 0;
        onData = (chunk) => {
          check.take(chunk);
          if (check.received < (index + 1) * SIZE) return;
          if (++index === count) resolve();
          else socket.write(messages[index % messages.length]);
        };
        socket.write(messages[0]);
      });
  },
};

function row(name, description, secure) {
  return {
    name,
    description,
    implementations: Object.keys(clients),
    comparisons: [ratioTo('data', 'speed', { atLeast: 1 })],
    async measure(implementation, timing) {
      const api = await loadApi(implementation);
      return withPeer(async (peer) => {
        const end = await connectTo(api, peer, 'echo', { certificate: secure ? makeCertificate() : undefined });
        (end.socket ?? end).setNoDelay();
        const exchange = clients[implementation](end, patternBlocks(SIZE), api);
        const cpu = [];
        const nanoseconds = await timePerChunk(async (count, thorough) => {
          const check = new PatternCheck(thorough);
          const before = process.cpuUsage();
          await exchange(count, check);
          const { user, system } = process.cpuUsage(before);
          cpu.push((user + system) / count);
          check.end(count * SIZE);
        }, timing);
        // The earlier batches include the warm-up.
        return { speed: 1e9 / nanoseconds, cpu: median(cpu.slice(cpu.length >> 1)) };
      });
    },
  };
}

export const roundTrips = {
  name: 'round-trips',
  title: `Messages of ${SIZE} bytes to an echo server, one at a time`,
  figures: { speed: 'round trips per second', cpu: 'CPU µs each' },
  timeLimit: 60_000,
  rows: [row('tcp-round-trip', 'over TCP', false), row('tls-round-trip', 'over TLS', true)],
};
