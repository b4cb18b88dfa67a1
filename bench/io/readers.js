import { once } from 'node:events';
import { Readable } from 'node:stream';
import { readAll, readAllByob } from '../rows/workloads.js';

export const VIEW_SIZE = 64 * 1024;

/** Ways to read `bytes` bytes to their end: ours from a ReadableStream, the others from a Node Readable. */
export const readers = {
  async 'ours-read-into'(stream, check, bytes, { ByteReader }) {
    const reader = new ByteReader(stream);
    const view = new Uint8Array(VIEW_SIZE);
    for (let length; (length = await reader.readInto(view)) > 0;) check.take(view, length);
    check.end(bytes);
  },

  'ours-read-view'(stream, check, bytes) {
    return readAllByob(stream, VIEW_SIZE, check, bytes);
  },

  async data(readable, check, bytes) {
    await once(
      readable.on('data', (chunk) => check.take(chunk)),
      'end',
    );
    check.end(bytes);
  },

  'to-web'(readable, check, bytes) {
    return readAll(Readable.toWeb(readable), check, bytes);
  },
};

/** What those readers take from a connection of ours or a plain socket. */
export function readableOf(end) {
  return end instanceof Readable ? end : end.readable;
}
