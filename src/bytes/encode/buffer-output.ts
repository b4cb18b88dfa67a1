import { cannot, mustBe } from '../../base/errors.js';
import { isObject } from '../../base/intrinsics.js';
import { typedLength } from '../../base/views.js';
import { givenBytes } from '../arguments.js';
import type { ByteOutput } from './byte-output.js';
import { type CallbackRole, checkBigInt, checkCallback, checkInteger, checkNumber, checkResult } from './checks.js';
import { fillFixed, fillVarint, type FramePrefix, prefixLength } from './frame-prefix.js';
import { encodeBigVarint, encodeVarint, MAX_BIG_VARINT_SIZE, setUint24, varintSize } from './integers.js';
import { appendUtf8 } from './utf8.js';
import type { WriteBuffer } from './write-buffer.js';

const FRAME_BODY: CallbackRole = { name: 'body', action: 'write the frame' };
const PATCHED_BODY: CallbackRole = { name: 'body', action: 'write and patch the message' };
const PATCH: CallbackRole = { name: 'patch', action: 'write and patch the message' };

/** The one implementation of {@link ByteOutput}, which `encodeBytes` uses and `ByteWriter` extends. */
export class BufferOutput implements ByteOutput {
  readonly #buffer: WriteBuffer;

  /** @internal */
  constructor(buffer: WriteBuffer) {
    this.#buffer = buffer;
  }

  writeUint8(value: number): this {
    checkInteger(value, 0, 0xff);
    const offset = this.#buffer.append(1);
    this.#buffer.view.setUint8(offset, value);
    return this;
  }

  writeInt8(value: number): this {
    checkInteger(value, -0x80, 0x7f);
    return this.writeUint8(value & 0xff);
  }

  writeUint16(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffff);
    const offset = this.#buffer.append(2);
    this.#buffer.view.setUint16(offset, value, littleEndian);
    return this;
  }

  writeInt16(value: number, littleEndian?: boolean): this {
    checkInteger(value, -0x8000, 0x7fff);
    return this.writeUint16(value & 0xffff, littleEndian);
  }

  writeUint24(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffffff);
    const offset = this.#buffer.append(3);
    setUint24(this.#buffer.view, offset, value, littleEndian);
    return this;
  }

  writeUint32(value: number, littleEndian?: boolean): this {
    checkInteger(value, 0, 0xffffffff);
    const offset = this.#buffer.append(4);
    this.#buffer.view.setUint32(offset, value, littleEndian);
    return this;
  }

  writeInt32(value: number, littleEndian?: boolean): this {
    checkInteger(value, -0x80000000, 0x7fffffff);
    return this.writeUint32(value >>> 0, littleEndian);
  }

  writeFloat32(value: number, littleEndian?: boolean): this {
    checkNumber(value);
    if (Number.isFinite(value) && !Number.isFinite(Math.fround(value))) {
      throw mustBe('The value', 'within the range of a 32-bit float', value, RangeError);
    }
    const offset = this.#buffer.append(4);
    this.#buffer.view.setFloat32(offset, value, littleEndian);
    return this;
  }

  writeFloat64(value: number, littleEndian?: boolean): this {
    checkNumber(value);
    const offset = this.#buffer.append(8);
    this.#buffer.view.setFloat64(offset, value, littleEndian);
    return this;
  }

  writeBigUint64(value: bigint, littleEndian?: boolean): this {
    checkBigInt(value, false);
    const offset = this.#buffer.append(8);
    this.#buffer.view.setBigUint64(offset, value, littleEndian);
    return this;
  }

  writeBigInt64(value: bigint, littleEndian?: boolean): this {
    checkBigInt(value, true);
    return this.writeBigUint64(BigInt.asUintN(64, value), littleEndian);
  }

  writeVarint(value: number): this {
    checkInteger(value, 0, Number.MAX_SAFE_INTEGER);
    const offset = this.#buffer.append(varintSize(value));
    encodeVarint(value, this.#buffer.bytes, offset);
    return this;
  }

  writeBigVarint(value: bigint): this {
    checkBigInt(value, false);
    const offset = this.#buffer.reserve(MAX_BIG_VARINT_SIZE);
    this.#buffer.end = encodeBigVarint(value, this.#buffer.bytes, offset);
    return this;
  }

  writeBytes(bytes: ArrayBufferView): this {
    const given = givenBytes(bytes, 'The bytes to write');
    // A `length` property could claim more than is copied, and the old bytes of a pooled block would fill the gap.
    const offset = this.#buffer.append(typedLength(given));
    this.#buffer.bytes.set(given, offset);
    return this;
  }

  writeText(text: string): this {
    if (typeof text !== 'string') throw mustBe('The text', 'a string', text);
    appendUtf8(this.#buffer, text);
    return this;
  }

  writeFrame(prefix: FramePrefix, body: () => void): this {
    if (!isObject(prefix)) throw mustBe('The prefix', 'an object such as { size: 4 }', prefix);
    const { size, littleEndian, includesPrefix } = prefix;
    const reserved = prefixLength(size);
    checkCallback(body, FRAME_BODY);
    const buffer = this.#buffer;
    const start = buffer.startFrame(reserved);
    try {
      checkResult(body(), this, FRAME_BODY);
      buffer.assertWritable();
      if (size === 'varint') fillVarint(buffer, start, includesPrefix);
      else fillFixed(buffer, start, size, littleEndian, includesPrefix);
    } catch (error) {
      buffer.truncate(start);
      throw error;
    } finally {
      buffer.endFrame();
    }
    return this;
  }

  writeAndPatch(body: () => unknown, patch: (written: Uint8Array) => void): this {
    checkCallback(body, PATCHED_BODY);
    checkCallback(patch, PATCH);
    const buffer = this.#buffer;
    const start = buffer.startFrame(0);
    try {
      checkResult(body(), this, PATCHED_BODY);
      buffer.assertWritable();
      // It gets a copy, since the `buffer` of a view would show it pooled memory, with the bytes of other streams.
      const written = buffer.bytes.slice(buffer.offsetOf(start), buffer.end);
      const { length } = written;
      checkResult(patch(written), this, PATCH);
      buffer.assertWritable();
      if (typedLength(written) !== length) throw cannot(PATCH.action, 'its patch has detached the bytes');
      if (length > 0) buffer.bytes.set(written, buffer.offsetOf(start));
    } catch (error) {
      buffer.truncate(start);
      throw error;
    } finally {
      buffer.endFrame();
    }
    return this;
  }
}
