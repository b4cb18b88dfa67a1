// The operations that need not look at the bytes, and leave them in the queue until there are enough.
import { copyOf } from '../../base/views.js';
import type { ByteConsumer } from '../../engine/roles.js';
import { throwIfFailed } from '../errors.js';
import { Operation, type Turn } from './operation.js';

export class Ready extends Operation<boolean> {
  override get bufferSize(): 'probe' {
    return 'probe';
  }

  advance(turn: Turn): void {
    const { buffered, open } = turn.stream;
    if (buffered === 0 && open) return;
    if (buffered === 0) turn.reportEnd();
    this.resolve(buffered > 0);
  }
}

export class Peek extends Operation<Uint8Array<ArrayBuffer>> {
  constructor(
    private readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  advance({ stream }: Turn): void {
    if (stream.buffered < this.length) {
      if (stream.open) return;
      throwIfFailed(stream);
    }
    const { bytes, start, end } = stream.peek(stream.maxBytes, this.length);
    this.resolve(copyOf(bytes, start, Math.min(end - start, this.length)));
  }
}

export class Skip extends Operation<number> {
  #skipped = 0;

  constructor(
    private readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  /** An aborted operation consumes nothing, so one that can be aborted holds the bytes until all have come. */
  override get irreversible(): boolean {
    return this.signal === undefined;
  }

  get skippable(): number {
    return this.irreversible ? this.length - this.#skipped : 0;
  }

  bypassed(count: number): void {
    this.#skipped += count;
  }

  advance(turn: Turn): void {
    const { buffered, open } = turn.stream;
    const left = this.length - this.#skipped;
    const short = buffered < left;
    if (short && open && !this.irreversible) return;
    const count = short ? buffered : left;
    turn.stream.consume(count);
    this.#skipped += count;
    if (short && open) return;
    if (short && this.#skipped === 0) turn.reportEnd();
    this.resolve(this.#skipped);
  }
}

/** An `unshift` that has to wait for its turn. */
export class Unshift extends Operation<void> {
  constructor(private readonly bytes: Uint8Array) {
    super();
  }

  override get irreversible(): boolean {
    return true;
  }

  advance({ stream }: Turn): void {
    this.rewind(stream);
  }

  /** The bytes count as the stream's already, so they go back even if the reader is released first. */
  override rewind(stream: ByteConsumer): void {
    stream.unshift(this.bytes);
    this.resolve();
  }
}
