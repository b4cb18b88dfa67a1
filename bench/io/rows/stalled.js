import { setTimeout as sleep } from 'node:timers/promises';
import { makeCertificate } from '../../../test/support/certificates.js';
import { settledMemory } from '../../harness/runtime.js';
import { loadApi } from '../ends.js';
import { HOST, withPeer } from '../peer.js';
import { limit, ratioTo } from '../report.js';

// The first connections pay for compiled code and shared buffers, and are not counted.
const UNCOUNTED = 20;
const COUNT = 100;

/** Each takes one chunk from a connection, and then reads no more. */
const stallers = {
  ours: (connection) => connection.readable.getReader().read(),
  data: (socket) => new Promise((resolve) => socket.once('data', () => resolve(socket.pause()))),
};

/** Resolves once none of the sockets has read a byte for a while. */
async function untilStalled(sockets) {
  const total = () => sockets.reduce((sum, socket) => sum + socket.bytesRead, 0);
  for (let before; before !== total(); await sleep(200)) before = total();
}

/** `open(api, options)` resolves to a connection or a plain socket. */
function row(name, description, secure, open) {
  return {
    name,
    description,
    implementations: Object.keys(stallers),
    comparisons: [limit('buffers', 128), ratioTo('data', 'resident')],
    async measure(implementation) {
      const api = await loadApi(implementation);
      const certificate = secure ? makeCertificate() : undefined;
      return withPeer(async (peer) => {
        const port = await peer.listen('flood', { count: UNCOUNTED + COUNT, certificate });
        const ends = [];
        const memoryWith = async (count) => {
          while (ends.length < count) {
            ends.push(await open(api, { host: HOST, port, ca: certificate?.cert }));
            await stallers[implementation](ends.at(-1));
          }
          await untilStalled(ends.map((end) => (implementation === 'ours' ? end.socket : end)));
          return settledMemory();
        };
        const before = await memoryWith(UNCOUNTED);
        const after = await memoryWith(UNCOUNTED + COUNT);
        const each = (kind) => (after[kind] - before[kind]) / ((ends.length - UNCOUNTED) * 1024);
        return { buffers: each('arrayBuffers'), resident: each('rss') };
      });
    },
  };
}

async function upgrade(api, options) {
  const plain = await api.connect(options);
  return api.startTls ? api.startTls(plain, options) : api.connectTls({ ...options, socket: plain });
}

export const stalled = {
  name: 'stalled',
  title: `${COUNT} readers that have stopped while their peers go on sending, KiB each`,
  figures: { buffers: 'buffers', resident: 'resident' },
  rounds: 1,
  timeLimit: 60_000,
  rows: [
    row('stalled-tcp', 'over TCP', false, (api, options) => api.connect(options)),
    row('stalled-tls', 'over TLS', true, (api, options) => api.connectTls(options)),
    row('stalled-start-tls', 'over TLS that was started on a TCP connection', true, upgrade),
  ],
};
