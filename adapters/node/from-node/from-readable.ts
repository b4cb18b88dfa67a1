import type { Readable } from 'node:stream';
import { type ReadableStream, wrapReadable } from '../../../src/api/readable-stream.js';
import { toDictionary } from '../../../src/api/webidl.js';
import { BLOCK_SIZE } from '../../../src/base/blocks.js';
import { toLength } from '../../../src/bytes/arguments.js';
import { DirectEngine } from '../../../src/engine/direct.js';
import type { ReadableEngine } from '../../../src/engine/readable.js';
import { ValueEngine } from '../../../src/engine/values.js';
import { toReadable } from '../shared/arguments.js';
import { ByteSource, NodeByteEngine, ValueSource } from './chunk-sources.js';
import { ReadDriver } from '../read-into/read-driver.js';
import { type Fillable } from '../read-into/read-into-method.js';
import { fillQueues } from '../read-into/read-request-queue.js';
import { FeederSource, FillSource } from './read-into-sources.js';
import { readsObjects, readsStrings } from '../shared/states.js';

export interface FromNodeReadableOptions {
  /** How much a read that brings no memory asks of `_readInto`. 64 KiB by default. */
  chunkSize?: number;
}

/** The engine behind `fromNodeReadable`. */
function engineForReadable(readable: Readable, options: FromNodeReadableOptions | undefined): ReadableEngine {
  const { chunkSize = BLOCK_SIZE } = toDictionary(options, 'The options');
  toLength(chunkSize, 'The option `chunkSize`', 1);
  const feeder = fillQueues.get(readable);
  let source: { stream: ReadableEngine };
  if (readsObjects(readable) || readsStrings(readable)) source = new ValueSource(readable, new ValueEngine(0));
  else if (feeder instanceof ReadDriver)
    source = new FeederSource(readable, feeder, new DirectEngine(chunkSize, false));
  else if (typeof (readable as Fillable)._readInto !== 'function')
    source = new ByteSource(readable, new NodeByteEngine());
  else source = new FillSource(readable as Fillable, new NodeByteEngine(chunkSize, false));
  source.stream.pulled();
  return source.stream;
}

/**
 * Makes a web stream of a Node Readable: a byte stream, or a stream of values if the Readable is in object mode or has
 * an encoding. Cancelling it destroys the Readable.
 */
export function fromNodeReadable<R = Uint8Array>(
  readable: NodeJS.ReadableStream,
  options?: FromNodeReadableOptions,
): ReadableStream<R> {
  return wrapReadable(engineForReadable(toReadable(readable), options));
}
