import { toDictionary } from '../../base/dictionary.js';
import type { ByteConsumer } from '../../engine/roles.js';
import { BinaryCursor } from './binary-cursor.js';
import type { ByteCursor, LineOptions, TextOptions } from './byte-cursor.js';
import { LineBatch } from './line-batch.js';
import { CR, LF, LineEnd } from './search.js';
import { type Encoding, findMark, toEncoding, UTF16BE, UTF16LE, UTF8 } from './text.js';

const ACTION = 'read the line';
const NO_OPTIONS: LineOptions = {};

/** Each pair is the line end without `loneCr`, and with it. */
const lineEnds = (width: 1 | 2, bigEndian: boolean): LineEnd[] =>
  [false, true].map((loneCr) => new LineEnd(width, bigEndian, loneCr));
const BYTE_ENDS = lineEnds(1, false);
const UTF16LE_ENDS = lineEnds(2, false);
const UTF16BE_ENDS = lineEnds(2, true);

/** The encodings that streams have declared by a byte-order mark, for the readers that come after the first. */
const markedEncodings = new WeakMap<object, Encoding | undefined>();

function toTextOptions(options: LineOptions | undefined): LineOptions {
  return options === undefined ? NO_OPTIONS : toDictionary(options, 'The options');
}

/** Whether `options` ask for UTF-8 that ends at LF. */
function isPlainLine(options: LineOptions): boolean {
  const { encoding, loneCr } = toTextOptions(options);
  return !loneCr && toEncoding(encoding) === UTF8;
}

const readPlainLine = (input: TextCursor): string => input.readLine();

/** Checks and copies the options of a reader's `readLine`, and returns a decoder that reads a line with them. */
export function lineDecoder(options: LineOptions | undefined): (input: TextCursor) => string {
  if (options === undefined) return readPlainLine;
  const { encoding, fatal, loneCr, requireDelimiter } = toTextOptions(options);
  const copy = { encoding: toEncoding(encoding).name, fatal, loneCr, requireDelimiter };
  return (input) => input.readLine(copy);
}

/** Adds the reads that yield text, and so is a whole ByteCursor. */
export class TextCursor extends BinaryCursor implements ByteCursor {
  /** The length of the byte-order mark that was last dropped. */
  markLength = 0;
  private markedEncoding: Encoding | undefined;
  private readonly lines = new LineBatch();

  /** @param identity Stands for the stream, whoever holds its lock. */
  constructor(
    stream: ByteConsumer,
    private readonly identity: object,
  ) {
    super(stream);
    this.markedEncoding = markedEncodings.get(identity);
  }

  override forget(): void {
    super.forget();
    this.lines.clear();
  }

  readText(length: number, options?: TextOptions): string {
    const { encoding, fatal } = toTextOptions(options);
    const named = toEncoding(encoding);
    const start = this.advanceBy(length);
    return named.decode(this.bytes, start, start + length, !!fatal);
  }

  readLine(options?: LineOptions): string {
    const { lines } = this;
    const isPlain = options === undefined || isPlainLine(options);
    const line = isPlain ? lines.takeDecoded(this.bytes, this.index, this.end, !!options?.fatal) : undefined;
    if (line === undefined) return this.findLine(options);
    this.index = lines.nextByte;
    return line;
  }

  private findLine(options: LineOptions | undefined): string {
    const { encoding: label, fatal, loneCr, requireDelimiter } = toTextOptions(options);
    const named = toEncoding(label);
    const isFirst = this.index === this.start && !this.isInFrame && this.stream.isAtStart;
    const markLength = isFirst ? this.dropMark(named) : 0;
    const encoding = this.markedEncoding ?? named;
    const ends = encoding === UTF16LE ? UTF16LE_ENDS : encoding === UTF16BE ? UTF16BE_ENDS : BYTE_ENDS;
    const lineEnd = ends[loneCr ? 1 : 0];
    const { bytes, index: start, available } = this;
    const { width } = lineEnd;

    // A line of maxBytes may have a byte-order mark before it, and CRLF after it.
    const slack = (width === 1 ? 5 : 6) - markLength;
    let end = this.search(lineEnd, slack, !requireDelimiter, ACTION);
    let next = end + width;
    if (end < 0) {
      if (start === available) this.require(1);
      end = next = available;
    } else if (lineEnd.unitAt(bytes, end) === LF) {
      if (end > start && lineEnd.unitAt(bytes, end - width) === CR) end -= width;
    } else if (next + width <= available && lineEnd.unitAt(bytes, next) === LF) {
      next += width;
    }
    this.admit(end, next, ACTION);

    const line =
      encoding === UTF8
        ? this.lines.decode(bytes, start, end, next, this.span!.end, !!fatal)
        : encoding.decode(bytes, start, end, !!fatal);
    this.index = next;
    return line;
  }

  /** Moves past the byte-order mark at the start of the stream, if there is one, and returns its length. */
  private dropMark(named: Encoding): number {
    this.assertRunning();
    const mark = findMark(this.bytes, this.start, this.available, this.isWhole, named);
    const length = mark?.bytes.length ?? 0;
    if (this.start + length > this.available) this.requireMore();
    if (mark?.encoding !== this.markedEncoding) markedEncodings.set(this.identity, mark?.encoding);
    this.markedEncoding = mark?.encoding;
    this.extraAllowance = length;
    this.end = Math.min(this.available, this.start + this.allowance);
    this.index += length;
    return (this.markLength = length);
  }
}
