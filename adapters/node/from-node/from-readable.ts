import type { Readable } from 'node:stream';
import type { ReadableStream } from '../../../src/index.js';
import {
  BLOCK_SIZE,
  type ByteChunk,
  cannot,
  createByteProducer,
  createValueProducer,
  type Producer,
  readableStreamOf,
  toDictionary,
  toLength,
} from '../../../src/internal.js';
import { hasReadIntoMethod } from '../read-into/method-driver.js';
import { ReadDriver } from '../read-into/read-driver.js';
import { requestQueues } from '../read-into/read-request-queue.js';
import { toReadable } from '../shared/arguments.js';
import { guardRequestBody } from '../shared/http.js';
import { isLookAlike, readsObjects, readsStrings } from '../shared/states.js';
import { ByteChunkSource, ValueSource } from './chunk-sources.js';
import { ReadIntoSource } from './read-into-source.js';
import { wrapLookAlike } from './wrap-look-alike.js';

/** The options of `fromNodeReadable`. */
export interface FromNodeReadableOptions {
  /** How many bytes a default read asks for, if the Readable has `_readInto`. 64 KiB by default. */
  chunkSize?: number;
  /** Set this to `true` if the chunks are objects and the stream has no object mode to show it, as with streamx. */
  objectMode?: boolean;
}

/** The stream that each Readable was last converted to. */
const conversions = new WeakMap<Readable, Producer>();

function producerFor(readable: Readable, givesValues: boolean, chunkSize: number): Producer {
  if (isLookAlike(readable)) readable = wrapLookAlike(readable, givesValues);
  if (givesValues) return new ValueSource(readable, createValueProducer()).stream;
  if (hasReadIntoMethod(readable) || requestQueues.get(readable) instanceof ReadDriver) {
    return new ReadIntoSource(readable, createByteProducer(chunkSize, false)).stream;
  }
  return new ByteChunkSource(readable, createByteProducer()).stream;
}

/**
 * Converts a Node Readable to a web stream, which reads it on demand. Cancelling the stream destroys the Readable.
 * If the Readable fails or is destroyed early, the stream gives the bytes that were buffered and then fails.
 *
 * @returns A byte stream, or a stream of values if the Readable is in object mode or has an encoding.
 * @throws A TypeError if `readable` is not a Node stream that can be read, or if the stream of an earlier conversion is
 * still reading it.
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
  const { chunkSize = BLOCK_SIZE, objectMode } = toDictionary(options, 'The options');
  toLength(chunkSize, 'The option `chunkSize`', 1);
  if (conversions.get(source)?.open) {
    throw cannot('convert this Readable', 'it is already being read by the stream of an earlier conversion');
  }
  const producer = producerFor(source, objectMode === true || readsObjects(source) || readsStrings(source), chunkSize);
  conversions.set(source, producer);
  guardRequestBody(source);
  if (source.readableDidRead) producer.disturb();
  producer.pulled();
  return readableStreamOf(producer);
}
