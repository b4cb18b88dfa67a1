// The calls that fill memory as bytes come.
import { BLOCK_SIZE } from '../base/blocks.js';
import { Bytes, partOf } from '../base/views.js';
import { Call, type Input } from './operation.js';
import { unexpectedEnd, viewLost } from './errors.js';

const MAX_SCRATCH = 1 << 20;

export abstract class FillCall<T> extends Call<T> {
  filled = 0;

  constructor(
    public target: Uint8Array,
    readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  /** Whether a source that never transfers may write to `target` itself. Such a write cannot be aborted. */
  get lendsTarget(): boolean {
    return this.signal === undefined;
  }

  override rewind(input: Input): void {
    const { filled, target } = this;
    this.filled = 0;
    if (filled > target.length) input.breakOff(viewLost());
    else if (filled > 0) input.putBack(partOf(target, 0, filled));
  }

  protected fill(input: Input): void {
    if (this.target.length < this.length) throw viewLost();
    const count = Math.min(input.stream.queue.size, this.length - this.filled);
    input.consume(count, this.target, this.filled);
    this.filled += count;
  }
}

export class ReadInto extends FillCall<number> {
  constructor(
    target: Uint8Array,
    private readonly min: number,
    signal?: AbortSignal,
  ) {
    super(target, target.length, signal);
  }

  advance(input: Input): void {
    this.fill(input);
    if (this.filled < this.min && input.stream.open) return;
    // After a short count, the next call hears why.
    if (this.filled === 0) input.reportEnd();
    this.resolve(this.filled);
  }

  override askFor(): number {
    return Math.min(this.length - this.filled, MAX_SCRATCH);
  }
}

const NOTHING = new Bytes(0);

export class ReadExactly extends FillCall<Uint8Array<ArrayBuffer>> {
  /** The memory is allocated when the call's turn comes. */
  constructor(length: number, signal: AbortSignal | undefined) {
    super(NOTHING, length, signal);
  }

  /** A short read goes through the queue, so that one call of the source serves many. */
  override get lendsTarget(): boolean {
    return super.lendsTarget && this.length - this.filled >= BLOCK_SIZE / 2;
  }

  advance(input: Input): void {
    if (this.target === NOTHING) this.target = new Bytes(this.length);
    this.fill(input);
    if (this.filled === this.length) return this.resolve(this.target as Uint8Array<ArrayBuffer>);
    if (input.stream.open) return;
    input.throwIfFailed();
    throw unexpectedEnd(`read exactly ${this.length} bytes`, this.filled);
  }
}
