import type { NativeWritable } from '../../api/foreign-writable.js';
import { toDictionary } from '../../api/webidl.js';
import type { ByteChunk } from '../../base/chunk.js';
import { cannot, mustBe } from '../../base/errors.js';
import { isObject } from '../../base/intrinsics.js';
import { typedLength } from '../../base/views.js';
import { givenBytes, toLength } from '../arguments.js';
import { BatchSender } from './batch-sender.js';
import { encodeUtf8, encodeVarint, MAX_UTF8_PER_UNIT, nativeEncoder, setUint24, varintSize } from '../encode/encode.js';
import { fillFixed, fillVarint, type FramePrefix, prefixLength } from '../encode/frame-prefix.js';
import type { WriteBuffer } from '../encode/write-buffer.js';

/** The options of a {@link ByteWriter}. */
export interface ByteWriterOptions {
  /** How many bytes may await the sink before `ready` waits too. 60 KiB by default. It never refuses a write. */
  highWaterMark?: number;
}

/** A little less than a pooled block, so that the message that crosses the mark usually still fits in the block. */
const DEFAULT_HIGH_WATER_MARK = 60 * 1024;
/** Below this many code units, a loop is faster than a call to TextEncoder. */
const MIN_NATIVE_TEXT = 48;

function checkInteger(value: number, min: number, max: number): void {
  if (!(Number.isInteger(value) && value >= min && value <= max)) throw badInteger(value, min, max);
}

function badInteger(value: unknown, min: number, max: number): Error {
  const Type = typeof value === 'number' ? RangeError : TypeError;
  return mustBe('The value', `a whole number from ${min} to ${max}`, value, Type);
}

function checkBigInt(value: bigint, signed: boolean): void {
  if (typeof value !== 'bigint') throw mustBe('The value', 'a bigint', value);
  if (value === (signed ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value))) return;
  throw mustBe(
    'The value',
    signed ? 'from -(2n ** 63n) to 2n ** 63n - 1n' : 'from 0n to 2n ** 64n - 1n',
    value,
    RangeError,
  );
}

function checkNumber(value: number): void {
  if (typeof value !== 'number') throw mustBe('The value', 'a number', value);
}

function asyncBody(): Error {
  return cannot('write the frame', 'its body must be synchronous. Await what it needs before calling writeFrame');
}

/**
 * Writes numbers, text and length-prefixed frames to a stream, synchronously. All that is written in one turn leaves
 * as one chunk, in a microtask, so there is no need to flush. A call that throws writes nothing.
 *
 * Numbers are big-endian unless `littleEndian` is true. One that does not fit its type throws a RangeError. After the
 * sink has failed, writes throw its error, and `ready`, `flush` and `close` reject with it.
 *
 * @example
 * ```js
 * const writer = new ByteWriter(new WritableStream({ write: (chunk) => console.log(chunk.join()) }));
 * for (const name of ['A', 'BC']) writer.writeFrame({ size: 2 }, () => writer.writeText(name));
 * await writer.close(); // 0,1,65,0,2,66,67
 * ```
 */
export class ByteWriter {
  readonly #sender: BatchSender;
  readonly #buffer: WriteBuffer;

  /**
   * Locks `stream`, which may be of this package, of the runtime, or of another implementation.
   * @throws A TypeError if it is locked already.
   */
  constructor(stream: NativeWritable<ByteChunk>, options?: ByteWriterOptions) {
    if (!isObject(stream) || typeof stream.getWriter !== 'function') {
      throw mustBe('The stream', 'a WritableStream (fromNodeWritable makes one of a Node stream)', stream);
    }
    const { highWaterMark = DEFAULT_HIGH_WATER_MARK } = toDictionary(options, 'The options');
    if (highWaterMark !== Infinity) toLength(highWaterMark, 'The option `highWaterMark`');
    if (stream.locked) throw cannot('make a ByteWriter', 'the writable stream is locked to a writer or a pipe');
    this.#sender = new BatchSender(stream, highWaterMark);
    this.#buffer = this.#sender.buffer;
  }

