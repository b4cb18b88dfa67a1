import { CR } from './search.js';
import { UTF8 } from './text.js';

/** Until this many bytes of lines have been read in a row, other reads are likely to come between them. */
const MIN_BATCH = 256;
/** A line is a slice of the text that was decoded with it, and engines keep all of that for as long as the line. */
const MAX_BATCH = 8192;

/**
 * Decodes lines of UTF-8. A call of TextDecoder costs more than the bytes of a line do, so lines that are read in a row
 * are decoded together. A batch is no longer than the row before it, which bounds the work that is wasted.
 */
export class LineBatch {
  /** The decoded lines, which end at the byte `textEnd`. */
  private text = '';
  private textEnd = 0;
  /** Where the next line starts, in the text and in the bytes. */
  private nextChar = 0;
  nextByte = -1;
  private rowStart = 0;

  /** Forgets the bytes that it has seen. */
  clear(): void {
    this.text = '';
    this.textEnd = 0;
    this.nextByte = -1;
  }

  /**
   * Returns the line that starts at the byte `start` and ends in LF by `limit`, if it was decoded with earlier ones and
   * its bytes need not be looked at. Engines search a string several times faster than a loop searches bytes.
   */
  takeDecoded(start: number, limit: number, fatal: boolean): string | undefined {
    const { text, nextChar } = this;
    if (start !== this.nextByte || !this.isNarrowFrom(start)) return undefined;
    const lineFeed = text.indexOf('\n', nextChar);
    const next = start + lineFeed + 1 - nextChar;
    if (lineFeed < 0 || next > limit) return undefined;
    const line = text.slice(
      nextChar,
      lineFeed > nextChar && text.charCodeAt(lineFeed - 1) === CR ? lineFeed - 1 : lineFeed,
    );
    if (fatal && line.includes('\ufffd')) return undefined;
    this.nextChar = lineFeed + 1;
    this.nextByte = next;
    return line;
  }

  /**
   * Decodes the line from `start` to `end`, whose line end stops at `next`.
   * @param limit The end of the bytes that may be looked at.
   */
  decode(bytes: Uint8Array, start: number, end: number, next: number, limit: number, fatal: boolean): string {
    if (start !== this.nextByte || next === end) {
      this.clear();
      this.rowStart = start;
    }
    this.nextByte = next;
    if (next > this.textEnd && !this.decodeAhead(bytes, start, next, limit))
      return UTF8.decode(bytes, start, end, fatal);
    const { text, nextChar } = this;
    this.nextChar = this.isNarrowFrom(start)
      ? nextChar + next - start
      : text.indexOf(String.fromCharCode(bytes[next - 1]), nextChar) + 1;
    const line = text.slice(nextChar, this.nextChar - (next - end));
    // U+FFFD stands for invalid bytes, or for itself.
    return fatal && line.includes('\ufffd') ? UTF8.decode(bytes, start, end, true) : line;
  }

  /** Whether each byte from `start` on has become one character. Only then are there as many of the one as of the other. */
  private isNarrowFrom(start: number): boolean {
    return this.text.length - this.nextChar === this.textEnd - start;
  }

  /** Decodes the line from `start` to `next` with those after it, and returns true, if that is likely to pay. */
  private decodeAhead(bytes: Uint8Array, start: number, next: number, limit: number): boolean {
    const size = Math.min(start - this.rowStart, MAX_BATCH);
    let end = Math.min(start + size, limit);
    if (size < MIN_BATCH || end <= next) return false;
    while (bytes[end - 1] !== bytes[next - 1]) end--;
    this.text = UTF8.decode(bytes, start, end, false);
    this.textEnd = end;
    this.nextChar = 0;
    return true;
  }
}
