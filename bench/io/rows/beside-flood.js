import { PatternCheck } from '../../harness/pattern.js';
import { acceptFrom, connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { readableOf, readers, VIEW_SIZE } from '../readers.js';
import { ratioTo } from '../report.js';
import { MiB } from '../transfers.js';

const echo = (end) => (end.socket ? end.readable.pipeTo(end.writable) : void end.pipe(end));

/** Starts to receive without end. */
async function startFlood(implementation, api, peer, check) {
  if (implementation === 'onread') {
    const buffer = Buffer.alloc(VIEW_SIZE);
    const onread = { buffer, callback: (length) => check.take(buffer, length) };
    (await connectTo(api, peer, 'sendForEver', {}, { onread })).resume();
  } else {
    const end = await connectTo(api, peer, 'sendForEver', {});
    readers[implementation](readableOf(end), check, Infinity, api);
  }
}

/** @param thorough Whether every byte of the flood is checked. That is slower than the sender, so bytes always wait. */
function row(name, description, thorough) {
  return {
    name,
    description,
    implementations: ['ours-read-into', 'data', 'onread'],
    comparisons: [ratioTo('data', 'median'), ratioTo('data', 'slow')],
    async measure(implementation, { warmup, time }) {
      const api = await loadApi(implementation);
      const check = new PatternCheck(thorough);
      // The client has a process of its own, so that it does not wait for the sender of the flood.
      return withPeer((sender) =>
        withPeer(async (client) => {
          await startFlood(implementation, api, sender, check);
          const start = performance.now();
          const delays = await acceptFrom(api, client, 'timeEchoes', { warmup, time }, echo);
          const speed = check.received / MiB / ((performance.now() - start) / 1000);
          delays.sort((a, b) => a - b);
          const at = (share) => 1000 * delays[Math.floor(delays.length * share)];
          return { median: at(0.5), slow: at(0.99), speed };
        }),
      );
    },
  };
}

export const besideFlood = {
  name: 'beside-flood',
  title: "A small client's round trips, while another connection receives all that it can",
  figures: { median: 'median µs', slow: '99th percentile µs', speed: 'MiB/s of the flood' },
  timeLimit: 60_000,
  rows: [
    row('beside-fast-reader', 'the reader of the flood keeps up with its sender', false),
    row('beside-slow-reader', 'the reader looks at every byte, and falls behind', true),
  ],
};
