import { once } from 'node:events';
import { makeCertificate } from '../../../test/support/certificates.js';
import { PatternCheck } from '../../harness/pattern.js';
import { acceptFrom, closeEnd, connectTo, loadApi } from '../ends.js';
import { doOtherWork } from '../other-work.js';
import { withPeer } from '../peer.js';
import { readableOf, readers, VIEW_SIZE } from '../readers.js';
import { ratioTo } from '../report.js';
import { timeTransfers } from '../transfers.js';

const streamReaders = Object.keys(readers);

async function receiveOn(end, implementation, api, bytes, thorough) {
  await readers[implementation](readableOf(end), new PatternCheck(thorough), bytes, api);
  await closeEnd(end);
}

async function receiveByOnread(api, peer, options, thorough) {
  const check = new PatternCheck(thorough);
  const buffer = Buffer.alloc(VIEW_SIZE);
  const onread = { buffer, callback: (length) => check.take(buffer, length) };
  const socket = await connectTo(api, peer, 'send', options, { onread });
  await once(socket.resume(), 'end');
  check.end(options.bytes);
}

async function measureConnected(implementation, timing, { certificate, prepare } = {}) {
  const api = await loadApi(implementation);
  await prepare?.(api);
  return withPeer((peer) =>
    timeTransfers(async (bytes, thorough) => {
      if (implementation === 'onread') return receiveByOnread(api, peer, { bytes, certificate }, thorough);
      await receiveOn(await connectTo(api, peer, 'send', { bytes, certificate }), implementation, api, bytes, thorough);
    }, timing),
  );
}

async function measureAccepted(implementation, timing) {
  const api = await loadApi(implementation);
  return withPeer((peer) =>
    timeTransfers(
      (bytes, thorough) =>
        acceptFrom(api, peer, 'send', { bytes }, (end) => receiveOn(end, implementation, api, bytes, thorough)),
      timing,
    ),
  );
}

/** Node offers `onread` only on a socket that it connects, so another row may have to take it from `row`. */
function tcpTargets(row) {
  return [
    ratioTo('onread', 'speed', { row, atLeast: 0.95 }),
    ratioTo('data', 'speed', { atLeast: 2 }),
    ratioTo('onread', 'cpu', { row, atMost: 1.25 }),
  ];
}

export const receive = {
  name: 'receive',
  title: "Receiving into views of 64 KiB, against Node's 'data' events",
  figures: { speed: 'MiB/s', cpu: 'CPU ms per GiB' },
  timeLimit: 60_000,
  rows: [
    {
      name: 'tcp-connected',
      description: 'TCP, on a socket that we connected',
      implementations: [...streamReaders, 'onread'],
      comparisons: tcpTargets(),
      measure: (implementation, timing) => measureConnected(implementation, timing),
    },
    {
      name: 'tcp-accepted',
      description: 'TCP, on a socket that we accepted; Node offers no onread there',
      implementations: streamReaders,
      comparisons: tcpTargets('tcp-connected'),
      measure: measureAccepted,
    },
    {
      name: 'tcp-after-other-work',
      description: 'TCP, in a process that has used files, TLS, pipes and other ways to read',
      implementations: [...streamReaders, 'onread'],
      comparisons: tcpTargets(),
      measure: (implementation, timing) => measureConnected(implementation, timing, { prepare: doOtherWork }),
    },
    {
      name: 'tls',
      description: 'TLS, as the client',
      implementations: streamReaders,
      comparisons: [ratioTo('data', 'speed', { atLeast: 1 })],
      measure: (implementation, timing) => measureConnected(implementation, timing, { certificate: makeCertificate() }),
    },
  ],
};
