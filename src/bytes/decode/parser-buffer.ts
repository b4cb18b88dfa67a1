import { bufferTransferred } from '../../base/errors.js';
import { isOversized, SpareBuffers } from '../../base/spare-buffers.js';
import { type ByteRange, Bytes, partOf } from '../../base/views.js';
import type { DecoderInput } from './decoder-input.js';

const NO_BYTES = new Bytes(0);

/** Holds copies of the bytes that a parser was given and has not consumed, in one piece. */
export class ParserBuffer implements DecoderInput {
  open = true;
  readonly failure = undefined;
  position = 0;
  private range = { bytes: NO_BYTES as Uint8Array, start: 0, end: 0 };
  /** Whether views of the present buffer have to stay valid, so that it must not be used again. */
  private isUnderViews = false;
  private readonly spares = new SpareBuffers();

  get buffered(): number {
    return this.range.end - this.range.start;
  }

  get isAtStart(): boolean {
    return this.position === 0;
  }

  peek(): ByteRange {
    const { range } = this;
    if (range.bytes.length < range.end && range.start < range.end) throw bufferTransferred();
    return range;
  }

  consume(count: number): void {
    this.range.start += count;
    this.position += count;
  }

  keepViews(): void {
    this.isUnderViews = true;
  }

  /** Adds a copy of `chunk`, which may be a view of this buffer. */
  append(chunk: Uint8Array, maxBytes: number): void {
    const { bytes, end } = this.peek();
    if (end + chunk.length > bytes.length)
      this.moveTo(this.spares.takeWithRoom(this.buffered + chunk.length, maxBytes));
    this.range.bytes.set(chunk, this.range.end);
    this.range.end += chunk.length;
  }

  /** Lets go of a large buffer that has mostly been read. */
  compact(): void {
    const { buffered } = this;
    if (isOversized(this.peek().bytes.length, buffered))
      this.moveTo(buffered > 0 ? this.spares.take(buffered) : NO_BYTES);
  }

  private moveTo(memory: Uint8Array): void {
    const { bytes, start, end } = this.range;
    if (start < end) memory.set(partOf(bytes, start, end - start));
    if (!this.isUnderViews) this.spares.put(bytes);
    this.isUnderViews = false;
    this.range = { bytes: memory, start: 0, end: end - start };
  }
}
