import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { acceptFrom, closeEnd, connectTo, loadApi } from '../ends.js';
import { withPeer } from '../peer.js';
import { readableOf } from '../readers.js';
import { ratioTo } from '../report.js';
import { timeFileTransfers, timeTransfers } from '../transfers.js';

/** Each pipes a source to a client that sends nothing. */
const senders = {
  ours: (source, connection) => source.pipeTo(connection.writable),
  pipe: (source, socket) => finished(source.pipe(socket.resume())),
  'to-web': (source, socket) => Readable.toWeb(source).pipeTo(Writable.toWeb(socket.resume())),
};

async function measureProxy(implementation, timing) {
  const api = await loadApi(implementation);
  return withPeer((peer) =>
    timeTransfers(
      (bytes, thorough) =>
        acceptFrom(api, peer, 'receive', { bytes, thorough }, async (client) => {
          const upstream = await connectTo(api, peer, 'send', { bytes });
          await senders[implementation](readableOf(upstream), client);
          await Promise.all([closeEnd(upstream), closeEnd(client)]);
        }),
      timing,
    ),
  );
}

async function measureFileSend(implementation, timing) {
  const api = await loadApi(implementation);
  return withPeer((peer) =>
    timeFileTransfers(
      (path, bytes, thorough) =>
        acceptFrom(api, peer, 'receive', { bytes, thorough }, async (client) => {
          await senders[implementation](api.fromFile(path), client);
          await closeEnd(client);
        }),
      timing,
    ),
  );
}

export const pipes = {
  name: 'pipes',
  title: "pipeTo() between built-in ends, against Node's pipe()",
  figures: { cpu: 'CPU ms per GiB', speed: 'MiB/s' },
  timeLimit: 60_000,
  rows: [
    {
      name: 'tcp-proxy',
      description: 'a download through a TCP proxy',
      implementations: Object.keys(senders),
      comparisons: [ratioTo('pipe', 'cpu', { atMost: 0.7 })],
      measure: measureProxy,
    },
    {
      name: 'file-to-socket',
      description: 'a cached file sent to a client',
      implementations: Object.keys(senders),
      comparisons: [ratioTo('pipe', 'cpu', { atMost: 0.7 })],
      measure: measureFileSend,
    },
  ],
};
