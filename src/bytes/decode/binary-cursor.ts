import { BLOCK_SIZE } from '../../base/blocks.js';
import { Bytes, copyOf, partOf } from '../../base/views.js';
import { toDecoder } from '../arguments.js';
import { BaseCursor } from './base-cursor.js';
import { type Delimiter, toDelimiter } from './search.js';

/** Eight bytes of seven bits each hold every safe integer. */
const MAX_VARINT_LENGTH = 8;
/** Ten bytes of seven bits each hold 64 bits. */
const MAX_BIG_VARINT_LENGTH = 10;
/** For the numbers that cannot be put together by shifts. */
const numberView = new DataView(new ArrayBuffer(8));

/** The reads of a ByteCursor that yield numbers and bytes. */
export class BinaryCursor extends BaseCursor {
  /** The bytes before this index may have been changed through `peekView`, since they were copied or decoded ahead. */
  protected peekedEnd = 0;
  /** The buffer under `bytes` and their offset in it, once a view has needed them. The getters are slow. */
  private buffer: ArrayBuffer | undefined = undefined;
  private byteOffset = 0;
  /**
   * To allocate a buffer costs more than to copy thousands of bytes, so `readBytes` hands out parts of one copy of the
   * bytes from `copyStart`. Those before `copyNext` have been handed out, and are never handed out again.
   */
  private copy: Uint8Array<ArrayBuffer> | undefined = undefined;
  private copyBuffer: ArrayBuffer | undefined = undefined;
  private copyStart = 0;
  private copyNext = 0;
  /** How much the next copy may hold, unless one result needs more. */
  private copySize = BLOCK_SIZE;
  /** It is false once the caller has transferred a copy, and so detached all the messages in it. */
  private sharesCopies = true;

  override forget(): void {
    super.forget();
    this.noticeTransfer();
    this.peekedEnd = 0;
    this.buffer = this.copy = this.copyBuffer = undefined;
  }

  /** Makes the copies start small, because most of the bytes may never be read. */
  expectOneMessage(): void {
    this.copySize = 0;
  }

  peekUint8(offset = 0): number {
    if (typeof offset !== 'number' || offset >>> 0 !== offset) this.checkLength(offset, 'offset');
    if (offset >= this.end - this.index) this.require(offset + 1);
    return this.bytes[this.index + offset];
  }

  readUint8(): number {
    return this.bytes[this.advance(1)];
  }

  readInt8(): number {
    return (this.readUint8() << 24) >> 24;
  }

  readUint16(littleEndian?: boolean): number {
    const { bytes } = this;
    const index = this.advance(2);
    return littleEndian ? bytes[index] | (bytes[index + 1] << 8) : (bytes[index] << 8) | bytes[index + 1];
  }

  readInt16(littleEndian?: boolean): number {
    return (this.readUint16(littleEndian) << 16) >> 16;
  }

  readUint24(littleEndian?: boolean): number {
    const { bytes } = this;
    const index = this.advance(3);
    const middle = bytes[index + 1] << 8;
    return littleEndian
      ? bytes[index] | middle | (bytes[index + 2] << 16)
      : (bytes[index] << 16) | middle | bytes[index + 2];
  }

  readUint32(littleEndian?: boolean): number {
    return this.readInt32(littleEndian) >>> 0;
  }

  readInt32(littleEndian?: boolean): number {
    const { bytes } = this;
    const index = this.advance(4);
    return littleEndian
      ? bytes[index] | (bytes[index + 1] << 8) | (bytes[index + 2] << 16) | (bytes[index + 3] << 24)
      : (bytes[index] << 24) | (bytes[index + 1] << 16) | (bytes[index + 2] << 8) | bytes[index + 3];
  }

  readFloat32(littleEndian?: boolean): number {
    return this.readNumberView(4).getFloat32(0, littleEndian);
  }

  readFloat64(littleEndian?: boolean): number {
    return this.readNumberView(8).getFloat64(0, littleEndian);
  }

  readBigUint64(littleEndian?: boolean): bigint {
    return this.readNumberView(8).getBigUint64(0, littleEndian);
  }

  readBigInt64(littleEndian?: boolean): bigint {
    return this.readNumberView(8).getBigInt64(0, littleEndian);
  }

  readVarint(): number {
    let value = 0;
    for (let count = 0, weight = 1; count < MAX_VARINT_LENGTH; count++, weight *= 0x80) {
      const byte = this.readUint8();
      value += (byte & 0x7f) * weight;
      if (value > Number.MAX_SAFE_INTEGER) throw this.invalidVarint('greater than 2^53 - 1, which needs readBigVarint');
      if (byte < 0x80) return value;
    }
    throw this.invalidVarint(`longer than ${MAX_VARINT_LENGTH} bytes, which needs readBigVarint`);
  }

