import type { ReadableOptions } from 'node:stream';
import { type NativeReadable, toDictionary } from '../../../src/internal.js';
import { checkReadableStream } from '../shared/arguments.js';
import { ByteReadable } from '../read-into/byte-readable.js';
import { StreamReadDriver } from './stream-read-driver.js';
import { finishDestroy } from './teardown.js';

/**
 * Makes a Node Readable of a web stream, which it locks. Destroying it cancels the stream.
 * Its `readInto` reads a byte stream straight into the caller's buffer.
 */
export function toNodeReadable(
  stream: NativeReadable,
  options?: Omit<ReadableOptions, 'read' | 'destroy'>,
): ByteReadable {
  const open = checkReadableStream(stream, 'convert to a Node Readable');
  const readable: ByteReadable = new ByteReadable({
    ...toDictionary(options, 'The options'),
    readInto: (buffer, offset, length, callback) =>
      readable.readInto(buffer, offset, length, (error, _buffer, _offset, count) => callback(error, count)),
    destroy: (error, done) => finishDestroy(() => feeder.cancel(error ?? undefined), error, done),
  });
  const feeder = new StreamReadDriver(readable, open());
  return readable;
}
