import { toDictionary } from '../../base/dictionary.js';
import { BinaryCursor } from './binary-cursor.js';
import type { ByteCursor, LineOptions, TextOptions } from './byte-cursor.js';
import type { DecoderInput } from './decoder-input.js';
import { LineBatch } from './line-batch.js';
import { type Declaration, declarations, findMark } from './marks.js';
import { CR, LF, LineEnd } from './search.js';
import { type Encoding, invalidText, toEncoding, UTF16BE, UTF16LE, UTF8 } from './text.js';

const ACTION = 'read the line';
const NO_OPTIONS: LineOptions = {};

/** Each pair is the line end without `loneCr`, and with it. */
const lineEnds = (width: 1 | 2, bigEndian: boolean): LineEnd[] =>
  [false, true].map((loneCr) => new LineEnd(width, bigEndian, loneCr));
const BYTE_ENDS = lineEnds(1, false);
const UTF16LE_ENDS = lineEnds(2, false);
const UTF16BE_ENDS = lineEnds(2, true);

function toTextOptions(options: LineOptions | undefined): LineOptions {
  return options === undefined ? NO_OPTIONS : toDictionary(options, 'The options');
}

const readPlainLine = (input: TextCursor): string => input.readLine();

/** Checks and copies the options of a reader's `readLine`, and returns a decoder that reads a line with them. */
export function lineDecoder(options: LineOptions | undefined): (input: TextCursor) => string {
  if (options === undefined) return readPlainLine;
  const { encoding, fatal, ignoreBOM, loneCr, requireDelimiter } = toTextOptions(options);
  const copy = { encoding: toEncoding(encoding).name, fatal, ignoreBOM, loneCr, requireDelimiter };
  return (input) => input.readLine(copy);
}

/** Adds the reads that yield text, and so is a whole ByteCursor. */
export class TextCursor extends BinaryCursor implements ByteCursor {
  /** The length of the byte-order mark that was last dropped. */
  markLength = 0;
  /** What the input's byte-order mark has said. It is null until the first line, and undefined without a mark. */
  private declaration: Declaration | undefined | null = null;
  private lines: LineBatch | undefined = undefined;
  readonly #identity: object | undefined;

  /** @param identity Stands for the stream, if there is one, whoever holds its lock. */
  constructor(input: DecoderInput, identity: object | undefined) {
    super(input);
    this.#identity = identity;
  }

  override forget(): void {
    super.forget();
    this.lines?.clear();
  }

  readText(length: number, options?: TextOptions): string {
    const { encoding, fatal } = toTextOptions(options);
    const named = toEncoding(encoding);
    const start = this.advanceBy(length);
    return named.decode(this.bytes, start, start + length, !!fatal) ?? this.failInvalid(named);
  }

  readLine(options?: LineOptions): string {
    const { lines } = this;
    const { encoding, fatal, loneCr } = toTextOptions(options);
    const mayBeDecoded = this.index >= this.peekedEnd && (encoding === undefined || toEncoding(encoding) === UTF8);
    const line = mayBeDecoded ? lines?.takeDecoded(this.bytes, this.index, this.end, !!fatal, !!loneCr) : undefined;
    if (line === undefined) return this.findLine(options);
    this.index = lines!.nextByte;
    return line;
  }

  private findLine(options: LineOptions | undefined): string {
    const { encoding: label, fatal, ignoreBOM, loneCr, requireDelimiter } = toTextOptions(options);
    const named = toEncoding(label);
    if (this.declaration === null) this.declaration = this.#identity && declarations.get(this.#identity);
    const mayHaveMark = !ignoreBOM && !this.declaration?.isInherited && this.isAtStart;
    const markLength = mayHaveMark ? this.dropMark(named) : 0;
    const declared = this.declaration?.encoding;
    const encoding = ignoreBOM ? named : (declared ?? named);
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

    // The next call takes a line from the batch without a look at the mark.
    const line =
      encoding === UTF8 && (declared ?? UTF8) === UTF8 && start >= this.peekedEnd
        ? (this.lines ??= new LineBatch()).decode(bytes, start, end, next, this.arrived, !!fatal)
        : encoding.decode(bytes, start, end, !!fatal);
    if (line === undefined) this.failInvalid(encoding);
    this.index = next;
    return line;
  }

  /** Moves past the byte-order mark at the start of the stream, if there is one, and returns its length. */
  private dropMark(named: Encoding): number {
    this.assertRunning();
    const mark = findMark(this.bytes, this.start, this.available, this.isWhole, named);
    const length = mark?.bytes.length ?? 0;
    if (this.start + length > this.available) this.requireMore();
    // Without a mark, the bytes may have been unshifted where one was.
    if (mark !== undefined && mark.encoding !== this.declaration?.encoding) {
      this.declaration = { encoding: mark.encoding!, isInherited: false };
      if (this.#identity !== undefined) declarations.set(this.#identity, this.declaration);
    }
    this.extraAllowance = length;
    this.end = Math.min(this.available, this.start + this.allowance);
    this.index += length;
    return (this.markLength = length);
  }

  private failInvalid(encoding: Encoding): never {
    throw invalidText(encoding, this.messageStart);
  }
}
