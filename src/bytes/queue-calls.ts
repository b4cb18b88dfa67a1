// The calls that leave bytes in the queue until there are enough.
import { Call, type Input } from './call.js';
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

/** A call that reads up to a delimiter, or to the end. */
export abstract class SearchCall<T> extends Call<T | null> {
  readonly #search: Search;

  /** @param slack How many bytes before the delimiter may turn out not to be part of the result. */
  constructor(
    delimiter: Delimiter,
    private readonly slack: number,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
    this.#search = new Search(delimiter);
  }

  /** The result made of the first `length` queued bytes. It must leave the queue as it is. */
  protected abstract result(input: Input, length: number, terminated: boolean): T | null;

  advance(input: Input): void {
    const { queue, open } = input.stream;
    const delimiterLength = this.#search.delimiter.bytes.length;
    const limit = input.maxBytes + this.slack + delimiterLength;
    let length = this.#search.find(queue, limit);
    const terminated = length >= 0;
    if (!terminated) {
      if (queue.size >= limit) throw limitExceeded('read up to the delimiter', input.maxBytes);
      if (open) return;
      // The tail of a stream that failed is no whole record. It stays readable by other calls.
      input.throwIfFailed();
      length = queue.size;
    }
    const result = length > 0 || terminated ? this.result(input, length, terminated) : null;
    input.consume(terminated ? length + delimiterLength : length);
    if (result === null) input.reportEnd();
    this.resolve(result);
  }

  override rewind(): void {
    this.#search.restart();
  }
}

export class ReadUntil extends SearchCall<Uint8Array<ArrayBuffer>> {
  protected result(input: Input, length: number): Uint8Array<ArrayBuffer> {
    if (length > input.maxBytes) throw limitExceeded('read up to the delimiter', input.maxBytes);
    return copyOf(input.stream.queue, length);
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
