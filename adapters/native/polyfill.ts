/**
 * Adds to the globals what the runtime's streams lack, and leaves what works alone. Every step first tests for its
 * feature, so loading this again, or another copy of it, changes nothing.
 * @module
 */
import * as streams from '../../src/index.js';
import { ASYNC_ITERATOR } from '../../src/internal.js';
import { addByteStreams } from './add-byte-streams.js';
import { addIteration } from './add-iteration.js';
import { addPipes } from './add-pipes.js';
import { addTransform } from './add-transform.js';
import { defineHidden } from './define.js';
import { hasByteStreams, relayReadable, type ReadableClass } from './readable.js';
import type { WritableClass } from './writable.js';

/** A stream class and its companions come together or not at all: one of our readers is of no use beside a native stream. */
const FAMILIES = [
  [
    'ReadableStream',
    'ReadableStreamDefaultReader',
    'ReadableStreamBYOBReader',
    'ReadableStreamDefaultController',
    'ReadableByteStreamController',
    'ReadableStreamBYOBRequest',
  ],
  ['WritableStream', 'WritableStreamDefaultWriter', 'WritableStreamDefaultController'],
  ['TransformStream', 'TransformStreamDefaultController'],
  ['ByteLengthQueuingStrategy'],
  ['CountQueuingStrategy'],
] as const;

const missing = FAMILIES.filter(([name]) => typeof globalThis[name] !== 'function').flat();
for (const name of missing) defineHidden(globalThis, name, streams[name]);

const Readable = globalThis.ReadableStream as unknown as ReadableClass;
const Writable = globalThis.WritableStream as unknown as WritableClass;

if (Readable !== streams.ReadableStream) {
  if (missing.includes('WritableStream')) addPipes(Readable);
  if (missing.includes('TransformStream')) addTransform(Readable, Writable);
}
if (!hasByteStreams(Readable)) addByteStreams(Readable);
if (!Readable.prototype[ASYNC_ITERATOR]) addIteration(Readable);
if (!Readable.from) {
  Object.assign(Readable, {
    from: (iterable: AsyncIterable<unknown>) => relayReadable(Readable, streams.ReadableStream.from(iterable)),
  });
}
