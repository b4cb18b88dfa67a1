import type { FramePrefix } from './frame-prefix.js';

/**
 * The methods that write numbers, text and frames. `encodeBytes` gives its body one, and a `ByteWriter` is one, so a
 * function that takes a ByteOutput encodes for both.
 *
 * Each method is synchronous and returns the output, so calls can be chained. A call that throws writes nothing. Numbers
 * are big-endian unless `littleEndian` is true. One that does not fit its type throws a RangeError, and a value of
 * another type a TypeError.
 */
export interface ByteOutput {
  /** Writes a whole number from 0 to 255 as one byte. */
  writeUint8(value: number): this;
  /** Writes a whole number from -128 to 127 as one byte. */
  writeInt8(value: number): this;
  /** Writes a whole number from 0 to 65,535 as two bytes. */
  writeUint16(value: number, littleEndian?: boolean): this;
  /** Writes a whole number from -32,768 to 32,767 as two bytes. */
  writeInt16(value: number, littleEndian?: boolean): this;
  /** Writes a whole number from 0 to 2 ** 24 - 1 as three bytes. */
  writeUint24(value: number, littleEndian?: boolean): this;
  /** Writes a whole number from 0 to 2 ** 32 - 1 as four bytes. */
  writeUint32(value: number, littleEndian?: boolean): this;
  /** Writes a whole number from -(2 ** 31) to 2 ** 31 - 1 as four bytes. */
  writeInt32(value: number, littleEndian?: boolean): this;
  /** Writes the nearest 32-bit float. NaN and the infinities are allowed, but not a finite number that rounds to one. */
  writeFloat32(value: number, littleEndian?: boolean): this;
  /** Writes any number as a 64-bit float. */
  writeFloat64(value: number, littleEndian?: boolean): this;
  /** Writes a bigint from 0 to 2 ** 64 - 1 as eight bytes. */
  writeBigUint64(value: bigint, littleEndian?: boolean): this;
  /** Writes a bigint from -(2 ** 63) to 2 ** 63 - 1 as eight bytes. */
  writeBigInt64(value: bigint, littleEndian?: boolean): this;
  /** Writes a whole number from 0 to 2 ** 53 - 1 as unsigned LEB128, the varint of Protocol Buffers: 1 to 8 bytes. */
  writeVarint(value: number): this;
  /**
   * Writes a bigint from 0 to 2 ** 64 - 1 as unsigned LEB128: 1 to 10 bytes. For a negative `int32` or `int64` of
   * Protocol Buffers, pass `BigInt.asUintN(64, value)`.
   */
  writeBigVarint(value: bigint): this;
  /** Writes a copy of the bytes of any view, so the caller may reuse them at once. */
  writeBytes(bytes: ArrayBufferView): this;
  /** Writes a string as UTF-8, with no length or terminator. A lone surrogate becomes U+FFFD, as in TextEncoder. */
  writeText(text: string): this;
  /**
   * Calls `body`, and puts the length of all that it writes in front of those bytes. Frames may be nested.
   * @param body Must be synchronous, and may not call a ByteWriter's `flush`, `close` or `releaseLock`.
   * @throws What `body` throws, or a RangeError if the length does not fit the prefix. Then none of the frame is written.
   */
  writeFrame(prefix: FramePrefix, body: () => void): this;
  /**
   * Calls `body`, and then `patch` with all the bytes that `body` wrote. What `patch` changes in them is written in their
   * place. This serves checksums, masks, and lengths that `writeFrame` cannot express. Both may be nested in each other.
   * @param body Must be synchronous, and may not call a ByteWriter's `flush`, `close` or `releaseLock`.
   * @param patch The same holds for it. Its view is valid until it returns. What it writes to the output follows the body.
   * @throws What `body` or `patch` throws. Then nothing that either wrote is written.
   * @example
   * ```js
   * const bytes = encodeBytes((output) =>
   *   output.writeAndPatch(
   *     () => output.writeUint8(0).writeText('ab'),
   *     (written) => (written[0] = written.reduce((sum, byte) => sum ^ byte)),
   *   ),
   * );
   * console.log(bytes.join()); // 3,97,98
   * ```
   */
  writeAndPatch(body: () => unknown, patch: (written: Uint8Array) => void): this;
}
