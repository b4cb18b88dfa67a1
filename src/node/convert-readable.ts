// The one way in which a Node Readable becomes a web stream, whichever function it is given to.
import type { Readable } from 'node:stream';
import { type ReadableStream, wrapReadable } from '../api/readable-stream.js';
import { cannot } from '../base/errors.js';
import { DirectEngine } from '../engine/direct.js';
import type { Producer } from '../engine/roles.js';
import { ValueEngine } from '../engine/values.js';
import { ByteChunkSource, ValueSource } from './chunk-sources.js';
import { directReaders, ReadIntoSource } from './read-into-source.js';
import { guardRequestBody } from './server-request.js';
import { isLookAlike, readsObjects, readsStrings } from './states.js';
import { wrapLookAlike } from './wrap-look-alike.js';

/** The stream that each Readable was last converted to. */
const conversions = new WeakMap<Readable, Producer>();

/** Throws if the stream of an earlier conversion is still reading `readable`. */
export function assertUnconverted(readable: Readable, action: string): void {
  if (conversions.get(readable)?.open) {
    throw cannot(action, 'the Readable is already being read by the stream of an earlier conversion');
  }
}

function engineFor(readable: Readable, givesValues: boolean, chunkSize?: number): ValueEngine<unknown> | DirectEngine {
  if (isLookAlike(readable)) readable = wrapLookAlike(readable, givesValues);
  if (givesValues) {
    const values = new ValueEngine(0);
    new ValueSource(readable, values);
    return values;
  }
  const directReader = directReaders.get(readable);
  // The source of a direct reader is user code, which sees the memory that it is lent.
  const bytes = directReader === undefined ? new DirectEngine() : new DirectEngine(chunkSize, false);
  if (directReader === undefined) new ByteChunkSource(readable, bytes);
  else new ReadIntoSource(readable, directReader, bytes);
  return bytes;
}

/**
 * Makes a byte stream that reads `readable`, or a stream of values if its chunks are objects or strings.
 * @param action What fails if the Readable is already being read, as in `Cannot ${action}`.
 * @param options Are those of `fromNodeReadable`, and have been checked.
 */
export function convertReadable(
  readable: Readable,
  action: string,
  { objectMode = false, chunkSize }: { objectMode?: boolean; chunkSize?: number } = {},
): ReadableStream {
  assertUnconverted(readable, action);
  const engine = engineFor(readable, objectMode || readsObjects(readable) || readsStrings(readable), chunkSize);
  const producer: Producer = engine;
  conversions.set(readable, producer);
  guardRequestBody(readable);
  if (readable.readableDidRead) producer.disturb();
  producer.pulled();
  return wrapReadable(engine as ValueEngine<unknown>);
}
