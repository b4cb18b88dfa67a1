import { cannot } from '../base/errors.js';
import { Bytes } from '../base/views.js';
import { limitExceeded } from './errors.js';
import { Operation, type Turn } from './operation.js';
import { Delimiter, Search } from './search.js';
import { decodeUtf8, markedEncoding } from './text.js';

const CR = 0x0d;
const LINE_END = new Delimiter(Bytes.of(0x0a));
const MARK_LENGTH = 3;
const ACTION = 'read the line';

export class ReadLine extends Operation<string | null> {
  readonly #search = new Search(LINE_END, ACTION);

  constructor(
    private readonly fatal: boolean,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
  }

  advance(turn: Turn): void {
    const { stream } = turn;
    const length = this.#search.measure(stream, MARK_LENGTH + 1);
    if (length < 0) return;
    const { bytes, start } = stream.peek();
    const terminated = length < stream.buffered;
    let text = bytes.subarray(start, start + length);
    const marked = stream.position === 0 ? markedEncoding(text) : undefined;
    if (marked === 'utf-8') text = text.subarray(MARK_LENGTH);
    else if (marked !== undefined) {
      throw cannot(ACTION, 'it must be UTF-8, but the stream starts with a UTF-16 byte-order mark. Use toText()');
    }
    if (terminated && text.at(-1) === CR) text = text.subarray(0, -1);
    if (text.length > stream.maxBytes) throw limitExceeded(ACTION, stream.maxBytes);
    const line = decodeUtf8(text, this.fatal);
    stream.consume(terminated ? length + 1 : length);
    if (terminated || line !== '') return this.resolve(line);
    turn.reportEnd();
    this.resolve(null);
  }

  override rewind(): void {
    this.#search.restart();
  }
}