  /**
   * The high-water mark, less the bytes that the sink has yet to take. It is 0 after `close`, and null after a failure.
   * @throws A TypeError after `releaseLock`.
   */
  get desiredSize(): number | null {
    return this.#sender.desiredSize;
  }

  /** Resolves when `desiredSize` is above 0, or the sink has taken everything. Rejects if the stream fails. */
  get ready(): Promise<void> {
    return this.#sender.ready;
  }

  /** Writes a whole number from 0 to 255 as one byte. */
  writeUint8(value: number): this {
    checkInteger(value, 0, 0xff);
    const offset = this.#buffer.append(1);
    this.#buffer.view.setUint8(offset, value);
    return this;
  }

  /** Writes a whole number from -128 to 127 as one byte. */
  writeInt8(value: number): this {
    checkInteger(value, -0x80, 0x7f);
    return this.writeUint8(value & 0xff);
  }

  /** Writes a whole number from 0 to 65,535 as two bytes. */
  writeUint16(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffff);
    const offset = this.#buffer.append(2);
    this.#buffer.view.setUint16(offset, value, littleEndian);
    return this;
  }

  /** Writes a whole number from -32,768 to 32,767 as two bytes. */
  writeInt16(value: number, littleEndian?: boolean): this {
    checkInteger(value, -0x8000, 0x7fff);
    return this.writeUint16(value & 0xffff, littleEndian);
  }

  /** Writes a whole number from 0 to 2 ** 24 - 1 as three bytes. */
  writeUint24(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffffff);
    const offset = this.#buffer.append(3);
    setUint24(this.#buffer.view, offset, value, littleEndian);
    return this;
  }

  /** Writes a whole number from 0 to 2 ** 32 - 1 as four bytes. */
  writeUint32(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffffffff);
    const offset = this.#buffer.append(4);
    this.#buffer.view.setUint32(offset, value, littleEndian);
    return this;
  }

  /** Writes a whole number from -(2 ** 31) to 2 ** 31 - 1 as four bytes. */
  writeInt32(value: number, littleEndian?: boolean): this {
    checkInteger(value, -0x80000000, 0x7fffffff);
    return this.writeUint32(value >>> 0, littleEndian);
  }

  /** Writes the nearest 32-bit float. NaN and the infinities are allowed, but not a finite number that rounds to one. */
  writeFloat32(value: number, littleEndian?: boolean): this {
    checkNumber(value);
    if (Number.isFinite(value) && !Number.isFinite(Math.fround(value))) {
      throw mustBe('The value', 'within the range of a 32-bit float', value, RangeError);
    }
    const offset = this.#buffer.append(4);
    this.#buffer.view.setFloat32(offset, value, littleEndian);
    return this;
  }

  /** Writes any number as a 64-bit float. */
  writeFloat64(value: number, littleEndian?: boolean): this {
    checkNumber(value);
    const offset = this.#buffer.append(8);
    this.#buffer.view.setFloat64(offset, value, littleEndian);
    return this;
  }

  /** Writes a bigint from 0 to 2 ** 64 - 1 as eight bytes. */
  writeBigUint64(value: bigint, littleEndian?: boolean): this {
    checkBigInt(value, false);
    const offset = this.#buffer.append(8);
    this.#buffer.view.setBigUint64(offset, value, littleEndian);
    return this;
  }

  /** Writes a bigint from -(2 ** 63) to 2 ** 63 - 1 as eight bytes. */
  writeBigInt64(value: bigint, littleEndian?: boolean): this {
    checkBigInt(value, true);
    return this.writeBigUint64(BigInt.asUintN(64, value), littleEndian);
  }

  /** Writes a whole number from 0 to 2 ** 53 - 1 as unsigned LEB128, the varint of Protocol Buffers: 1 to 8 bytes. */
  writeVarint(value: number): this {
    checkInteger(value, 0, Number.MAX_SAFE_INTEGER);
    const offset = this.#buffer.append(varintSize(value));
    encodeVarint(value, this.#buffer.bytes, offset);
    return this;
  }

  /** Writes a copy of the bytes of any view, so the caller may reuse them at once. */
  writeBytes(bytes: ArrayBufferView): this {
    const given = givenBytes(bytes, 'The bytes to write');
    // A `length` property could claim more than is copied, and the old bytes of a pooled block would fill the gap.
    const offset = this.#buffer.append(typedLength(given));
    this.#buffer.bytes.set(given, offset);
    return this;
  }

  /** Writes a string as UTF-8, with no length or terminator. A lone surrogate becomes U+FFFD, as in TextEncoder. */
  writeText(text: string): this {
    if (typeof text !== 'string') throw mustBe('The text', 'a string', text);
    const buffer = this.#buffer;
    const encoder = text.length < MIN_NATIVE_TEXT ? undefined : nativeEncoder();
    if (encoder === undefined) {
      const offset = buffer.reserve(text.length * MAX_UTF8_PER_UNIT);
      buffer.end = encodeUtf8(text, buffer.bytes, offset);
      return this;
    }
    // Most text is ASCII, so the first attempt asks for one byte for each code unit. The second always fits.
    for (let size = text.length; ;) {
      const offset = buffer.reserve(size);
      const { read, written } = encoder.encodeInto(text, buffer.bytes.subarray(offset));
      if (read === text.length) {
        buffer.end = offset + written;
        return this;
      }
      size = written + (text.length - read) * MAX_UTF8_PER_UNIT;
    }
  }

  /**
   * Calls `body`, and puts the length of all that it writes in front of those bytes. Frames may be nested.
   * @param body Must be synchronous, and may not call `flush`, `close` or `releaseLock`.
   * @throws What `body` throws, or a RangeError if the length does not fit the prefix. Then none of the frame is written.
   */
  writeFrame(prefix: FramePrefix, body: () => void): this {
    if (!isObject(prefix)) throw mustBe('The prefix', 'an object such as { size: 4 }', prefix);
    const { size, littleEndian, includesPrefix } = prefix;
    const reserved = prefixLength(size);
    if (typeof body !== 'function') throw mustBe('The body', 'a function', body);
    // Such a function is not even started, since its writes after an `await` would land outside the frame.
    if ((body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction') throw asyncBody();
    const buffer = this.#buffer;
    const { frameStart: outerStart, length: start } = buffer;
    buffer.append(reserved);
    if (outerStart < 0) buffer.frameStart = start;
    try {
      const result: unknown = body();
      if (result !== this && isObject(result) && 'then' in result) throw asyncBody();
      // This throws if the body has aborted the writer or closed its connection.
      buffer.reserve(0);
      if (size === 'varint') fillVarint(buffer, start, includesPrefix);
      else fillFixed(buffer, start, size, littleEndian, includesPrefix);
    } catch (error) {
      buffer.truncate(start);
      throw error;
    } finally {
      buffer.frameStart = outerStart;
    }
    return this;
  }

  /** Sends what has been written now, without waiting for the turn's end, and resolves when the sink has taken it all. */
  flush(): Promise<void> {
    return this.#outsideFrame('flush').flush();
  }

  /** Sends what has been written, closes the stream, and resolves when the sink has closed. */
  close(): Promise<void> {
    return this.#outsideFrame('close').close();
  }

  /** Discards the bytes that the sink has not been given, and aborts the stream. Later writes throw `reason`. */
  abort(reason?: unknown): Promise<void> {
    return this.#sender.abort(reason);
  }

  /** Sends what has been written and unlocks the stream, so that the next writer's chunks come after those bytes. */
  releaseLock(): void {
    this.#outsideFrame('release the lock').release();
  }

  /** It throws where a promise would reject, so that the mistake reaches the caller of `writeFrame`. */
  #outsideFrame(action: string): BatchSender {
    if (this.#buffer.frameStart >= 0) throw cannot(action, 'the body of a frame is being written');
    return this.#sender;
  }
}
