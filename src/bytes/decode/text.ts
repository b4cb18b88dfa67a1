import { cannot, mustBe, withCode } from '../../base/errors.js';
import { partOf, plainBytesOf } from '../../base/views.js';
import { dataError } from '../errors.js';

/** Up to this many bytes of ASCII, building a string by hand is faster than a call of TextDecoder. */
const MAX_SHORT = 32;
/** A longer text is decoded in slices of this size. In one piece, runtimes call it invalid, or return nothing. */
const MAX_SLICE = 1 << 26;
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

export function createDecoder(label: string, fatal: boolean): TextDecoder {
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

  /**
   * Decodes `bytes` from `start` to `end`. A byte-order mark is kept, as U+FEFF.
   * @returns The text, or undefined if it is invalid and `fatal` is true.
   */
  decode(bytes: Uint8Array, start: number, end: number, fatal: boolean): string | undefined {
    const length = end - start;
    const short = this.isUtf8 && length <= MAX_SHORT ? decodeShortAscii(bytes, start, length) : undefined;
    return short ?? this.decodeAll(plainBytesOf(partOf(bytes, start, length)), fatal);
  }

  private decodeAll(bytes: Uint8Array, fatal: boolean): string | undefined {
    const decoder = (this.decoders[+fatal] ??= createDecoder(this.name, fatal));
    try {
      // In one step, some versions of Node decode windows-1252 as Latin-1, and so lose the euro sign and curly quotes.
      return this.isUtf8 && bytes.length <= 4 * MAX_SLICE ? decoder.decode(bytes) : this.decodeSlices(bytes, fatal);
    } catch (error) {
      // A decoder that has failed in streaming mode may still hold bytes.
      this.decoders[+fatal] = undefined;
      if (fatal && (error as Error).name === 'TypeError') return undefined;
      throw error;
    }
  }

  private decodeSlices(bytes: Uint8Array, fatal: boolean): string {
    // Once Node's decoder of UTF-8 has streamed, it stays slow.
    const decoder = this.isUtf8 ? createDecoder(this.name, fatal) : this.decoders[+fatal]!;
    let text = '';
    for (let start = 0; start < bytes.length; start += MAX_SLICE) {
      const slice = decoder.decode(partOf(bytes, start, Math.min(MAX_SLICE, bytes.length - start)), { stream: true });
      try {
        text += slice;
      } catch {
        const cause = `its ${bytes.length} bytes make a longer string than this runtime allows`;
        throw withCode('ERR_STRING_TOO_LONG', cannot('decode the text', cause, RangeError));
      }
    }
    return text + decoder.decode();
  }
}

/** @param where Words that say where the invalid bytes lie. */
export function invalidText({ name }: Encoding, position: number, where = ''): Error {
  const cause = `it is not valid ${name}${where}. Give the right \`encoding\`, or leave out \`fatal\` to get U+FFFD`;
  return withCode('ERR_ENCODING_INVALID_ENCODED_DATA', dataError('decode the text', cause, position, TypeError));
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
