import type { ReadableStream } from '../../../src/index.js';
import {
  assertUnconverted,
  BLOCK_SIZE,
  type ByteChunk,
  cannot,
  convertReadable,
  isLookAlike,
  mustBe,
  readsObjects,
  readsStrings,
  toByteStream,
  toDictionary,
  toLength,
} from '../../../src/internal.js';
import { adoptReadIntoMethod } from '../read-into/method-driver.js';
import { toReadable } from '../shared/arguments.js';

/** The options of `fromNodeReadable`. */
export interface FromNodeReadableOptions {
  /** How many bytes a default read asks for, if the Readable has `_readInto`. 64 KiB by default. */
  chunkSize?: number;
  /** Set this to `true` if the chunks are objects and the stream has no object mode to show it, as with streamx. */
  objectMode?: boolean;
  /** `'bytes'` gives a byte stream even if the Readable is in object mode. A chunk that is not bytes then fails it. */
  type?: 'bytes';
}

/**
 * Converts a Node Readable to a web stream, which reads it on demand. Cancelling the stream destroys the Readable.
 * If the Readable fails or is destroyed early, the stream gives the bytes that were buffered and then fails.
 *
 * @returns A byte stream, or a stream of values if the Readable has an encoding, or is in object mode and `type` is
 * not given.
 * @throws A TypeError if `readable` is not a Node stream that can be read, if the stream of an earlier conversion is
 * still reading it, or if `type` is `'bytes'` and it has an encoding.
 * @example
 * ```ts
 * import { createReadStream } from 'node:fs';
 *
 * const reader = fromNodeReadable(createReadStream('image.png')).getReader({ mode: 'byob' });
 * const { value: signature } = await reader.read(new Uint8Array(8), { min: 8 });
 * ```
 */
export function fromNodeReadable<R = ByteChunk>(
  readable: NodeJS.ReadableStream,
  options?: FromNodeReadableOptions,
): ReadableStream<R> {
  const source = toReadable(readable);
  const { chunkSize = BLOCK_SIZE, objectMode, type } = toDictionary(options, 'The options');
  toLength(chunkSize, 'The option `chunkSize`', 1);
  if (type !== undefined && type !== 'bytes') throw mustBe('The type of the readable stream', '"bytes"', type);
  if (type === 'bytes' && readsStrings(source)) {
    throw cannot('convert to a byte stream', 'the Readable has an encoding, and yields strings');
  }
  assertUnconverted(source, 'convert to a web stream');
  const givesValues = objectMode === true || readsObjects(source) || readsStrings(source);
  if (!givesValues && !isLookAlike(source)) adoptReadIntoMethod(source);
  const stream = convertReadable(source, { objectMode: givesValues, chunkSize, exclusive: true });
  return type === 'bytes' ? (toByteStream(stream) as ReadableStream) : stream;
}
