// Sources, consumers and checks that several groups share. Every implementation runs this same code.
import { patternArrays, PatternCheck } from '../harness/pattern.js';

export const KiB = 1024;

/** Follows a stream of the numbers 0, 1, 2 and so on. */
export class SequenceCheck {
  #next = 0;

  take(value) {
    if (value !== this.#next) throw new Error(`Received ${value} in place of chunk ${this.#next}`);
    this.#next++;
  }

  end(expected) {
    if (this.#next !== expected) throw new Error(`Received ${this.#next} chunks of ${expected}`);
  }
}

const blocksBySize = new Map();

/** The pattern in plain Uint8Arrays of `size` bytes, made once. */
export function plainBlocks(size) {
  if (!blocksBySize.has(size)) blocksBySize.set(size, patternArrays(size));
  return blocksBySize.get(size);
}

/** A byte source that enqueues `total` bytes of the pattern, one newly allocated chunk for each pull. */
export function enqueuingSource(total, chunkSize) {
  const blocks = plainBlocks(chunkSize);
  let left = total;
  let index = 0;
  return {
    type: 'bytes',
    pull(controller) {
      if (left === 0) return closeBytes(controller);
      const length = Math.min(left, chunkSize);
      left -= length;
      controller.enqueue(blocks[index++ % blocks.length].slice(0, length));
    },
  };
}

export function closeBytes(controller) {
  controller.close();
  controller.byobRequest?.respond(0);
}

/** Reads to the end with a default reader. */
export async function readAll(stream, check, expected) {
  const reader = stream.getReader();
  for (;;) {
    const { done, value } = await reader.read();
    if (done) return check.end(expected);
    check.take(value);
  }
}

/** Reads to the end by `read(view)`, into one buffer that goes back and forth. */
export async function readAllByob(stream, viewSize, check, expected) {
  const reader = stream.getReader({ mode: 'byob' });
  let view = new Uint8Array(viewSize);
  for (;;) {
    const { done, value } = await reader.read(view);
    if (done) return check.end(expected);
    check.take(value);
    view = value.length === viewSize ? value : new Uint8Array(value.buffer);
  }
}

/** `count` reads of 64 bytes by `read(view)`, from chunks of 64 KiB. */
export function readQueuedByob({ ReadableStream }, count, thorough) {
  const stream = new ReadableStream(enqueuingSource(count * 64, 64 * KiB));
  return readAllByob(stream, 64, new PatternCheck(thorough), count * 64);
}
