import { Buffer } from 'node:buffer';
import type { Readable, Writable } from 'node:stream';
import {
  bytesOfChunk,
  cannot,
  type Consumer,
  consumerOf,
  isObject,
  isOwnReadable,
  isOwnWritable,
  isView,
  mustBe,
  type NativeReadable,
  type NativeWritable,
  type Writer,
  writerOf,
} from '../../../src/internal.js';

/** The two sides of a duplex, each a stream of this package or a native one. */
export interface StreamPair {
  readable: NativeReadable;
  writable: NativeWritable;
}

function hasMethods(value: unknown, names: string[]): boolean {
  return isObject(value) && names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

// By their methods, because HTTP messages and the streams of `readable-stream` are of other classes.
export function toReadable(value: unknown): Readable {
  if (hasMethods(value, ['read', 'pipe', 'on', 'destroy'])) return value as Readable;
  throw mustBe('The stream', 'a Node Readable', value);
}

export function toWritable(value: unknown): Writable {
  if (hasMethods(value, ['write', 'end', 'on', 'destroy'])) return value as Writable;
  throw mustBe('The stream', 'a Node Writable', value);
}

/** Checks a web stream, and returns how to get its engine. That locks a native stream, so it comes after all checks. */
export function checkReadableStream(stream: unknown, action: string): () => Consumer {
  if (!isOwnReadable(stream) && !hasMethods(stream, ['getReader'])) {
    throw mustBe('The readable stream', 'a ReadableStream', stream);
  }
  if ((stream as NativeReadable).locked) throw cannot(action, 'the readable stream is locked to a reader or a pipe');
  return () => consumerOf(stream, action);
}

/** The same for a writable one. */
export function checkWritableStream(stream: unknown, action: string): () => Writer {
  if (!isOwnWritable(stream) && !hasMethods(stream, ['getWriter'])) {
    throw mustBe('The writable stream', 'a WritableStream', stream);
  }
  if ((stream as NativeWritable).locked) throw cannot(action, 'the writable stream is locked to a writer or a pipe');
  return () => writerOf(stream);
}

/** A Buffer over the same memory. */
export function asBuffer(view: ArrayBufferView): Buffer {
  return view instanceof Buffer ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** A copy in a buffer of its own, never in Node's pool. */
export function ownCopy(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** The same for several chunks, as a plain Uint8Array. */
export function joined(chunks: Uint8Array[], size: number): Uint8Array {
  const all = new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
  let offset = 0;
  for (const chunk of chunks) {
    all.set(chunk, offset);
    offset += chunk.length;
  }
  // Less than was counted would show memory that was never cleared.
  return all.fill(0, offset);
}

/** A web stream's chunk as a Node stream can carry it, not copied. Throws if it cannot. */
export function toNodeChunk(chunk: unknown, objectMode: boolean): unknown {
  if (objectMode) {
    if (chunk === null) throw cannot('pass on the chunk null', 'to a Node stream it means the end');
    return chunk;
  }
  if (typeof chunk === 'string') return chunk;
  try {
    return asBuffer(isView(chunk) && chunk.byteLength > 0 ? chunk : bytesOfChunk(chunk));
  } catch {
    throw mustBe('A chunk for a Node stream that is not in object mode', 'a string or attached bytes', chunk);
  }
}
