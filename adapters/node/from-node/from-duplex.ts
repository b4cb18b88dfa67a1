import type { ReadableStream, WritableStream } from '../../../src/index.js';
import type { ByteChunk } from '../../../src/internal.js';
import { toWritable } from '../shared/arguments.js';
import { fromNodeReadable, type FromNodeReadableOptions } from './from-readable.js';
import { type FromNodeWritableOptions, prepareWritable } from './from-writable.js';

/** The options of `fromNodeDuplex`: those of `fromNodeReadable` and `fromNodeWritable`. */
export interface FromNodeDuplexOptions extends FromNodeReadableOptions, FromNodeWritableOptions {}

/**
 * Converts a Node Duplex to a pair of web streams, as `fromNodeReadable` and `fromNodeWritable` convert its two sides.
 * Each side can end alone. Cancelling or aborting a side that has not ended destroys the Duplex.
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
  return { readable: fromNodeReadable<R>(duplex, options), writable: convertWritable() };
}
