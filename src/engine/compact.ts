// Moves queued bytes to other memory, so that what a queue holds stays in proportion to them.
import { BLOCK_SIZE } from '../base/blocks.js';
import { isOversized, SpareBuffers } from '../base/spare-buffers.js';
import { Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import { Owner, Span } from './span.js';

/** Below this many bytes, the bookkeeping of a span weighs more than a copy of it. */
const SMALL = 4096;

/** Views of a spare buffer may still be valid, so one is taken only for a read or a call that waits. */
export function sparesOf(queue: ByteQueue): SpareBuffers {
  return (queue.spares ??= new SpareBuffers());
}

/** Replaces `span` with one that has a copy of its bytes at the start of `memory`. */
export function move(queue: ByteQueue, span: Span, memory: Uint8Array, owner: Owner): void {
  memory.set(span.view(span.length));
  queue.insert(new Span(memory, 0, span.length, owner), span);
  queue.remove(span);
}

/** Copies the span after `span` to the room behind it, which must be enough, and removes that one. */
export function mergeNext(queue: ByteQueue, span: Span): void {
  const next = span.next!;
  const length = next.length;
  span.bytes.set(next.view(length), span.end);
  span.end += length;
  queue.size += length;
  queue.remove(next);
}

/**
 * Prepares the queue to hold its last span for long, by copying it if it is borrowed, small, or pins a much larger
 * buffer. Without this, input that comes a byte at a time would take hundreds of times its size.
 * @param isCollected Whether a collector waits, which can keep the only span as its result if that has no room to spare.
 */
export function compactTail(queue: ByteQueue, isCollected = false): void {
  const span = queue.last;
  if (span === undefined || span.owner === Owner.Stream || span.owner === Owner.Caller) return;
  const { length, previous } = span;
  if (previous !== undefined && previous.roomBehind >= length) {
    mergeNext(queue, previous);
  } else if (length < SMALL && !(isCollected && previous === undefined)) {
    // Room is added only as far as small spans have earned it: a large one may come next, and leave it unused.
    const size = length + (previous?.owner === Owner.Stream ? previous.length : 0);
    move(queue, span, new Bytes(Math.min(2 * size, BLOCK_SIZE)), Owner.Stream);
  } else if (span.owner !== Owner.Queue || length * 2 < span.bytes.buffer.byteLength) {
    move(queue, span, new Bytes(length), Owner.Queue);
  }
}

/**
 * Moves what is left of a buffer that has mostly been read out of it, and returns whether there was one. It is that of
 * the first span, or of the last if bytes were unshifted before it.
 * @param spares Where to get the new buffer. Without them it is allocated.
 */
export function compactEnds(queue: ByteQueue, spares?: SpareBuffers): boolean {
  const { first, last } = queue;
  if (first === undefined) return false;
  const hasMovedLast = last !== first && last!.start > 0 && compactSpan(queue, last!, spares);
  return compactSpan(queue, first, spares) || hasMovedLast;
}

function compactSpan(queue: ByteQueue, span: Span, spares: SpareBuffers | undefined): boolean {
  if (!isOversized(span.bytes.length, span.length)) return false;
  const size = 2 * span.length;
  move(queue, span, spares?.take(size) ?? new Bytes(size), Owner.Stream);
  return true;
}
