import type { ReadableStream, WritableStream } from '../../../src/index.js';
import type {} from '../../../src/internal.js';
import { toWritable } from '../shared/arguments.js';
import { fromNodeReadable, type FromNodeReadableOptions } from './from-readable.js';
import { type FromNodeWritableOptions, prepareWritable } from './from-writable.js';

export interface FromNodeDuplexOptions extends FromNodeReadableOptions, FromNodeWritableOptions {}

/** Makes two web streams of a Node Duplex. Each can end alone. Cancelling or aborting one destroys the Duplex. */
export function fromNodeDuplex<R = Uint8Array, W = Uint8Array | string>(
  duplex: NodeJS.ReadWriteStream,
  options?: FromNodeDuplexOptions,
): { readable: ReadableStream<R>; writable: WritableStream<W> } {
  const makeWritable = prepareWritable(toWritable(duplex), options);
  return { readable: fromNodeReadable<R>(duplex, options), writable: makeWritable() };
}
