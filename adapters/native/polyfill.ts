/**
 * Adds to the globals what the runtime's streams lack, and leaves what works alone. Every step first tests for its
 * feature, so loading this again, or another copy of it, changes nothing.
 * @module
 */
import * as streams from '../../src/index.js';
import { addByteStreams } from './add-byte-streams.js';
import { addIteration } from './add-iteration.js';
import { defineHidden } from './define.js';
import { hasByteStreams, relayReadable, type ReadableClass } from './readable.js';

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

for (const family of FAMILIES) {
  if (typeof globalThis[family[0]] === 'function') continue;
  for (const name of family) defineHidden(globalThis, name, streams[name]);
}

const Readable = globalThis.ReadableStream as unknown as ReadableClass;

if (!hasByteStreams(Readable)) addByteStreams(Readable);
if (!Readable.prototype[Symbol.asyncIterator]) addIteration(Readable);
if (!Readable.from) {
  Object.assign(Readable, {
    from: (iterable: AsyncIterable<unknown>) => relayReadable(Readable, streams.ReadableStream.from(iterable)),
  });
}