  readBigVarint(): bigint {
    // The halves are numbers, since each step with a bigint allocates. The low one takes four bytes, or 28 bits.
    let [low, high] = [0, 0];
    for (let count = 0; count < MAX_BIG_VARINT_LENGTH; count++) {
      const byte = this.readUint8();
      if (count < 4) low |= (byte & 0x7f) << (7 * count);
      else high += (byte & 0x7f) * 2 ** (7 * count - 28);
      if (high >= 2 ** 36) throw this.invalidVarint('greater than 2^64 - 1');
      if (byte < 0x80) return high === 0 ? BigInt(low) : (BigInt(high) << BigInt(28)) | BigInt(low);
    }
    throw this.invalidVarint(`longer than ${MAX_BIG_VARINT_LENGTH} bytes`);
  }

  readBytes(length: number): Uint8Array<ArrayBuffer> {
    return this.copyAt(this.advanceBy(length), length);
  }

  readView(length: number): Uint8Array<ArrayBuffer> {
    return this.viewAt(this.advanceBy(length), length);
  }

  peekView(length: number): Uint8Array<ArrayBuffer> {
    this.index = this.advanceBy(length);
    this.peekedEnd = Math.max(this.peekedEnd, this.index + length);
    return this.viewAt(this.index, length);
  }

  readUntil(delimiter: Uint8Array | string): Uint8Array<ArrayBuffer> {
    const prepared = toDelimiter(delimiter);
    const length = this.measure(prepared, false);
    return this.copyAt(this.advance(length + prepared.bytes.length), length);
  }

  distanceTo(delimiter: Uint8Array | string): number {
    return this.measure(toDelimiter(delimiter), false);
  }

  /** Reads as a ByteReader's `readUntil` does. It is not part of the public cursor. */
  readDelimited(delimiter: Delimiter, requireDelimiter: boolean): Uint8Array<ArrayBuffer> {
    const length = this.measure(delimiter, !requireDelimiter);
    return copyOf(this.bytes, this.advance(Math.min(length + delimiter.bytes.length, this.remaining)), length);
  }

  readFrame<T>(length: number, decoder: (frame: this) => T): T {
    toDecoder(decoder, "The frame's decoder");
    const { end, available, isInFrame } = this;
    const frameStart = this.advanceBy(length);
    this.index = frameStart;
    this.end = this.available = frameStart + length;
    this.isInFrame = true;
    try {
      return decoder(this);
    } finally {
      this.index = frameStart + length;
      this.end = end;
      this.available = available;
      this.isInFrame = isInFrame;
    }
  }

  skip(length: number): void {
    this.advanceBy(length);
  }

  /** Returns the distance to `delimiter` or, if that is optional and missing, to the end. */
  private measure(delimiter: Delimiter, isOptional: boolean): number {
    const action = 'read up to the delimiter';
    const { length } = delimiter.bytes;
    const found = this.search(delimiter, length, isOptional, action);
    const end = found < 0 ? this.available : found;
    this.admit(end, found < 0 ? end : end + length, action);
    return end - this.index;
  }

  private copyAt(index: number, length: number): Uint8Array<ArrayBuffer> {
    const { copy } = this;
    if (length === 0) return new Bytes(0);
    if (copy === undefined || index < this.copyNext || index + length > this.copyStart + copy.length) {
      this.noticeTransfer();
      if (!this.sharesCopies || length > BLOCK_SIZE / 2) return copyOf(this.bytes, index, length);
      const size = Math.max(this.copySize, length);
      this.copySize = Math.min(4 * size, BLOCK_SIZE);
      if (size === length) return copyOf(this.bytes, index, length);
      this.copy = copyOf(this.bytes, index, Math.min(this.arrived - index, size));
      this.copyBuffer = this.copy.buffer;
      this.copyStart = index;
    } else if (index < this.peekedEnd) {
      copy.set(partOf(this.bytes, index, length), index - this.copyStart);
    }
    this.copyNext = index + length;
    return new Bytes(this.copyBuffer!, index - this.copyStart, length);
  }

  private viewAt(index: number, length: number): Uint8Array<ArrayBuffer> {
    if (length === 0) return new Bytes(0);
    if (this.buffer === undefined) {
      this.buffer = this.bytes.buffer as ArrayBuffer;
      this.byteOffset = this.bytes.byteOffset;
    }
    this.hasViews = true;
    return new Bytes(this.buffer, this.byteOffset + index, length);
  }

  private invalidVarint(cause: string): Error {
    return this.invalid('read the varint', `it is ${cause}`);
  }

  private readNumberView(length: number): DataView {
    const index = this.advance(length);
    for (let offset = 0; offset < length; offset++) numberView.setUint8(offset, this.bytes[index + offset]);
    return numberView;
  }

  private noticeTransfer(): void {
    if (this.copy?.length === 0) this.sharesCopies = false;
  }
}
