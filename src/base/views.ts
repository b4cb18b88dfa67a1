import { apply, getterOf } from './intrinsics.js';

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
  type: ViewType;
}

const typedArray: object = Object.getPrototypeOf(Bytes.prototype);
const typedName = getterOf<string | undefined>(typedArray, Symbol.toStringTag);
const typedBuffer = getterOf<ArrayBuffer>(typedArray, 'buffer');
const typedOffset = getterOf<number>(typedArray, 'byteOffset');
const typedLength = getterOf<number>(typedArray, 'byteLength');
const dataBuffer = getterOf<ArrayBuffer>(DataView.prototype, 'buffer');
const dataOffset = getterOf<number>(DataView.prototype, 'byteOffset');
const dataLength = getterOf<number>(DataView.prototype, 'byteLength');
const bufferLength = getterOf<number>(ArrayBuffer.prototype, 'byteLength');

const viewTypes: Record<string, ViewType> = { DataView };
for (const kind of 'Int8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float16 Float32 Float64 BigInt64 BigUint64'.split(
  ' ',
)) {
  viewTypes[`${kind}Array`] = (globalThis as unknown as Record<string, ViewType>)[`${kind}Array`];
}

/** Whether `value` is a Uint8Array or a Buffer, of any realm. */
export function isBytes(value: unknown): value is Uint8Array {
  return apply(typedName, value, []) === 'Uint8Array';
}

/** The length of a detached buffer is 0. Throws for a SharedArrayBuffer. */
export function byteLengthOf(buffer: ArrayBuffer): number {
  return apply(bufferLength, buffer, []);
}

/** A detached view has a length of 0. */
export function regionOf(view: ArrayBufferView): Region {
  const name = apply(typedName, view, []);
  if (name !== undefined) {
    return {
      buffer: apply(typedBuffer, view, []),
      offset: apply(typedOffset, view, []),
      length: apply(typedLength, view, []),
      type: name === 'Uint8Array' ? Bytes : viewTypes[name],
    };
  }
  const buffer = apply(dataBuffer, view, []);
  const type = viewTypes.DataView;
  try {
    return { buffer, offset: apply(dataOffset, view, []), length: apply(dataLength, view, []), type };
  } catch {
    // These getters throw where those of a typed array give 0.
    return { buffer, offset: 0, length: 0, type };
  }
}

/** A plain Uint8Array over part of `bytes`, whatever subclass that is. */
export function partOf(bytes: Uint8Array, start: number, length: number): Uint8Array {
  return new Bytes(bytes.buffer, bytes.byteOffset + start, length);
}
