import { cannot, mustBe, withCode } from '../../base/errors.js';
import { partOf } from '../../base/views.js';

/** Up to this many bytes of ASCII, building a string by hand is faster than a call of TextDecoder. */
const MAX_SHORT = 32;
/** An array of each length, to pass as the arguments of `String.fromCharCode`. */
const codesByLength: number[][] = [];

function decodeShortAscii(bytes: Uint8Array, start: number, length: number): string | undefined {
  const codes = (codesByLength[length] ??= new Array<number>(length).fill(0));
  for (let index = 0; index < length; index++) {
    const byte = bytes[start + index];
    if (byte > 0x7f) return undefined;
    codes[index] = byte;
  }
  return String.fromCharCode.apply(null, codes);
}

function createDecoder(label: string, fatal: boolean): TextDecoder {
  if (typeof TextDecoder !== 'function') throw cannot('decode text', 'this runtime has no TextDecoder');
  try {
    return new TextDecoder(label, { fatal, ignoreBOM: true });
  } catch {
    throw mustBe('The option `encoding`', "a label that this runtime's TextDecoder knows", label, RangeError);
  }
}

/** A character encoding. It keeps nothing from one text to the next, so all streams share it. */
export class Encoding {
  readonly isUtf8: boolean;
  /** The decoder that replaces invalid bytes, and the one that throws. */
  private readonly decoders: (TextDecoder | undefined)[] = [undefined, undefined];

  /** @param name The encoding's name in the Encoding Standard. */
  constructor(readonly name: string) {
    this.isUtf8 = name === 'utf-8';
  }

  /** Decodes `bytes` from `start` to `end`. A byte-order mark is kept, as U+FEFF. */
  decode(bytes: Uint8Array, start: number, end: number, fatal: boolean): string {
    const length = end - start;
    const short = this.isUtf8 && length <= MAX_SHORT ? decodeShortAscii(bytes, start, length) : undefined;
    return short ?? this.decodeAll(partOf(bytes, start, length), fatal);
  }

  private decodeAll(bytes: Uint8Array, fatal: boolean): string {
    const decoder = (this.decoders[+fatal] ??= createDecoder(this.name, fatal));
    try {
      // In one step, some versions of Node decode windows-1252 as Latin-1, and so lose the euro sign and curly quotes.
      return this.isUtf8 ? decoder.decode(bytes) : decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch (cause) {
      // A decoder that has failed in streaming mode may still hold bytes.
      this.decoders[+fatal] = undefined;
      if (!(fatal && (cause as Error).name === 'TypeError')) throw cause;
      const advice = 'Give the right `encoding`, or leave out `fatal` to get U+FFFD.';
      const message = `Cannot decode the text: it is not valid ${this.name}. ${advice}`;
      throw withCode('ERR_ENCODING_INVALID_ENCODED_DATA', new TypeError(message, { cause }));
    }
  }
}

export const UTF8 = new Encoding('utf-8');
export const UTF16LE = new Encoding('utf-16le');
export const UTF16BE = new Encoding('utf-16be');
const byLabel = new Map([UTF8, UTF16LE, UTF16BE].map((encoding) => [encoding.name, encoding]));

/** Checks a caller's `encoding` option. */
export function toEncoding(label: string | undefined): Encoding {
  return label === undefined ? UTF8 : (byLabel.get(label) ?? lookUp(label));
}

function lookUp(label: string): Encoding {
  const key = String(label).trim().toLowerCase();
  if (!byLabel.has(key)) {
    const name = createDecoder(label, false).encoding;
    const encoding = byLabel.get(name) ?? new Encoding(name);
    byLabel.set(name, encoding).set(key, encoding);
  }
  return byLabel.get(key)!;
}

export interface ByteOrderMark {
  readonly bytes: readonly number[];
  /** It is undefined for UTF-32, which no TextDecoder knows. */
  readonly encoding: Encoding | undefined;
}

/** The mark of UTF-32LE begins with that of UTF-16LE, and so comes first. */
const MARKS: ByteOrderMark[] = [
  { bytes: [0xff, 0xfe, 0, 0], encoding: undefined },
  { bytes: [0, 0, 0xfe, 0xff], encoding: undefined },
  { bytes: [0xff, 0xfe], encoding: UTF16LE },
  { bytes: [0xfe, 0xff], encoding: UTF16BE },
  { bytes: [0xef, 0xbb, 0xbf], encoding: UTF8 },
];

/**
 * Returns the byte-order mark with which the text from `start` to `end` begins. If `isWhole` is false, that may be a
 * mark of which only a part has arrived.
 * @param named The encoding that the caller has named. In that encoding, the mark of UTF-32 may be text.
 * @throws If the mark is that of UTF-32.
 */
export function findMark(
  bytes: Uint8Array,
  start: number,
  end: number,
  isWhole: boolean,
  named: Encoding,
): ByteOrderMark | undefined {
  const mark = MARKS.find(
    (candidate) =>
      candidate.bytes.every((byte, index) => (start + index < end ? bytes[start + index] === byte : !isWhole)) &&
      (candidate.encoding !== undefined || (candidate.bytes[0] === 0 ? named === UTF8 : named !== UTF16LE)),
  );
  if (mark === undefined || mark.encoding !== undefined || start + mark.bytes.length > end) return mark;
  const cause = 'it starts with the byte-order mark of UTF-32, which is not supported. Save it as UTF-8 or UTF-16';
  throw withCode('ERR_ENCODING_NOT_SUPPORTED', cannot('decode the text', cause, RangeError));
}

/** Decodes a whole text. A byte-order mark is dropped, and wins over the `named` encoding. */
export function decodeText(bytes: Uint8Array, named: Encoding, fatal: boolean): string {
  const mark = findMark(bytes, 0, bytes.length, true, named);
  return (mark?.encoding ?? named).decode(bytes, mark?.bytes.length ?? 0, bytes.length, fatal);
}
