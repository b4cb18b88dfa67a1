import type { BufferedBytes, ByteConsumer } from '../engine/roles.js';
import { limitExceeded } from './errors.js';
import { Operation, throwIfFailed, type Turn } from './operation.js';

/** Bytes to look for, prepared for a Knuth-Morris-Pratt search. */
export class Delimiter {
  /** For a partial match of each length, the next shorter one that also ends there. */
  readonly fallback: number[] = [0, 0];

  constructor(readonly bytes: Uint8Array) {
    for (let index = 1, matched = 0; index < bytes.length; index++) {
      matched = this.extend(matched, bytes[index]);
      this.fallback.push(matched);
    }
  }

  /** The length of the partial match after one more byte. */
  extend(matched: number, byte: number): number {
    while (matched > 0 && this.bytes[matched] !== byte) matched = this.fallback[matched];
    return this.bytes[matched] === byte ? matched + 1 : 0;
  }
}

/** A search that goes on where it stopped, so it looks at every byte once however the input is cut. */
export class Search {
  #scanned = 0;
  #matched = 0;

  constructor(
    readonly delimiter: Delimiter,
    readonly action: string,
  ) {}

  /** The front of the queue has changed. */
  restart(): void {
    this.#scanned = this.#matched = 0;
  }

  /**
   * How many queued bytes come before the delimiter, or before the end if none is left. -1 until that is known.
   * @param slack How many of those bytes may turn out not to count against `maxBytes`.
   */
  measure(stream: ByteConsumer, slack = 0): number {
    const limit = stream.maxBytes + slack + this.delimiter.bytes.length;
    const length = this.#find(stream.peek(), limit);
    if (length >= 0) return length;
    if (stream.buffered >= limit) throw limitExceeded(this.action, stream.maxBytes);
    if (stream.open) return -1;
    // The tail of a stream that failed is no whole record. It stays readable by other calls.
    throwIfFailed(stream);
    return stream.buffered;
  }

  /** Where the delimiter starts, or -1 if it does not end within the first `limit` bytes. */
  #find({ bytes, start, end }: BufferedBytes, limit: number): number {
    const { delimiter } = this;
    const stop = Math.min(end, start + limit);
    for (let index = start + this.#scanned; index < stop; index++) {
      this.#matched = delimiter.extend(this.#matched, bytes[index]);
      if (this.#matched === delimiter.bytes.length) return index - start + 1 - this.#matched;
    }
    this.#scanned = stop - start;
    return -1;
  }
}

export class ReadUntil extends Operation<Uint8Array<ArrayBuffer> | null> {
  readonly #search: Search;

  constructor(delimiter: Delimiter, signal: AbortSignal | undefined) {
    super(signal);
    this.#search = new Search(delimiter, 'read up to the delimiter');
  }

  advance(turn: Turn): void {
    const { stream } = turn;
    const length = this.#search.measure(stream);
    if (length < 0) return;
    if (length > stream.maxBytes) throw limitExceeded(this.#search.action, stream.maxBytes);
    if (stream.buffered === 0) turn.reportEnd();
    const { bytes, start } = stream.peek();
    const result = stream.buffered === 0 ? null : bytes.slice(start, start + length);
    stream.consume(Math.min(stream.buffered, length + this.#search.delimiter.bytes.length));
    this.resolve(result);
  }

  override rewind(): void {
    this.#search.restart();
  }
}
