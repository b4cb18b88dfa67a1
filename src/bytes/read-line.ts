import { cannot } from '../base/errors.js';
import { Bytes } from '../base/views.js';
import { Call, type DecodedAhead, type Input } from './operation.js';
import { limitExceeded } from './errors.js';
import { glance } from './gather.js';
import { Delimiter, Search } from './search.js';
import { decodeUtf8, markedEncoding } from './text.js';

const LF = 0x0a;
const CR = 0x0d;
const LINE_END = new Delimiter(Bytes.of(LF));
const MARK = 0xfeff;
const MARK_LENGTH = 3;
const ACTION = 'read the line';
/** A line is a slice of the text that was decoded with it, and engines keep all of that for as long as the line. */
const MAX_REACH = 8192;

/**
 * To start a decoder costs more than to decode a line, so lines that are read in a row are decoded together. Their
 * bytes stay queued. The reach starts at one line and doubles, so that little is wasted if other calls come between.
 */
export class ReadLine extends Call<string | null> {
  #search: Search | undefined = undefined;

  constructor(
    private readonly fatal: boolean,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  advance(input: Input): void {
    const ready = takeDecodedLine(input, this.fatal);
    if (ready !== undefined) return this.resolve(ready);
    if (input.decoded !== undefined) input.decoded.text = '';
    const length = (this.#search ??= new Search(LINE_END, ACTION)).measure(input, MARK_LENGTH + 1);
    if (length < 0) return;
    const decoded = decodeAhead(input, length);
    const terminated = length < input.stream.queue.size;
    const line = takeLine(
      input,
      decoded,
      terminated ? decoded.text.indexOf('\n') : decoded.text.length,
      length,
      this.fatal,
    );
    if (terminated || line !== '') return this.resolve(line);
    input.reportEnd();
    this.resolve(null);
  }

  override rewind(): void {
    this.#search?.restart();
  }
}

/** Consumes the next line, if all of it was decoded with an earlier one. */
export function takeDecodedLine(input: Input, fatal: boolean): string | undefined {
  const { decoded } = input;
  if (decoded === undefined) return undefined;
  const end = decoded.text.indexOf('\n', decoded.index);
  if (end < 0) return undefined;
  // A line has no fewer bytes than characters, so only the excess is searched.
  const { bytes, start } = input.stream.queue.first!;
  let length = end - decoded.index;
  while (bytes[start + length] !== LF) length++;
  return takeLine(input, decoded, end, length, fatal);
}

/** Consumes the line that stops at `end` in the decoded text, and after `length` bytes in the queue. */
function takeLine(input: Input, decoded: DecodedAhead, end: number, length: number, fatal: boolean): string {
  const { queue, position } = input.stream;
  const { text, index } = decoded;
  const terminated = length < queue.size;
  const marks = position === 0 && text.charCodeAt(0) === MARK ? 1 : 0;
  const returns = terminated && end > index && text.charCodeAt(end - 1) === CR ? 1 : 0;
  if (length - marks * MARK_LENGTH - returns > input.maxBytes) throw limitExceeded(ACTION, input.maxBytes);
  const line = text.slice(index + marks, end - returns);
  // U+FFFD may also be there by right.
  if (fatal && line.includes('\ufffd')) decodeUtf8(glance(queue, length), true);

  input.consume(terminated ? length + 1 : length);
  if (end + 1 >= text.length) decoded.text = '';
  decoded.index = end + 1;
  input.decoded = decoded;
  return line;
}

/** Decodes the next line, which has `length` bytes, and what is in reach after it in the same span. */
function decodeAhead({ stream, decoded }: Input, length: number): DecodedAhead {
  const { queue, position } = stream;
  const reach = decoded?.reach ?? 0;
  const bytes = glance(queue, Math.max(Math.min(length + 1, queue.size), Math.min(reach, queue.first?.length ?? 0)));
  const marked = position === 0 ? markedEncoding(bytes) : undefined;
  if (marked !== undefined && marked !== 'utf-8') {
    throw cannot(ACTION, 'it must be UTF-8, but the stream starts with a UTF-16 byte-order mark. Use toText()');
  }
  return { text: decodeUtf8(bytes, false), index: 0, reach: Math.min(2 * (reach + length), MAX_REACH) };
}
