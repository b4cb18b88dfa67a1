// Copies the spans of a byte queue together, for parsers that need them in one piece or hold them for long.
import { BLOCK_SIZE } from '../base/blocks.js';
import { Bytes } from '../base/views.js';
import { type ByteQueue, Span } from './byte-queue.js';

/** Below this many bytes, the bookkeeping of a span weighs more than a copy of it. */
const SMALL = 4096;

/** The `giveBack` of memory that was allocated here. It holds only its own stream's bytes, and its free end may be written to. */
function coalesced(): void {}

/** Whether user code may be shown all the memory under `span`. Memory that a source has only lent may be shared. */
function isPrivate(span: Span): boolean {
  return span.giveBack === undefined || span.giveBack === coalesced;
}

/** Whether `first` holds all the bytes of its queue, in memory that a parser may show. */
export function isCoalesced(first: Span): boolean {
  return first.next === undefined && isPrivate(first);
}

function hasRoom(span: Span, count: number): boolean {
  return span.giveBack === coalesced && span.end + count <= span.bytes.length;
}

/**
 * Prepares the queue to hold its last span for long, by copying it if it is borrowed, small, or pins a much larger
 * buffer. Without this, input that comes a byte at a time would take hundreds of times its size.
 */
export function compactTail(queue: ByteQueue): void {
  const span = queue.last;
  if (span === undefined) return;
  const { length, previous } = span;
  if (span.giveBack === coalesced) {
    if (previous === undefined && length < SMALL && span.bytes.length > 2 * SMALL) moveToSmall(queue, span, length);
  } else if (previous !== undefined && hasRoom(previous, length)) {
    queue.mergeNext(previous);
  } else if (length < SMALL) {
    // Room is added only as far as small spans have earned it: a large one may come next, and leave it unused.
    moveToSmall(queue, span, length + (previous?.giveBack === coalesced ? previous.length : 0));
  } else if (span.giveBack !== undefined || length * 2 < span.bytes.buffer.byteLength) {
    replaceLast(queue, span, new Span(new Bytes(length), 0));
  }
}

function moveToSmall(queue: ByteQueue, span: Span, size: number): void {
  replaceLast(queue, span, new Span(new Bytes(Math.min(2 * size, BLOCK_SIZE)), 0, coalesced));
}

function replaceLast(queue: ByteQueue, last: Span, empty: Span): void {
  empty.bytes.set(last.view(last.length));
  empty.end = last.length;
  queue.remove(last);
  queue.push(empty);
}

/**
 * Keeps all the bytes of a queue in one span, in memory that it reuses. Bytes that move get a new span, so what a
 * parser has worked out about a span stays true for as long as that span is queued.
 */
export class Coalescer {
  private smallBuffer: Uint8Array | undefined = undefined;
  /** Held weakly, so that an idle stream keeps no large buffer. */
  private largeBuffer: WeakRef<Uint8Array> | undefined = undefined;

  /** @param maxBytes The size past which the buffer grows only in small steps. */
  constructor(
    private readonly queue: ByteQueue,
    private readonly maxBytes: number,
  ) {}

  /** Puts a copy of `bytes` before the queued ones: where consumed bytes were, if there is room. */
  unshift(bytes: Uint8Array): void {
    const { queue } = this;
    const first = queue.first;
    if (first === undefined || !isPrivate(first) || first.start < bytes.length) {
      // A buffer of ours may now lie behind the front, where it must not be overwritten.
      this.smallBuffer = this.largeBuffer = undefined;
      return queue.unshift(new Span(new Bytes(bytes), bytes.length));
    }
    const longer = new Span(first.bytes, first.end, first.giveBack);
    longer.start = first.start - bytes.length;
    longer.bytes.set(bytes, longer.start);
    queue.remove(first);
    queue.unshift(longer);
  }

  /** Moves all the bytes to one span, and returns that. The queue must not be empty. */
  coalesce(): Span {
    const { queue } = this;
    const first = queue.first!;
    let span = first;
    if (!hasRoom(first, queue.size - first.length)) {
      span = new Span(this.bufferFor(queue.size), 0, coalesced);
      queue.unshift(span);
    }
    while (span.next !== undefined) queue.mergeNext(span);
    return span;
  }

  /** The room to spare is in proportion to `size`, so that copying takes linear time however the input is cut. */
  private bufferFor(size: number): Uint8Array {
    const isSmall = 2 * size <= SMALL;
    const minSize = size + Math.floor(size / 16);
    const spare = isSmall ? this.smallBuffer : this.largeBuffer?.deref();
    if (spare !== undefined && spare.length >= minSize) return spare;
    const buffer = new Bytes(Math.max(minSize, Math.min(2 * size, this.maxBytes + 2 * BLOCK_SIZE)));
    if (isSmall) this.smallBuffer = buffer;
    else if (typeof WeakRef === 'function') this.largeBuffer = new WeakRef(buffer);
    return buffer;
  }
}
