// Keeps the bytes of a queue in one piece, for decoders. Bytes that move get a new span, so what a decoder has worked
// out about a span stays true for as long as that span is queued.
import { isOversized } from '../base/spare-buffers.js';
import { Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import { mergeNext, sparesOf } from './compact.js';
import { Owner, Span } from './span.js';

/**
 * Moves all the bytes to one span that decoders may see, and returns that. The queue must not be empty.
 * @param maxBytes The size past which the buffer grows only in small steps.
 * @param expectsUnshift Whether a new buffer should have room before the bytes too.
 */
export function coalesce(queue: ByteQueue, maxBytes: number, expectsUnshift: boolean): Span {
  const { size } = queue;
  const [first, last] = [queue.first!, queue.last!];
  const canAppend = suitsDecoders(first, size) && first.roomBehind >= size - first.length;
  const canPrepend = suitsDecoders(last, size) && last.roomBefore >= size - last.length;
  let span = first;
  if (canPrepend && last !== first && !(canAppend && first.length >= last.length)) {
    span = new Span(last.bytes, last.end - size, last.end, last.owner);
    queue.unlink(last);
    queue.consume(queue.size, span.bytes, span.start);
    queue.insert(span);
  } else if (!canAppend) {
    const start = expectsUnshift ? Math.ceil(size / 4) : 0;
    span = new Span(sparesOf(queue).takeWithRoom(start + size, maxBytes), start, start, Owner.Stream);
    queue.insert(span, first);
  }
  while (span.next !== undefined) mergeNext(queue, span);
  if (span.owner === Owner.Scratch) span.owner = Owner.Stream;
  return span;
}

/** Moves the first `length` bytes to one span that decoders may see, and returns that. */
export function coalesceFront(queue: ByteQueue, length: number): Span {
  const span = new Span(new Bytes(length), 0, length, Owner.Stream);
  queue.consume(length, span.bytes);
  queue.insert(span, queue.first);
  return span;
}

/** A view keeps all the memory under it alive, so a few bytes do not stay in the large buffer that the source was lent. */
function suitsDecoders(span: Span, size: number): boolean {
  return span.isVisible || (span.owner === Owner.Scratch && !isOversized(span.bytes.length - span.start, size));
}

/** Puts a copy of `bytes` before the queued ones: where consumed bytes were, if they may be written over or are the same. */
export function unshift(queue: ByteQueue, bytes: Uint8Array): void {
  const { first } = queue;
  const { length } = bytes;
  if (first !== undefined && first.roomBefore >= length) first.bytes.set(bytes, first.start - length);
  else if (first === undefined || !follows(first, bytes))
    return queue.insert(new Span(new Bytes(bytes), 0, length, Owner.Queue), first);
  queue.insert(new Span(first.bytes, first.start - length, first.end, first.owner), first);
  queue.unlink(first);
}

/** Whether `bytes` lie just before `span` already, as they do when what was read is put back. */
function follows({ bytes: memory, start, isVisible }: Span, bytes: Uint8Array): boolean {
  const offset = start - bytes.length;
  return isVisible && offset >= 0 && bytes.every((byte, index) => memory[offset + index] === byte);
}
