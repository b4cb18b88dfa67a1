import { slotReader } from './intrinsics.js';

export const Bytes = Uint8Array;
export const { isView } = ArrayBuffer;

export interface ViewType {
  new (buffer: ArrayBuffer, offset: number, length: number): ArrayBufferView;
  BYTES_PER_ELEMENT?: number;
}

/** Where a view lies, read from its internal slots, which own properties and subclasses cannot disguise. */
export interface Region {
  buffer: ArrayBuffer;
  offset: number;
  length: number;
}

/** `bytes` from `start` to `end`. */
export interface ByteRange {
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
}

const typedArray: object = Object.getPrototypeOf(Bytes.prototype);
/** The name of a typed array's built-in class, and `undefined` for any other value. */
export const typedName = slotReader<string | undefined>(typedArray, Symbol.toStringTag);
const typedBuffer = slotReader<ArrayBuffer>(typedArray, 'buffer');
const typedOffset = slotReader<number>(typedArray, 'byteOffset');
/** The byte length of a typed array, which own properties and subclasses cannot disguise. */
export const typedLength = slotReader<number>(typedArray, 'byteLength');
const dataBuffer = slotReader<ArrayBuffer>(DataView.prototype, 'buffer');
const dataOffset = slotReader<number>(DataView.prototype, 'byteOffset');
const dataLength = slotReader<number>(DataView.prototype, 'byteLength');

/** Whether `value` is a Uint8Array or a Buffer, of any realm. */
export function isBytes(value: unknown): value is Uint8Array {
  return typedName(value) === 'Uint8Array';
}

/** The length of a detached buffer is 0. Throws for a SharedArrayBuffer. */
export const byteLengthOf: (buffer: ArrayBuffer) => number = slotReader(ArrayBuffer.prototype, 'byteLength');

/** A detached view has a length of 0. */
export function regionOf(view: ArrayBufferView): Region {
  if (typedName(view) !== undefined) {
    return { buffer: typedBuffer(view), offset: typedOffset(view), length: typedLength(view) };
  }
  const buffer = dataBuffer(view);
  try {
    return { buffer, offset: dataOffset(view), length: dataLength(view) };
  } catch {
    // These getters throw where those of a typed array give 0.
    return { buffer, offset: 0, length: 0 };
  }
}

/** A plain Uint8Array over part of `bytes`, whatever subclass that is. */
export function partOf(bytes: Uint8Array, start: number, length: number): Uint8Array {
  return new Bytes(bytes.buffer, bytes.byteOffset + start, length);
}

/** Returns a copy of part of `bytes`, in a buffer of exactly its size. A Buffer's own `slice` would not copy. */
export function copyOf(bytes: Uint8Array, start: number, length: number): Uint8Array<ArrayBuffer> {
  return new Bytes(partOf(bytes, start, length));
}

/** Returns `bytes`, or a copy if their memory is shared or resizable. Browsers decode no such memory. */
export function plainBytesOf(bytes: Uint8Array): Uint8Array {
  const { buffer } = bytes;
  return buffer instanceof ArrayBuffer && !buffer.resizable ? bytes : new Bytes(bytes);
}
