// Conversions between the chunks of web streams and those of Node.
import { Buffer } from 'node:buffer';
import { bytesOfChunk, cannot, isBytes, isView, mustBe } from '../../../src/internal.js';

/** Returns a Buffer over the same memory. */
export function asBuffer(view: ArrayBufferView): Buffer {
  return view instanceof Buffer ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** Returns a copy in memory of its own, never in Node's pool. */
export function ownCopy(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** Measures a chunk for a sink's queue. One that is neither bytes nor a string has the size 0, and fails at its turn. */
export function sizeInBytes(chunk: unknown): number {
  if (typeof chunk === 'string') return Buffer.byteLength(chunk);
  try {
    return (isBytes(chunk) ? chunk : bytesOfChunk(chunk)).length;
  } catch {
    return 0;
  }
}

/** Returns a web stream's chunk in a form that a Node stream can carry, without a copy. Throws if there is none. */
export function toNodeChunk(chunk: unknown, objectMode: boolean): unknown {
  if (objectMode) {
    if (chunk === null) throw cannot('give the chunk null to a Node stream', 'there it means the end');
    return chunk;
  }
  if (typeof chunk === 'string') return chunk;
  try {
    return asBuffer(isView(chunk) && chunk.byteLength > 0 ? chunk : bytesOfChunk(chunk));
  } catch {
    throw mustBe('A chunk for a Node stream that is not in object mode', 'a string or attached bytes', chunk);
  }
}
