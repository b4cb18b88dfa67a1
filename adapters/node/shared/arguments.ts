// Checks of the streams that the adapters are given.
import type { Readable, Writable } from 'node:stream';
import {
  cannot,
  type Consumer,
  consumerOf,
  hasMethods,
  isNodeReadable,
  isOwnReadable,
  isOwnWritable,
  mustBe,
  type NativeReadable,
  type NativeWritable,
  type Writer,
  writerOf,
} from '../../../src/internal.js';

/** The two sides of a duplex, each a stream of this package or a native one. */
export interface StreamPair {
  /** The side that gives chunks. */
  readable: NativeReadable;
  /** The side that takes chunks. */
  writable: NativeWritable;
}

export function toReadable(value: unknown): Readable {
  if (isNodeReadable(value)) return value;
  throw mustBe('The stream', 'a Node Readable', value);
}

export function toWritable(value: unknown): Writable {
  if (hasMethods(value, ['write', 'end', 'on', 'destroy'])) return value as Writable;
  throw mustBe('The stream', 'a Node Writable', value);
}

/**
 * Checks a readable web stream, and returns a function that gives the means to read it. That function locks a native
 * stream, so it is called only after all other arguments have been checked.
 */
export function checkReadableStream(stream: unknown, action: string): () => Consumer {
  if (!isOwnReadable(stream) && !hasMethods(stream, ['getReader'])) {
    throw mustBe('The readable stream', 'a ReadableStream', stream);
  }
  if ((stream as NativeReadable).locked) throw cannot(action, 'the readable stream is locked to a reader or a pipe');
  return () => consumerOf(stream);
}

/** Checks a writable web stream, and returns a function that gives the means to write to it, and may lock it. */
export function checkWritableStream(stream: unknown, action: string): () => Writer {
  if (!isOwnWritable(stream) && !hasMethods(stream, ['getWriter'])) {
    throw mustBe('The writable stream', 'a WritableStream', stream);
  }
  if ((stream as NativeWritable).locked) throw cannot(action, 'the writable stream is locked to a writer or a pipe');
  return () => writerOf(stream);
}
