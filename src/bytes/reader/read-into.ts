// The operations that fill memory as bytes come.
import { BLOCK_SIZE } from '../../base/blocks.js';
import { isOversized } from '../../base/spare-buffers.js';
import { Bytes, partOf } from '../../base/views.js';
import { viewLost } from '../../engine/byte-consumer.js';
import type { ByteConsumer } from '../../engine/roles.js';
import { throwIfFailed, unexpectedEnd } from '../errors.js';
import { Operation, type Turn } from './operation.js';

/** The most memory that a source gets in place of the caller's view. */
const MAX_SCRATCH = 1 << 20;

abstract class ReadIntoTarget<T> extends Operation<T> {
  protected filled = 0;

  constructor(
    protected target: Uint8Array,
    protected readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  override get held(): number {
    return this.filled;
  }

  /** A source's write to the target cannot be taken back, so an operation that can be aborted lends it only for an instant. */
  directView(isFilledAtOnce: boolean): Uint8Array | undefined {
    const { target, filled, length } = this;
    if ((this.signal !== undefined && !isFilledAtOnce) || target.length < length) return undefined;
    return partOf(target, filled, length - filled);
  }

  bypassed(count: number): void {
    this.filled += count;
  }

  override rewind(stream: ByteConsumer): void {
    const { filled, target } = this;
    this.filled = 0;
    if (filled > target.length) stream.errorAndCancel(viewLost());
    else if (filled > 0) stream.unshift(partOf(target, 0, filled));
  }

  protected copyBuffered(stream: ByteConsumer): void {
    if (this.target.length < this.length) throw viewLost();
    const count = Math.min(stream.buffered, this.length - this.filled);
    stream.consume(count, this.target, this.filled);
    this.filled += count;
  }
}

export class ReadInto extends ReadIntoTarget<number> {
  constructor(
    target: Uint8Array,
    private readonly min: number,
    signal?: AbortSignal,
  ) {
    super(target, target.length, signal);
  }

  override get bufferSize(): number {
    return Math.min(this.length - this.filled, MAX_SCRATCH);
  }

  advance(turn: Turn): void {
    this.copyBuffered(turn.stream);
    if (this.filled < this.min && turn.stream.open) return;
    // After a short count, the next call hears why.
    if (this.filled === 0) turn.reportEnd();
    this.resolve(this.filled);
  }
}

const NOTHING = new Bytes(0);

/** Its length may be a peer's claim, so its memory is allocated only once it is in proportion to the bytes that have come. */
export class ReadExactly extends ReadIntoTarget<Uint8Array<ArrayBuffer>> {
  private isQueueEmpty = true;

  constructor(length: number, signal: AbortSignal | undefined) {
    super(NOTHING, length, signal);
  }

  /** A short read goes through the queue, so that one call of the source serves many. */
  override directView(isFilledAtOnce: boolean): Uint8Array | undefined {
    if (this.length - this.filled < BLOCK_SIZE / 2) return undefined;
    // The source would be lent a block otherwise, so a target of about that size costs nothing.
    if (this.isQueueEmpty && (this.signal === undefined || isFilledAtOnce)) this.allocateFor(BLOCK_SIZE / 8);
    return super.directView(isFilledAtOnce);
  }

  advance({ stream }: Turn): void {
    if (this.allocateFor(stream.buffered)) this.copyBuffered(stream);
    if (this.filled === this.length) return this.resolve(this.target as Uint8Array<ArrayBuffer>);
    this.isQueueEmpty = stream.buffered === 0;
    if (stream.open) return;
    throwIfFailed(stream);
    const { filled } = this;
    throw unexpectedEnd(`read exactly ${this.length} bytes`, filled + stream.buffered, stream.position - filled);
  }

  /** Returns whether there is a target, after making one if `count` bytes are enough for that. */
  private allocateFor(count: number): boolean {
    if (this.target === NOTHING && !isOversized(this.length, count)) this.target = new Bytes(this.length);
    return this.target !== NOTHING;
  }
}
