// The encodings that DataView lacks. The caller makes room for the bytes.

/** The most bytes of UTF-8 that one UTF-16 code unit can become. */
export const MAX_UTF8_PER_UNIT = 3;

let encoder: TextEncoder | undefined;

/** The runtime's TextEncoder, if it has one with `encodeInto`. Older versions of Hermes do not. */
export function nativeEncoder(): TextEncoder | undefined {
  if (encoder === undefined && globalThis.TextEncoder?.prototype.encodeInto !== undefined) encoder = new TextEncoder();
  return encoder;
}

/** Writes `text` as UTF-8 from `offset` on, and returns where it ends. A lone surrogate becomes U+FFFD. */
export function encodeUtf8(text: string, bytes: Uint8Array, offset: number): number {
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

/** How many bytes `value` takes as a varint. */
export function varintSize(value: number): number {
  let size = 1;
  for (; value >= 0x80; value /= 0x80) size++;
  return size;
}

/** Writes `value` as unsigned LEB128 from `offset` on. It divides, since JavaScript's shifts stop at 32 bits. */
export function encodeVarint(value: number, bytes: Uint8Array, offset: number): void {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) bytes[offset++] = 0x80 | (value & 0x7f);
  bytes[offset] = value;
}

/** Writes `value` as three bytes, in the manner of DataView's own methods. */
export function setUint24(view: DataView, offset: number, value: number, littleEndian?: boolean): void {
  view.setUint8(littleEndian ? offset + 2 : offset, value >>> 16);
  view.setUint16(littleEndian ? offset : offset + 1, value, littleEndian);
}
