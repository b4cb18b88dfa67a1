// The operations that fill memory as bytes come.
import { BLOCK_SIZE } from '../../base/blocks.js';
import { Bytes, partOf } from '../../base/views.js';
import { viewLost } from '../../engine/byte-consumer.js';
import type { ByteConsumer } from '../../engine/roles.js';
import { unexpectedEnd } from '../errors.js';
import { Operation, throwIfFailed, type Turn } from './operation.js';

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

  /** A source's write to the target cannot be taken back, so an operation that can be aborted does not lend it. */
  directView(): Uint8Array | undefined {
    const { target, filled, length } = this;
    if (this.signal !== undefined || target.length < length) return undefined;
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

export class ReadExactly extends ReadIntoTarget<Uint8Array<ArrayBuffer>> {
  /** The memory is allocated when the operation's turn comes. */
  constructor(length: number, signal: AbortSignal | undefined) {
    super(NOTHING, length, signal);
  }

  /** A short read goes through the queue, so that one call of the source serves many. */
  override directView(): Uint8Array | undefined {
    return this.length - this.filled >= BLOCK_SIZE / 2 ? super.directView() : undefined;
  }

  advance({ stream }: Turn): void {
    if (this.target === NOTHING) this.target = new Bytes(this.length);
    this.copyBuffered(stream);
    if (this.filled === this.length) return this.resolve(this.target as Uint8Array<ArrayBuffer>);
    if (stream.open) return;
    throwIfFailed(stream);
    throw unexpectedEnd(`read exactly ${this.length} bytes`, this.filled);
  }
}
