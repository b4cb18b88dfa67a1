import { Bytes, partOf } from '../base/views.js';
import type { Input } from './call.js';
import { limitExceeded } from './errors.js';
import { glance } from './gather.js';
import { SearchCall } from './queue-calls.js';
import { Delimiter } from './search.js';
import { decodeUtf8, markedEncoding } from './text.js';

const LF = new Delimiter(Bytes.of(0x0a));
const CR = 0x0d;
const MARK_LENGTH = 3;

export class ReadLine extends SearchCall<string> {
  constructor(
    private readonly fatal: boolean,
    signal: AbortSignal | undefined,
  ) {
    super(LF, MARK_LENGTH + 1, signal);
  }

  protected result({ stream, maxBytes }: Input, length: number, terminated: boolean): string | null {
    const bytes = glance(stream.queue, length);
    const start = stream.position === 0 && markedEncoding(bytes) === 'utf-8' ? MARK_LENGTH : 0;
    const end = terminated && bytes[length - 1] === CR ? length - 1 : length;
    if (end - start > maxBytes) throw limitExceeded('read the line', maxBytes);
    if (end === start) return terminated ? '' : null;
    return decodeUtf8(end - start === length ? bytes : partOf(bytes, start, end - start), this.fatal);
  }
}
