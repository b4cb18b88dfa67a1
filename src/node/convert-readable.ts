// The one way in which a Node Readable becomes a web stream, whichever function it is given to.
import type { Readable } from 'node:stream';
import { type ReadableStream, wrapReadable } from '../api/readable-stream.js';
import { cannot } from '../base/errors.js';
import { DirectEngine } from '../engine/direct.js';
import type { Producer } from '../engine/roles.js';
import { ValueEngine } from '../engine/values.js';
import { takeKeptOutput } from './child-output.js';
import { ByteChunkSource, ValueSource } from './chunk-sources.js';
import { directReaders, ReadIntoSource } from './read-into-source.js';
import { guardRequestBody } from './server-request.js';
import { isLookAlike, readsObjects, readsStrings } from './states.js';
import { wrapLookAlike } from './wrap-look-alike.js';

/** The stream of the last exclusive conversion of each Readable. */
const conversions = new WeakMap<Readable, Producer>();

/** Throws if the stream of an earlier exclusive conversion is still reading `readable`. */
export function assertUnconverted(readable: Readable, action: string): void {
  if (conversions.get(readable)?.open) {
    throw cannot(action, 'the Readable is already being read by the stream of an earlier conversion');
  }
}

interface ConversionOptions {
  objectMode?: boolean;
  chunkSize?: number;
  /**
   * Whether the stream may keep the Readable to itself, as that of `fromNodeReadable` does. Only then does it read by
   * `_readInto`, which leaves nothing for `'data'` listeners and later readers.
   */
  exclusive?: boolean;
}

function engineFor(given: Readable, options: ConversionOptions): ValueEngine<unknown> | DirectEngine {
  const givesValues = options.objectMode || readsObjects(given) || readsStrings(given);
  const readable = isLookAlike(given) ? wrapLookAlike(given, givesValues) : given;
  if (givesValues || readable.readableObjectMode) {
    const values = new ValueEngine(0);
    new ValueSource(readable, values);
    return values;
  }
  const directReader = options.exclusive ? directReaders.get(readable) : undefined;
  // The source of a direct reader is user code, which sees the memory that it is lent.
  const bytes = directReader === undefined ? new DirectEngine() : new DirectEngine(options.chunkSize, false);
  if (directReader === undefined) new ByteChunkSource(readable, bytes);
  else new ReadIntoSource(readable, directReader, bytes);
  for (const chunk of takeKeptOutput(readable)) bytes.copyIn(chunk);
  return bytes;
}

/** Makes a byte stream that reads `readable`, or a stream of values if its chunks are objects or strings. */
export function convertReadable(readable: Readable, options: ConversionOptions = {}): ReadableStream {
  const engine = engineFor(readable, options);
  const producer: Producer = engine;
  if (options.exclusive) conversions.set(readable, producer);
  guardRequestBody(readable);
  if (readable.readableDidRead) producer.disturb();
  producer.pulled();
  return wrapReadable(engine as ValueEngine<unknown>);
}
