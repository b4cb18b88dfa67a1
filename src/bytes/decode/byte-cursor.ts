import type { ByteChunk } from '../../base/chunk.js';

/**
 * Reads one message, synchronously, and is written as if all of its bytes had arrived.
 *
 * A read past the bytes that have arrived stops the decoder, even if it catches what was thrown. It is called again
 * from the same byte once enough are there, so it must change its own state only after its last read.
 *
 * Returning consumes what was read, and throwing consumes nothing. Returning `undefined` means that a part of a
 * message was read, and the decoder is called again for the next part. Returning without having read is an error.
 */
export type Decoder<T> = (input: ByteCursor) => T | undefined;

/** How bytes become text. */
export interface TextOptions {
  /** A `TextDecoder` label, such as `'windows-1252'`. The default is UTF-8. */
  encoding?: string;
  /** Makes invalid text an error with code `ERR_ENCODING_INVALID_ENCODED_DATA`. Otherwise invalid bytes become U+FFFD. */
  fatal?: boolean;
}

/** Where a line ends, and how it becomes text. */
export interface LineOptions extends TextOptions {
  /** Makes a byte-order mark ordinary bytes, which decide nothing. Use it for the lines of a protocol. */
  ignoreBOM?: boolean;
  /** Lets a CR without LF end a line too. Such a line is returned once the byte after the CR, or the end, has arrived. */
  loneCr?: boolean;
  /** Makes a last line without a line end an error. Otherwise it is returned as a line. */
  requireDelimiter?: boolean;
}

/**
 * A decoder's position in the bytes that have arrived. It is valid only during the decoder's call.
 * Numbers are big-endian unless `littleEndian` is true. One call of a decoder may read at most `maxBytes`.
 */
export interface ByteCursor {
  /** How many unread bytes have arrived, within `maxBytes`. Inside `readFrame`, how many are left of the frame. */
  readonly remaining: number;
  /** The position of the next byte. Under a ByteReader it is on the scale of the reader's `position`. */
  readonly position: number;
  /** Returns the byte that lies `offset` bytes ahead, by default the next one, and leaves it unread. */
  peekUint8(offset?: number): number;
  /** Returns the next `length` bytes, borrowed as those of `readView` are, and leaves them unread. */
  peekView(length: number): ByteChunk;
  /** Reads an unsigned 8-bit integer. */
  readUint8(): number;
  /** Reads a signed 8-bit integer. */
  readInt8(): number;
  /** Reads an unsigned 16-bit integer. */
  readUint16(littleEndian?: boolean): number;
  /** Reads a signed 16-bit integer. */
  readInt16(littleEndian?: boolean): number;
  /** Reads an unsigned 24-bit integer. */
  readUint24(littleEndian?: boolean): number;
  /** Reads an unsigned 32-bit integer. */
  readUint32(littleEndian?: boolean): number;
  /** Reads a signed 32-bit integer. */
  readInt32(littleEndian?: boolean): number;
  /** Reads a 32-bit floating-point number. */
  readFloat32(littleEndian?: boolean): number;
  /** Reads a 64-bit floating-point number. */
  readFloat64(littleEndian?: boolean): number;
  /** Reads an unsigned 64-bit integer. */
  readBigUint64(littleEndian?: boolean): bigint;
  /** Reads a signed 64-bit integer. */
  readBigInt64(littleEndian?: boolean): bigint;
  /**
   * Reads an unsigned LEB128 integer, the varint of Protocol Buffers.
   * @throws A `RangeError` if it has more than 8 bytes, or is greater than 2^53 - 1.
   */
  readVarint(): number;
  /**
   * Reads an unsigned LEB128 integer of up to 64 bits. `BigInt.asIntN(64, value)` makes a signed one of it.
   * @throws A `RangeError` if it has more than 10 bytes, or is greater than 2^64 - 1.
   */
  readBigVarint(): bigint;
  /**
   * Reads `length` bytes that the caller may keep. As with Node's pooled Buffers, their buffer may hold other messages,
   * though only of this stream. So copy them with `slice()` before you transfer them or enqueue them in a byte stream.
   */
  readBytes(length: number): ByteChunk;
  /**
   * Reads `length` bytes without copying them. Every view of a message is valid until `onMessage` has finished or, where
   * there is none, until the next call on the reader or its iterator. Its buffer never holds another stream's bytes, and
   * must not be transferred.
   */
  readView(length: number): ByteChunk;
  /** Returns the bytes before the next `delimiter`, as `readBytes` would, and moves past that too. A string is taken as UTF-8. */
  readUntil(delimiter: Uint8Array | string): ByteChunk;
  /** Reads `length` bytes as text. A byte-order mark is kept, as U+FEFF. */
  readText(length: number, options?: TextOptions): string;
  /**
   * Reads a line, and returns it without its LF or CRLF. A byte-order mark at the start of the stream is dropped, and
   * decides the encoding of every line. The end of the stream, or of the frame, ends a last line that is not empty.
   */
  readLine(options?: LineOptions): string;
  /** Returns how many bytes come before the next `delimiter`, and reads nothing. A string is taken as UTF-8. */
  distanceTo(delimiter: Uint8Array | string): number;
  /**
   * Waits for `length` bytes, calls `decoder` once to read them, and skips what it leaves.
   * @returns What `decoder` returns.
   * @throws A `RangeError` with code `ERR_BUFFER_OUT_OF_BOUNDS` if `decoder` reads past the frame.
   */
  readFrame<T>(length: number, decoder: (frame: ByteCursor) => T): T;
  /** Moves past `length` bytes. They must arrive first, so use the reader's own `skip` for a large body. */
  skip(length: number): void;
}
