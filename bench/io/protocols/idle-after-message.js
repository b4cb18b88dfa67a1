import { strictEqual } from 'node:assert';
import { settledMemory } from '../../harness/runtime.js';
import { acceptFrom, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { excessOver } from '../report.js';
import { frameReaders, frameView } from './decoding.js';

// The first connections pay for compiled code and shared buffers, and are not counted.
const UNCOUNTED = 500;
const COUNT = 5000;
const SIZE = 60_000;

/** Each passes on the one message that it will get, and then waits for another. */
const waiters = {
  'ours-view': frameReaders['ours-view'],
  'ours-bytes': frameReaders['ours-bytes'],
  'ours-messages': frameReaders['ours-messages'],

  'ours-echo'({ readable, writable }, onMessage, { ByteReader, ByteWriter }) {
    const writer = new ByteWriter(writable);
    return new ByteReader(readable).decodeEach(frameView, (body) => {
      writer.writeBytes(body);
      onMessage(body);
    });
  },

  // A plain socket that keeps nothing.
  data: (socket, onMessage) =>
    socket.on('data', (chunk) => socket.bytesRead === 4 + SIZE && onMessage(Buffer.alloc(SIZE, chunk.at(-1)))),
};

async function measure(implementation) {
  const api = await loadApi(implementation);
  const receiveOne = (end) =>
    new Promise((resolve, reject) => {
      const onMessage = (body) => resolve(strictEqual(body.length + body.at(-1), SIZE + 1));
      Promise.resolve(waiters[implementation](end, onMessage, api)).catch(reject);
    });

  return withPeer(async (peer) => {
    await acceptFrom(api, peer, 'sendFrame', { count: UNCOUNTED, size: SIZE }, receiveOne);
    const before = await settledMemory();
    await acceptFrom(api, peer, 'sendFrame', { count: COUNT, size: SIZE }, receiveOne);
    const after = await settledMemory();
    const each = (kind) => (after[kind] - before[kind]) / COUNT;
    return { memory: each('heapUsed') + each('external'), buffers: each('arrayBuffers'), rss: each('rss') };
  });
}

export const idleAfterMessage = {
  name: 'idle-after-message',
  title: `${COUNT.toLocaleString('en-US')} idle connections, each after one message of 60 kB, bytes each`,
  figures: { memory: 'heap and external', buffers: 'of that, buffers', rss: 'resident' },
  rounds: 1,
  timeLimit: 60_000,
  rows: [
    {
      name: 'idle-decoding',
      description: 'on a server that waits for the next frame',
      implementations: Object.keys(waiters),
      comparisons: [excessOver('data', 'memory', { atMost: 8192 })],
      measure,
    },
  ],
};
