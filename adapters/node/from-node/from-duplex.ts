import type { ReadableStream, WritableStream } from '../../../src/index.js';
import { type ByteChunk, toDictionary } from '../../../src/internal.js';
import { toWritable } from '../shared/arguments.js';
import { fromNodeReadable, type FromNodeReadableOptions } from './from-readable.js';
import { type FromNodeWritableOptions, prepareWritable } from './from-writable.js';

/** The options of `fromNodeDuplex`: those of `fromNodeReadable` and `fromNodeWritable`. */
export interface FromNodeDuplexOptions extends FromNodeReadableOptions, FromNodeWritableOptions {
  /** Means the same as `type`, under the name that it has in Node's `Duplex.toWeb`. */
  readableType?: 'bytes';
}

/**
 * Converts a Node Duplex to a pair of web streams, as `fromNodeReadable` and `fromNodeWritable` convert its two sides.
 * Each side can end alone. Cancelling or aborting a side that has not ended destroys the Duplex. A side that
 * the Duplex was made without, as by `writable: false`, is a closed stream.
 *
 * @throws A TypeError if `duplex` is not a Node stream with both sides, or if the stream of an earlier conversion is
 * still reading it.
 * @example
 * ```ts
 * import { createGunzip } from 'node:zlib';
 *
 * const text = await toText(fromFile('log.txt.gz').pipeThrough(fromNodeDuplex(createGunzip())));
 * ```
 */
export function fromNodeDuplex<R = ByteChunk, W = Uint8Array | string>(
  duplex: NodeJS.ReadWriteStream,
  options?: FromNodeDuplexOptions,
): { readable: ReadableStream<R>; writable: WritableStream<W> } {
  const convertWritable = prepareWritable(toWritable(duplex), options);
  const { chunkSize, objectMode, readableType, type } = toDictionary(options, 'The options');
  const readable = fromNodeReadable<R>(duplex, { chunkSize, objectMode, type: readableType ?? type });
  return { readable, writable: convertWritable() };
}
