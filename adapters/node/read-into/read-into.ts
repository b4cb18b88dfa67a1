import { toReadable } from '../shared/arguments.js';
import { BufferedReads } from './buffered-reads.js';
import { type ReadIntoCallback, readIntoQueues } from './read-into-queue.js';

/**
 * Reads up to `length` bytes of any Node Readable into `buffer` at `offset`, and then calls `callback` with their number,
 * which is 0 only at the end. Calls finish in order and never synchronously. The bytes are not emitted as `'data'`.
 * From the first call on, an error of the stream counts as handled, and goes to the next call.
 *
 * @throws A TypeError if the stream is in object mode or has an encoding, and a RangeError if `length` is 0 or the range
 * is not inside `buffer`.
 * @example
 * ```ts
 * import { createReadStream } from 'node:fs';
 *
 * readInto(createReadStream('image.png'), Buffer.alloc(8), 0, 8, (error, buffer, offset, bytesRead) => {
 *   console.log(error ?? buffer.subarray(offset, offset + bytesRead));
 * });
 * ```
 */
export function readInto<B extends ArrayBufferView>(
  readable: NodeJS.ReadableStream,
  buffer: B,
  offset: number,
  length: number,
  callback: ReadIntoCallback<B>,
): void;
/**
 * Reads up to `length` bytes of any Node Readable into `buffer` at `offset`. By default the range is all of `buffer`.
 * Calls finish in order. The bytes are not emitted as `'data'`, and the rest stays in the stream.
 *
 * @returns The number of bytes read, which is 0 only at the end. It rejects with the stream's error, if the stream is in
 * object mode or has an encoding, and if the range is empty or not inside `buffer`.
 * @example
 * ```ts
 * const buffer = Buffer.alloc(65536);
 * let total = 0;
 * for (let count; (count = await readInto(process.stdin, buffer)) > 0; ) total += count;
 * ```
 */
export function readInto(
  readable: NodeJS.ReadableStream,
  buffer: ArrayBufferView,
  offset?: number,
  length?: number,
): Promise<number>;
export function readInto(
  stream: NodeJS.ReadableStream,
  buffer: ArrayBufferView,
  offset = 0,
  length = buffer?.byteLength - offset,
  callback?: ReadIntoCallback<any>,
): Promise<number> | void {
  if (callback === undefined) {
    return new Promise((resolve, reject) =>
      readInto(stream, buffer, offset, length, (error, _buffer, _offset, count) =>
        error ? reject(error) : resolve(count),
      ),
    );
  }
  const readable = toReadable(stream);
  (readIntoQueues.get(readable) ?? new BufferedReads(readable).queue).readInto(buffer, offset, length, callback);
}
