import type { Readable } from 'node:stream';
import type { ReadableStream } from '../../../src/index.js';
import {
  BLOCK_SIZE,
  createByteProducer,
  createValueProducer,
  type Producer,
  readableStreamOf,
  toDictionary,
  toLength,
} from '../../../src/internal.js';
import { toReadable } from '../shared/arguments.js';
import { ByteSource, ValueSource } from './chunk-sources.js';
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
function engineForReadable(readable: Readable, options: FromNodeReadableOptions | undefined): Producer {
  const { chunkSize = BLOCK_SIZE } = toDictionary(options, 'The options');
  toLength(chunkSize, 'The option `chunkSize`', 1);
  const feeder = fillQueues.get(readable);
  let source: { stream: Producer };
  if (readsObjects(readable) || readsStrings(readable)) source = new ValueSource(readable, createValueProducer());
  else if (feeder instanceof ReadDriver)
    source = new FeederSource(readable, feeder, createByteProducer(chunkSize, false));
  else if (typeof (readable as Fillable)._readInto !== 'function')
    source = new ByteSource(readable, createByteProducer());
  else source = new FillSource(readable as Fillable, createByteProducer(chunkSize, false));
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
  return readableStreamOf(engineForReadable(toReadable(readable), options));
}
