// The encodings of integers that DataView lacks. The caller makes room for the bytes.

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

/** The most bytes that a varint of 64 bits takes. */
export const MAX_BIG_VARINT_SIZE = 10;

/** Writes a bigint as unsigned LEB128 from `offset` on, and returns where it ends. */
export function encodeBigVarint(value: bigint, bytes: Uint8Array, offset: number): number {
  for (; value >= 0x80n; value >>= 7n) bytes[offset++] = 0x80 | Number(value & 0x7fn);
  bytes[offset] = Number(value);
  return offset + 1;
}

/** Writes `value` as three bytes, in the manner of DataView's own methods. */
export function setUint24(view: DataView, offset: number, value: number, littleEndian?: boolean): void {
  view.setUint8(littleEndian ? offset + 2 : offset, value >>> 16);
  view.setUint16(littleEndian ? offset : offset + 1, value, littleEndian);
}
