// What a parser needs of a byte queue, beyond taking bytes from its front.
import { BLOCK_SIZE } from '../base/blocks.js';
import { Bytes } from '../base/views.js';
import { type ByteQueue, Span } from '../engine/byte-queue.js';

/** Below this, a span's bookkeeping weighs more than copying it. */
const SMALL = 4096;

/** Memory made by `gather`, whose free end may be written to. */
const gathered = new WeakSet<Uint8Array>();

/**
 * Prepares the queue to hold its last span for long: copies it if it is lent, small, or pins a much larger buffer.
 * Without this, input that comes a byte at a time would take hundreds of times its size.
 */
export function gather(queue: ByteQueue): void {
  const span = queue.last;
  if (span === undefined || gathered.has(span.bytes)) return;
  const { length, previous } = span;
  const run = previous !== undefined && gathered.has(previous.bytes) ? previous : undefined;
  if (run !== undefined && run.end + length <= run.bytes.length) {
    run.bytes.set(span.view(length), run.end);
    run.end += length;
    queue.size += length;
    queue.remove(span);
  } else if (length < SMALL) {
    // Room to spare only as far as small spans have earned it: a large one may come next, and leave it unused.
    span.moveTo(new Bytes(Math.min(2 * (length + (run?.length ?? 0)), BLOCK_SIZE)));
    gathered.add(span.bytes);
  } else if (span.giveBack !== undefined || length * 2 < span.bytes.buffer.byteLength) {
    span.moveTo(new Bytes(length));
  }
}

/** Puts `bytes`, which the queue now owns, before all others. */
export function prepend(queue: ByteQueue, bytes: Uint8Array): void {
  const span = new Span(bytes, bytes.length);
  span.next = queue.first;
  if (queue.first === undefined) queue.last = span;
  else queue.first.previous = span;
  queue.first = span;
  queue.size += bytes.length;
}

/** A copy of the first `length` queued bytes. */
export function copyOf(queue: ByteQueue, length: number): Uint8Array<ArrayBuffer> {
  const copy = new Bytes(length);
  for (let span = queue.first, offset = 0; offset < length; span = span!.next) {
    const part = Math.min(span!.length, length - offset);
    copy.set(span!.view(part), offset);
    offset += part;
  }
  return copy;
}

/** The first `length` queued bytes, copied only if they lie in several spans. Valid until the queue changes. */
export function glance(queue: ByteQueue, length: number): Uint8Array {
  return length > 0 && length <= queue.first!.length ? queue.first!.view(length) : copyOf(queue, length);
}
