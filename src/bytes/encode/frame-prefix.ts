import { cannot, mustBe } from '../../base/errors.js';
import { encodeVarint, setUint24, varintSize } from './integers.js';
import type { WriteBuffer } from './write-buffer.js';

/** How `writeFrame` writes the length in front of a frame's body. */
export interface FramePrefix {
  /** The bytes that the length takes as an unsigned number, or `'varint'` for as few as unsigned LEB128 needs. */
  size: 1 | 2 | 3 | 4 | 'varint';
  /** Whether the least significant byte comes first. False by default. A varint ignores it. */
  littleEndian?: boolean;
  /** Whether the length counts the prefix's own bytes, as PostgreSQL's does. False by default. */
  includesPrefix?: boolean;
}

const MAX_LENGTHS = [0, 0xff, 0xffff, 0xffffff, 0xffffffff];

/** Checks a prefix's `size`, and returns how many bytes to set aside. A varint gets one, and more later if it needs them. */
export function prefixLength(size: FramePrefix['size']): number {
  if (size === 4 || size === 2 || size === 1 || size === 3) return size;
  if (size === 'varint') return 1;
  throw mustBe(
    "The prefix's `size`",
    "1, 2, 3, 4 or 'varint'",
    size,
    typeof size === 'number' ? RangeError : TypeError,
  );
}

/** Writes, in `size` bytes, the length of the frame that reaches from the position `start` to the end of `buffer`. */
export function fillFixed(
  buffer: WriteBuffer,
  start: number,
  size: number,
  littleEndian?: boolean,
  includesPrefix?: boolean,
): void {
  const length = buffer.length - start - (includesPrefix ? 0 : size);
  if (length > MAX_LENGTHS[size]) throw tooLong(length, size);
  const { view } = buffer;
  const offset = buffer.offsetOf(start);
  if (size === 4) view.setUint32(offset, length, littleEndian);
  else if (size === 3) setUint24(view, offset, length, littleEndian);
  else if (size === 2) view.setUint16(offset, length, littleEndian);
  else view.setUint8(offset, length);
}

/** Writes the length of the frame at the position `start` as a varint, and moves the body if that needs more room. */
export function fillVarint(buffer: WriteBuffer, start: number, includesPrefix?: boolean): void {
  const bodyLength = buffer.length - start - 1;
  let size = varintSize(bodyLength);
  // Counting itself can make the prefix one byte longer.
  if (includesPrefix) size = varintSize(bodyLength + size);
  const end = buffer.append(size - 1);
  const offset = buffer.offsetOf(start);
  if (size > 1) buffer.bytes.copyWithin(offset + size, offset + 1, end);
  encodeVarint(includesPrefix ? bodyLength + size : bodyLength, buffer.bytes, offset);
}

function tooLong(length: number, size: number): Error {
  const cause = `its length is ${length}, and a ${size}-byte prefix holds at most ${MAX_LENGTHS[size]}`;
  return cannot('write the frame', cause, RangeError);
}
