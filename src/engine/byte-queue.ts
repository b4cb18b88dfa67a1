import { isolate } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';

/** A run of queued bytes: `bytes` from `start` to `end`. */
export class Span {
  start = 0;
  previous: Span | undefined = undefined;
  next: Span | undefined = undefined;
  private buffer: ArrayBufferLike | undefined = undefined;

  /**
   * @param giveBack Marks memory that is only lent to the queue. It never reaches a reader, who gets a copy, and it is
   * passed to this function once it has been read.
   */
  constructor(
    public bytes: Uint8Array,
    public end: number,
    public giveBack?: (bytes: Uint8Array) => void,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  /** The first `length` bytes, not copied. */
  view(length: number): Uint8Array {
    const bytes = this.bytes;
    if (length === bytes.length) return bytes;
    return new Bytes((this.buffer ??= bytes.buffer), bytes.byteOffset + this.start, length);
  }

  /** Moves what is unread to the start of `bytes`, and gives the old memory back. */
  moveTo(bytes: Uint8Array, giveBack?: (bytes: Uint8Array) => void): void {
    const length = this.length;
    bytes.set(this.view(length));
    this.giveBack?.(this.bytes);
    this.bytes = bytes;
    this.buffer = undefined;
    this.start = 0;
    this.end = length;
    this.giveBack = giveBack;
  }
}

isolate(Span);

/** The bytes that a stream holds, as a list of spans. Only the engines see it. */
export class ByteQueue {
  size = 0;
  first: Span | undefined = undefined;
  last: Span | undefined = undefined;

  push(span: Span): void {
    span.previous = this.last;
    if (this.last === undefined) this.first = span;
    else this.last.next = span;
    this.last = span;
    this.size += span.length;
  }

  /** Puts `span` before all others. */
  unshift(span: Span): void {
    span.next = this.first;
    if (this.first === undefined) this.last = span;
    else this.first.previous = span;
    this.first = span;
    this.size += span.length;
  }

  /** Copies the span after `span` to the free end of its memory, which must have room, and removes that one. */
  mergeNext(span: Span): void {
    const next = span.next!;
    const length = next.length;
    span.bytes.set(next.view(length), span.end);
    span.end += length;
    this.size += length;
    this.remove(next);
  }

  /** Queues a copy of part of `buffer`. */
  pushCopy(buffer: ArrayBufferLike, offset: number, length: number): void {
    if (length > 0) this.push(new Span(new Bytes(new Bytes(buffer, offset, length)), length));
  }

  /** Takes `span` out, leaves it empty, and gives its memory back. */
  remove(span: Span): void {
    const { previous, next } = span;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    span.previous = span.next = undefined;
    this.size -= span.length;
    span.start = span.end;
    span.giveBack?.(span.bytes);
  }

  /** Removes the first span, and returns its bytes in memory that the caller may keep. */
  shift(): Uint8Array {
    const span = this.first!;
    const view = span.view(span.length);
    const chunk = span.giveBack === undefined ? view : new Bytes(view);
    this.remove(span);
    return chunk;
  }

  /** Removes `count` bytes, and copies them to `target` at `offset` if there is a target. */
  consume(count: number, target?: Uint8Array, offset = 0): void {
    while (count > 0) {
      const span = this.first!;
      const length = count < span.length ? count : span.length;
      target?.set(span.view(length), offset);
      offset += length;
      count -= length;
      if (length === span.length) {
        this.remove(span);
      } else {
        span.start += length;
        this.size -= length;
      }
    }
  }

  clear(): void {
    this.consume(this.size);
  }
}

isolate(ByteQueue);
