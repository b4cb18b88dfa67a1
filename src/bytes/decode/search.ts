// Searches that can go on where they stopped, so that their time is linear however the input is cut.
import { cannot, mustBe } from '../../base/errors.js';
import { Bytes, isView } from '../../base/views.js';
import { bytesOfView } from '../arguments.js';

export const LF = 0x0a;
export const CR = 0x0d;

export interface Pattern {
  /**
   * Returns the index at which the first match starts, if one ends by `end`. Otherwise it returns `~partial`, which is
   * negative, where `partial` is the number of bytes before `end` that may begin a match.
   * @param partial The result of the search that ended at `start`, or 0.
   */
  find(bytes: Uint8Array, start: number, end: number, partial: number): number;
  /** Whether that many last bytes are a match after all, given that no more will come. */
  acceptsAtEnd?(partial: number): boolean;
}

/** With a shorter delimiter, or fewer bytes to search, it does not pay to skip. */
const MIN_SKIPPED_DELIMITER = 4;
const MIN_SKIPPED_RANGE = 512;

const PAIR_HASHES = 4096;
const hashOfPair = (first: number, second: number): number => (first << 4) ^ second;

/**
 * A run of bytes. Horspool's algorithm skips to the places where a match may start, and from there the Knuth-Morris-Pratt
 * algorithm goes on until no partial match is left. Neither goes back, so hostile input takes linear time too.
 */
export class Delimiter implements Pattern {
  /** For a partial match of each length, the next shorter one that also ends there. */
  private readonly fallback: number[] = [0, 0];
  /** For each byte that would be the last of a match, how far ahead the next match can start at the earliest. */
  private distances: Uint8Array | undefined = undefined;
  /** For each hash of two bytes, 1 if the delimiter has two neighbours with that hash. */
  private pairs: Uint8Array | undefined = undefined;

  constructor(readonly bytes: Uint8Array) {
    if (bytes.length === 0) throw cannot('search for this delimiter', 'it is empty');
    for (let index = 1, matched = 0; index < bytes.length; index++) {
      matched = this.extend(matched, bytes[index]);
      this.fallback.push(matched);
    }
  }

  find(bytes: Uint8Array, start: number, end: number, partial: number): number {
    const { length } = this.bytes;
    const first = this.bytes[0];
    const skipsUntil = length >= MIN_SKIPPED_DELIMITER && end - start >= MIN_SKIPPED_RANGE ? end - length : -1;
    for (let index = start; index < end; index++) {
      if (partial === 0 && index <= skipsUntil) index = this.skip(bytes, index, end);
      if (partial === 0) index = indexOfByte(bytes, first, index, end);
      if (index === end) break;
      partial = this.extend(partial, bytes[index]);
      if (partial === length) return index + 1 - length;
    }
    return ~partial;
  }

  /** Returns the first index at which a match, or a partial one at `end`, is not ruled out. */
  private skip(bytes: Uint8Array, index: number, end: number): number {
    const distances = (this.distances ??= this.measureDistances());
    const pairs = (this.pairs ??= this.markPairs());
    const offset = this.bytes.length - 1;
    const [first, last] = [this.bytes[0], this.bytes[offset]];
    while (index + offset < end) {
      const byte = bytes[index + offset];
      // Most pairs are in no match. A step that does not depend on the bytes lets the processor load the next ones early.
      if (pairs[hashOfPair(bytes[index + offset - 1], byte)] === 0) index += offset;
      else if (byte === last && bytes[index] === first) break;
      else index += distances[byte];
    }
    return index;
  }

  private markPairs(): Uint8Array {
    const { bytes } = this;
    const pairs = new Bytes(PAIR_HASHES);
    for (let index = 1; index < bytes.length; index++) pairs[hashOfPair(bytes[index - 1], bytes[index])] = 1;
    return pairs;
  }

  private measureDistances(): Uint8Array {
    const { length } = this.bytes;
    const distances = new Bytes(256).fill(Math.min(length, 255));
    for (let index = 0; index < length - 1; index++) distances[this.bytes[index]] = Math.min(length - 1 - index, 255);
    return distances;
  }

  /** Returns the length of the partial match after one more byte. */
  private extend(matched: number, byte: number): number {
    while (matched > 0 && this.bytes[matched] !== byte) matched = this.fallback[matched];
    return this.bytes[matched] === byte ? matched + 1 : 0;
  }
}

/** Returns at least `end` if `byte` is not found. A typed array's own `indexOf` cannot be told where to stop. */
export function indexOfByte(bytes: Uint8Array, byte: number, index: number, end: number): number {
  while (index < end && bytes[index] !== byte) index++;
  return index;
}

/** The end of a line: an LF or, with `loneCr`, a CR once the code unit after it has arrived. */
export class LineEnd implements Pattern {
  /** @param width The number of bytes in a code unit. */
  constructor(
    readonly width: 1 | 2,
    private readonly bigEndian: boolean,
    private readonly loneCr: boolean,
  ) {}

  unitAt(bytes: Uint8Array, index: number): number {
    if (this.width === 1) return bytes[index];
    return this.bigEndian ? (bytes[index] << 8) | bytes[index + 1] : bytes[index] | (bytes[index + 1] << 8);
  }

  find(bytes: Uint8Array, start: number, end: number, partial: number): number {
    const { width, loneCr } = this;
    let index = start - partial;
    if (width === 1 && !loneCr) index = indexOfByte(bytes, LF, index, end);
    for (; index + width <= end; index += width) {
      const unit = this.unitAt(bytes, index);
      if (unit === LF) return index;
      if (unit === CR && loneCr) return index + 2 * width <= end ? index : ~(end - index);
    }
    return ~(end - index);
  }

  /** Only a CR is ever a partial match of a whole code unit. */
  acceptsAtEnd(partial: number): boolean {
    return partial >= this.width;
  }
}

// Parsers repeat their few delimiters for every message, so the prepared ones are kept.
const MAX_KEPT_STRINGS = 32;
const MAX_KEPT_LENGTH = 1024;
const byString = new Map<string, Delimiter>();
const byView = new WeakMap<object, Delimiter>();

/** Checks a caller's delimiter, and prepares a copy of it. */
export function toDelimiter(given: Uint8Array | string): Delimiter {
  if (typeof given === 'string') return byString.get(given) ?? prepareString(given);
  if (!isView(given)) throw mustBe('The delimiter', 'a string or a Uint8Array', given);
  const bytes = bytesOfView(given, 'The delimiter');
  let delimiter = byView.get(given);
  // The caller may have changed the view's bytes since it was last given.
  if (delimiter?.bytes.length !== bytes.length || delimiter.find(bytes, 0, bytes.length, 0) !== 0) {
    byView.set(given, (delimiter = new Delimiter(new Bytes(bytes))));
  }
  return delimiter;
}

function prepareString(text: string): Delimiter {
  if (typeof TextEncoder !== 'function') throw cannot('encode the delimiter', 'this runtime has no TextEncoder');
  const delimiter = new Delimiter(new TextEncoder().encode(text));
  if (byString.size === MAX_KEPT_STRINGS) byString.clear();
  if (text.length <= MAX_KEPT_LENGTH) byString.set(text, delimiter);
  return delimiter;
}
