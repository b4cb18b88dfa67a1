import type { ByteQueue } from '../engine/byte-queue.js';
import type { Input } from './operation.js';
import { limitExceeded } from './errors.js';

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
  measure(input: Input, slack = 0): number {
    const { queue, open } = input.stream;
    const limit = input.maxBytes + slack + this.delimiter.bytes.length;
    const length = this.#find(queue, limit);
    if (length >= 0) return length;
    if (queue.size >= limit) throw limitExceeded(this.action, input.maxBytes);
    if (open) return -1;
    // The tail of a stream that failed is no whole record. It stays readable by other calls.
    input.throwIfFailed();
    return queue.size;
  }

  /** Where the delimiter starts, or -1 if it does not end within the first `limit` bytes. */
  #find(queue: ByteQueue, limit: number): number {
    let span = queue.first;
    let position = 0;
    if (this.#scanned > 0) {
      // The new bytes are at the back, so walk from there.
      span = queue.last!;
      position = queue.size - span.length;
      while (position > this.#scanned) position -= (span = span.previous!).length;
    }
    const delimiter = this.delimiter;
    const { length, 0: lead } = delimiter.bytes;
    let matched = this.#matched;
    for (; span !== undefined && position < limit; position += span.length, span = span.next) {
      const { bytes, start } = span;
      const end = span.length <= limit - position ? span.end : start + limit - position;
      for (let index = start + Math.max(0, this.#scanned - position); index < end; index++) {
        if (matched === 0) {
          while (index < end && bytes[index] !== lead) index++;
          if (index === end) break;
        }
        matched = delimiter.extend(matched, bytes[index]);
        if (matched === length) return position + index - start + 1 - length;
      }
    }
    this.#scanned = Math.min(queue.size, limit);
    this.#matched = matched;
    return -1;
  }
}
