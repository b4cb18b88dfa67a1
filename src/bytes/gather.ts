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
  if (span.giveBack === undefined && length >= SMALL && length * 2 >= span.bytes.buffer.byteLength) return;

  if (previous !== undefined && gathered.has(previous.bytes) && previous.end + length <= previous.bytes.length) {
    previous.bytes.set(span.view(length), previous.end);
    previous.end += length;
    queue.size += length;
    queue.remove(span);
  } else {
    span.moveTo(new Bytes(length >= SMALL ? length : Math.min(queue.size * 2, BLOCK_SIZE)));
    gathered.add(span.bytes);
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
