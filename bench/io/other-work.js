import { makeCertificate } from '../../test/support/certificates.js';
import { PatternCheck } from '../harness/pattern.js';
import { acceptFrom, closeEnd, connectTo } from './ends.js';
import { withPeer } from './peer.js';
import { runOtherDecoders } from './protocols/other-decoders.js';
import { readableOf, readers } from './readers.js';
import { MiB, timeFileTransfers } from './transfers.js';

const BYTES = 24 * MiB;

/**
 * Reads files and sockets in each way that `api` has, as a real server would have. Our code then has seen many kinds of
 * source and reader, and the compiler can no longer tailor it to one.
 */
export async function doOtherWork(api) {
  const isOurs = api.ByteReader !== undefined;
  const ways = Object.entries(readers).filter(([name]) => name.startsWith('ours') === isOurs);
  const certificate = makeCertificate();
  await withPeer(async (peer) => {
    for (const [, read] of ways) {
      const readFile = (path, bytes) => read(api.fromFile(path), new PatternCheck(false), bytes, api);
      await timeFileTransfers(readFile, { warmup: 0, time: 0 }, BYTES);
      for (const options of [{ bytes: BYTES }, { bytes: BYTES, certificate }]) {
        const end = await connectTo(api, peer, 'send', options);
        await read(readableOf(end), new PatternCheck(false), BYTES, api);
        await closeEnd(end);
      }
    }
    await acceptFrom(api, peer, 'receive', { bytes: BYTES }, async (client) => {
      const upstream = await connectTo(api, peer, 'send', { bytes: BYTES });
      if (isOurs) await upstream.readable.pipeTo(client.writable);
      else upstream.pipe(client.resume());
    });
  });
  if (isOurs) await runOtherDecoders(api);
}
