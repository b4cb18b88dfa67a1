import { PatternCheck } from '../../harness/pattern.js';
import { settledMemory } from '../../harness/runtime.js';
import { acceptFrom, loadApi } from '../ends.js';
import { HOST, withPeer } from '../peer.js';
import { excessOver } from '../report.js';

// The first connections pay for compiled code and shared buffers, and are not counted.
const UNCOUNTED = 500;
const COUNT = 5000;
const GREETING = 64;

/** Each leaves a connection waiting, and passes on the one short message that it will get. */
const waiters = {
  ours(connection, onMessage, { ByteReader }, shared) {
    const reader = new ByteReader(connection.readable);
    reader.ready().then(() => onMessage(shared, reader.tryReadInto(shared)));
  },
  data(socket, onMessage) {
    socket.on('data', onMessage);
  },
};

async function acceptMany(api, peer, count, wait) {
  await acceptFrom(api, peer, 'hold', { count }, wait);
}

async function connectMany(api, peer, count, wait) {
  const port = await peer.listen('hold', { count });
  for (let index = 0; index < count; index++) wait(await api.connect({ host: HOST, port }));
}

function row(name, description, openMany) {
  return {
    name,
    description,
    implementations: Object.keys(waiters),
    comparisons: [excessOver('data', 'memory', { atMost: 4096 })],
    async measure(implementation) {
      const api = await loadApi(implementation);
      const shared = new Uint8Array(64 * 1024);
      let silent = UNCOUNTED + COUNT;
      let onMessage;
      const allGreeted = new Promise((resolve) => {
        onMessage = (chunk, length) => {
          const check = new PatternCheck(true);
          check.take(chunk, length);
          check.end(GREETING);
          if (--silent === 0) resolve();
        };
      });
      const wait = (end) => waiters[implementation](end, onMessage, api, shared);

      return withPeer(async (peer) => {
        await openMany(api, peer, UNCOUNTED, wait);
        const before = await settledMemory();
        await openMany(api, peer, COUNT, wait);
        const after = await settledMemory();
        await Promise.all([peer.greet(), allGreeted]);
        const each = (kind) => (after[kind] - before[kind]) / COUNT;
        return { memory: each('heapUsed') + each('external'), buffers: each('arrayBuffers'), rss: each('rss') };
      });
    },
  };
}

export const idle = {
  name: 'idle',
  title: `${COUNT.toLocaleString('en-US')} idle connections waiting in ready(), bytes each`,
  figures: { memory: 'heap and external', buffers: 'of that, buffers', rss: 'resident' },
  rounds: 1,
  timeLimit: 60_000,
  rows: [row('idle-accepted', 'on a server', acceptMany), row('idle-connected', 'on a client', connectMany)],
};
