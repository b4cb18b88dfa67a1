import { CR, indexOfByte, LF } from './search.js';
import { UTF8 } from './text.js';

/** Until this many bytes of lines have been read in a row, other reads are likely to come between them. */
const MIN_BATCH = 256;
/** A line is a slice of the text that was decoded with it, and engines keep all of that for as long as the line. */
const MAX_BATCH = 8192;
/** The character that stands for invalid bytes, or for itself. */
const REPLACEMENT = '\ufffd';
const LONE_CR = /\r(?!\n)/;

/**
 * Decodes lines of UTF-8. A call of TextDecoder costs more than the bytes of a line do, so lines that are read in a row
 * are decoded together. A batch is no longer than the row before it, which bounds the work that is wasted.
 */
export class LineBatch {
  /** Where the next line starts, in the bytes and in the text. */
  nextByte = -1;
  private nextChar = 0;
  /** The decoded lines, which end at the byte `textEnd`. */
  private text = '';
  private textEnd = 0;
  private rowStart = 0;
  /** Whether the text has a CR without an LF after it. It is found out when a read first cares. */
  private hasLoneCr: boolean | undefined = undefined;

  /** Forgets the bytes that it has seen. */
  clear(): void {
    this.text = '';
    this.textEnd = 0;
    this.nextByte = -1;
  }

  /**
   * Returns the line that starts at `start` and ends in LF before `limit`, if it was decoded with earlier ones.
   * Engines search a string several times faster than a loop searches bytes.
   * @param loneCr Whether a CR alone ends a line too. A batch that has one is then left to `decode`.
   */
  takeDecoded(bytes: Uint8Array, start: number, limit: number, fatal: boolean, loneCr: boolean): string | undefined {
    const { text, nextChar } = this;
    if (loneCr && (this.hasLoneCr ??= text.includes('\r') && LONE_CR.test(text))) return undefined;
    const lineFeed = start === this.nextByte ? text.indexOf('\n', nextChar) : -1;
    if (lineFeed < 0) return undefined;
    // A line has at least as many bytes as characters, so only the excess is searched.
    const end = indexOfByte(bytes, LF, start + lineFeed - nextChar, limit);
    if (end >= limit) return undefined;
    const line = text.slice(nextChar, end > start && bytes[end - 1] === CR ? lineFeed - 1 : lineFeed);
    if (fatal && line.includes(REPLACEMENT)) return undefined;
    this.nextChar = lineFeed + 1;
    this.nextByte = end + 1;
    return line;
  }

  /**
   * Decodes the line from `start` to `end`, whose line end stops at `next`, as an Encoding does.
   * @param limit The end of the bytes that may be looked at.
   */
  decode(
    bytes: Uint8Array,
    start: number,
    end: number,
    next: number,
    limit: number,
    fatal: boolean,
  ): string | undefined {
    if (start !== this.nextByte || next === end) {
      this.clear();
      this.rowStart = start;
    }
    this.nextByte = next;
    if (next > this.textEnd && !this.decodeAhead(bytes, start, next, limit))
      return UTF8.decode(bytes, start, end, fatal);
    const { text, nextChar } = this;
    this.nextChar = text.indexOf(bytes[next - 1] === LF ? '\n' : '\r', nextChar) + 1;
    const line = text.slice(nextChar, this.nextChar - (next - end));
    return fatal && line.includes(REPLACEMENT) ? UTF8.decode(bytes, start, end, true) : line;
  }

  /** Decodes the line from `start` to `next` with those after it, and returns true, if that is likely to pay. */
  private decodeAhead(bytes: Uint8Array, start: number, next: number, limit: number): boolean {
    const size = Math.min(start - this.rowStart, MAX_BATCH);
    let end = Math.min(start + size, limit);
    this.text = '';
    if (size < MIN_BATCH || end <= next) return false;
    while (bytes[end - 1] !== bytes[next - 1]) end--;
    this.text = UTF8.decode(bytes, start, end, false)!;
    this.textEnd = end;
    this.hasLoneCr = undefined;
    this.nextChar = 0;
    return true;
  }
}
