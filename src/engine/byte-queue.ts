import { releaseBlock } from '../base/blocks.js';
import { isolate } from '../base/intrinsics.js';
import type { SpareBuffers } from '../base/spare-buffers.js';
import { Bytes } from '../base/views.js';
import { Owner, Span } from './span.js';

/** The bytes that a stream holds, as a list of spans. Only the engines see it. */
export class ByteQueue {
  size = 0;
  first: Span | undefined = undefined;
  last: Span | undefined = undefined;
  /** Where the stream's own buffers go once they have been read. The standard's classes need none. */
  spares: SpareBuffers | undefined = undefined;

  /** Puts `span` before `next`, or at the end if that is undefined. */
  insert(span: Span, next?: Span): void {
    const previous = next === undefined ? this.last : next.previous;
    span.previous = previous;
    span.next = next;
    if (previous === undefined) this.first = span;
    else previous.next = span;
    if (next === undefined) this.last = span;
    else next.previous = span;
    this.size += span.length;
  }

  /** Queues `chunk`, which belongs to the queue from now on. */
  push(chunk: Uint8Array): void {
    this.insert(new Span(chunk, 0, chunk.length, Owner.Queue));
  }

  /** Queues a copy of part of `buffer`. */
  pushCopy(buffer: ArrayBufferLike, offset: number, length: number): void {
    if (length > 0) this.push(new Bytes(new Bytes(buffer, offset, length)));
  }

  /** Takes `span` out and leaves it empty. Its memory is the caller's to deal with. */
  unlink(span: Span): void {
    const { previous, next } = span;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    span.previous = span.next = undefined;
    this.size -= span.length;
    span.start = span.end;
  }

  /** Takes `span` out, and gives its memory back to its owner. */
  remove(span: Span): void {
    this.unlink(span);
    if (span.owner === Owner.Pool) releaseBlock(span.bytes);
    else if (span.isReused) this.spares?.put(span.bytes);
  }

  /** Removes the first span, and returns its bytes in memory that the caller may keep. */
  shift(): Uint8Array {
    const span = this.first!;
    const view = span.view(span.length);
    const chunk = span.owner === Owner.Queue ? view : new Bytes(view);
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
