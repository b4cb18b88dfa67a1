import { cannot, mustBe } from '../base/errors.js';
import { isObject } from '../base/intrinsics.js';
import { encodeVarint, setUint24, varintSize } from './encode.js';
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

/** Returns a checked copy of a prefix, which the frame's body cannot change. */
export function toPrefix(given: FramePrefix): FramePrefix {
  if (!isObject(given)) throw mustBe('The prefix', 'an object such as { size: 4 }', given);
  const { size, littleEndian, includesPrefix } = given;
  if (size !== 4 && size !== 2 && size !== 1 && size !== 3 && size !== 'varint') {
    throw mustBe(
      "The prefix's `size`",
      "1, 2, 3, 4 or 'varint'",
      size,
      typeof size === 'number' ? RangeError : TypeError,
    );
  }
  return { size, littleEndian, includesPrefix };
}

/** Sets bytes aside for a prefix, and returns where they start. A varint gets one, and more later if it needs them. */
export function appendPrefix(buffer: WriteBuffer, { size }: FramePrefix): number {
  return buffer.append(size === 'varint' ? 1 : size);
}

/** Writes the length of the frame that reaches from `start` to the end of `buffer`. */
export function fillPrefix(buffer: WriteBuffer, prefix: FramePrefix, start: number): void {
  const { size, littleEndian, includesPrefix } = prefix;
  if (size === 'varint') return fillVarint(buffer, start, includesPrefix);
  const length = buffer.length - start - (includesPrefix ? 0 : size);
  if (length > MAX_LENGTHS[size]) throw tooLong(length, size);
  const { view } = buffer;
  if (size === 4) view.setUint32(start, length, littleEndian);
  else if (size === 3) setUint24(view, start, length, littleEndian);
  else if (size === 2) view.setUint16(start, length, littleEndian);
  else view.setUint8(start, length);
}

function fillVarint(buffer: WriteBuffer, start: number, includesPrefix?: boolean): void {
  const bodyLength = buffer.length - start - 1;
  let size = varintSize(bodyLength);
  // Counting itself can make the prefix one byte longer.
  if (includesPrefix) size = varintSize(bodyLength + size);
  if (size > 1) {
    const end = buffer.append(size - 1);
    buffer.bytes.copyWithin(start + size, start + 1, end);
  }
  encodeVarint(includesPrefix ? bodyLength + size : bodyLength, buffer.bytes, start);
}

function tooLong(length: number, size: number): Error {
  const cause = `its length is ${length}, and a ${size}-byte prefix holds at most ${MAX_LENGTHS[size]}`;
  return cannot('write the frame', cause, RangeError);
}
