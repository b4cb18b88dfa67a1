import type { ReadableOptions } from 'node:stream';
import { type NativeReadable, toDictionary } from '../../../src/internal.js';
import { type ByteReadable, type ByteReadableOptions, createByteReadable } from '../read-into/byte-readable.js';
import { sideOf } from '../read-into/readable-side.js';
import { checkReadableStream } from '../shared/arguments.js';
import { destroyOnAbort } from './destroy-on-abort.js';
import { finishDestroy } from './finish-destroy.js';
import { StreamReadDriver } from './stream-read-driver.js';

/**
 * Converts a web stream, of this package or a native one, to a Node Readable, and locks it for good. Destroying the
 * Readable cancels the stream. If the stream fails, the Readable is destroyed once its buffer has been read.
 *
 * @param options Are passed to Node's constructor.
 * @returns A ByteReadable, whose `readInto` reads a byte stream straight into the caller's buffer.
 * @throws A TypeError if `stream` is not a readable web stream, or is locked.
 * @example
 * ```ts
 * import { createWriteStream } from 'node:fs';
 * import { pipeline } from 'node:stream/promises';
 *
 * await pipeline(toNodeReadable(new Blob(['hello']).stream()), createWriteStream('greeting.txt'));
 * ```
 */
export function toNodeReadable(
  stream: NativeReadable,
  options?: Omit<ReadableOptions, 'read' | 'destroy'>,
): ByteReadable {
  const driver = new StreamReadDriver(checkReadableStream(stream, 'convert to a Node Readable'));
  const ownOptions: ByteReadableOptions = {
    // Only another copy of this package calls this. It has replaced `_read`, and so calls this in its place.
    readInto(buffer, offset, length, callback) {
      const side = sideOf(this)!;
      side.readInto(buffer, offset, length, (error, _buffer, _offset, count) => callback(error, count));
      side.onRead();
    },
    destroy: (error, done) => finishDestroy(() => driver.cancel(error ?? undefined), error, done),
  };
  const readable = createByteReadable({ ...toDictionary(options, 'The options'), ...ownOptions }, driver);
  destroyOnAbort(readable, options?.signal);
  return readable;
}
