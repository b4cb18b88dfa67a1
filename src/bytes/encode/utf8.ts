import type { WriteBuffer } from './write-buffer.js';

/** The most bytes of UTF-8 that one UTF-16 code unit can become. */
const MAX_UTF8_PER_UNIT = 3;
/** Below this many code units, a loop is faster than a call to TextEncoder. */
const MIN_NATIVE_TEXT = 48;

let encoder: TextEncoder | undefined;

/** The runtime's TextEncoder, if it has one with `encodeInto`. Older versions of Hermes do not. */
function nativeEncoder(): TextEncoder | undefined {
  if (encoder === undefined && globalThis.TextEncoder?.prototype.encodeInto !== undefined) encoder = new TextEncoder();
  return encoder;
}

/** Appends `text` to `buffer` as UTF-8. A lone surrogate becomes U+FFFD. */
export function appendUtf8(buffer: WriteBuffer, text: string): void {
  const encoder = text.length < MIN_NATIVE_TEXT ? undefined : nativeEncoder();
  if (encoder === undefined) {
    const offset = buffer.reserve(text.length * MAX_UTF8_PER_UNIT);
    buffer.end = encodeUtf8(text, buffer.bytes, offset);
    return;
  }
  // Most text is ASCII, so the first attempt asks for one byte for each code unit. The second always fits.
  for (let size = text.length; ;) {
    const offset = buffer.reserve(size);
    const { read, written } = encoder.encodeInto(text, buffer.bytes.subarray(offset));
    if (read === text.length) {
      buffer.end = offset + written;
      return;
    }
    size = written + (text.length - read) * MAX_UTF8_PER_UNIT;
  }
}

/** Writes `text` from `offset` on, where there must be room for it, and returns where it ends. */
function encodeUtf8(text: string, bytes: Uint8Array, offset: number): number {
  const { length } = text;
  for (let index = 0; index < length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) {
      bytes[offset++] = unit;
    } else {
      const point = text.codePointAt(index)!;
      if (point > 0xffff) index++;
      offset = encodeMultibyte(point >= 0xd800 && point <= 0xdfff ? 0xfffd : point, bytes, offset);
    }
  }
  return offset;
}

function encodeMultibyte(point: number, bytes: Uint8Array, offset: number): number {
  const size = point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  for (let index = size - 1; index > 0; index--, point >>= 6) bytes[offset + index] = 0x80 | (point & 0x3f);
  // The first byte starts with as many 1 bits as the character has bytes.
  bytes[offset] = (0xff00 >> size) | point;
  return offset + size;
}
