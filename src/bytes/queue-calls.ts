// The calls that leave bytes in the queue until there are enough.
import { Call, type Input } from './operation.js';
import { limitExceeded } from './errors.js';
import { copyOf } from './gather.js';
import { type Delimiter, Search } from './search.js';

export class Ready extends Call<boolean> {
  advance(input: Input): void {
    const { queue, open } = input.stream;
    if (queue.size === 0 && open) return;
    if (queue.size === 0) input.reportEnd();
    this.resolve(queue.size > 0);
  }
}

export class Peek extends Call<Uint8Array<ArrayBuffer>> {
  constructor(
    private readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  advance(input: Input): void {
    const { queue, open } = input.stream;
    if (queue.size < this.length) {
      if (open) return;
      input.throwIfFailed();
    }
    this.resolve(copyOf(queue, Math.min(queue.size, this.length)));
  }
}

export class Skip extends Call<number> {
  #skipped = 0;

  constructor(
    private readonly length: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  override get final(): boolean {
    return this.signal === undefined;
  }

  advance(input: Input): void {
    const { queue, open } = input.stream;
    const left = this.length - this.#skipped;
    const short = queue.size < left;
    // An aborted call consumes nothing, so one that can be aborted holds the bytes until all have come.
    if (short && open && this.signal !== undefined) return;
    const count = short ? queue.size : left;
    input.consume(count);
    this.#skipped += count;
    if (short && open) return;
    if (short && this.#skipped === 0) input.reportEnd();
    this.resolve(this.#skipped);
  }
}

/** An `unshift` that has to wait for its turn. */
export class Unshift extends Call<void> {
  constructor(private readonly bytes: Uint8Array) {
    super();
  }

  override get final(): boolean {
    return true;
  }

  advance(input: Input): void {
    input.putBack(this.bytes);
    this.resolve();
  }

  /** The bytes count as the stream's already. */
  override rewind(input: Input): void {
    this.advance(input);
  }
}

export class ReadUntil extends Call<Uint8Array<ArrayBuffer> | null> {
  readonly #search: Search;

  constructor(delimiter: Delimiter, signal: AbortSignal | undefined) {
    super(signal);
    this.#search = new Search(delimiter, 'read up to the delimiter');
  }

  advance(input: Input): void {
    const { queue } = input.stream;
    const length = this.#search.measure(input);
    if (length < 0) return;
    if (length > input.maxBytes) throw limitExceeded(this.#search.action, input.maxBytes);
    if (queue.size === 0) input.reportEnd();
    const result = queue.size === 0 ? null : copyOf(queue, length);
    input.consume(Math.min(queue.size, length + this.#search.delimiter.bytes.length));
    this.resolve(result);
  }

  override rewind(): void {
    this.#search.restart();
  }
}

/** Waits for the end, and resolves with what `convert` makes of all the bytes. If that throws, they stay unread. */
export class ReadAll<T> extends Call<T> {
  constructor(
    private readonly convert: (bytes: Uint8Array<ArrayBuffer>) => T,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  advance(input: Input): void {
    const { queue, open } = input.stream;
    if (queue.size > input.maxBytes) throw limitExceeded('collect the stream', input.maxBytes);
    if (open) return;
    input.reportEnd();
    const result = this.convert(copyOf(queue, queue.size));
    input.consume(queue.size);
    this.resolve(result);
  }
}
