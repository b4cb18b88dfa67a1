import type { Writable } from 'node:stream';
import { WritableStream } from '../../../src/index.js';
import { lacksWritableSide, toDictionary, toLength, writableStreamOf, writesObjects } from '../../../src/internal.js';
import { toWritable } from '../shared/arguments.js';
import { DrainSink } from './drain-sink.js';
import { NodeSink } from './node-sink.js';
import { alwaysCallsBack, isStandardStream } from './writable-kinds.js';

/** The options of `fromNodeWritable`. */
export interface FromNodeWritableOptions {
  /** How much may be queued before backpressure applies: bytes, or objects in object mode. By default the Writable's. */
  highWaterMark?: number;
  /** Set this to `true` if the chunks are objects and the stream has no object mode to show it, as with streamx. */
  objectMode?: boolean;
}

function closedStream(): WritableStream {
  const stream = new WritableStream();
  stream.close();
  return stream;
}

/** Checks the options, and returns a function that converts the Writable. Until that is called, it is left alone. */
export function prepareWritable(
  writable: Writable,
  options: FromNodeWritableOptions | undefined,
): () => WritableStream {
  const { highWaterMark, objectMode } = toDictionary(options, 'The options');
  if (highWaterMark !== undefined) toLength(highWaterMark, 'The option `highWaterMark`');
  return () => {
    if (lacksWritableSide(writable)) return closedStream();
    const keepsOpen = isStandardStream(writable);
    const Sink = alwaysCallsBack(writable) ? NodeSink : DrainSink;
    const sink = new Sink(writable, {
      highWaterMark,
      objectMode: objectMode === true || writesObjects(writable),
      keepsOpen,
    });
    if (!keepsOpen) sink.watcher.listen('writable');
    return writableStreamOf(sink.stream);
  };
}

/**
 * Converts a Node Writable to a web stream. Closing the stream ends the Writable, and aborting it destroys the Writable.
 * As with `pipe`, `process.stdout` and `process.stderr` are never ended or destroyed.
 *
 * A write resolves at the Writable's callback. If its `write` cannot be relied on to call back, as with streamx or behind
 * Express's compression, it is given a copy of the chunk, and the write resolves once it has room for more.
 *
 * @returns A stream that takes strings and bytes, or any value but `null` in object mode.
 * @throws A TypeError if `writable` is not a Node stream that can be written to.
 * @example
 * ```ts
 * import { createWriteStream } from 'node:fs';
 *
 * const writer = fromNodeWritable(createWriteStream('greeting.txt')).getWriter();
 * await writer.write('hello');
 * await writer.close();
 * ```
 */
export function fromNodeWritable<W = Uint8Array | string>(
  writable: NodeJS.WritableStream,
  options?: FromNodeWritableOptions,
): WritableStream<W> {
  return prepareWritable(toWritable(writable), options)();
}
