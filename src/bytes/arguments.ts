import { toSignal } from '../base/abort.js';
import { cannot, mustBe } from '../base/errors.js';
import { Bytes, isBytes, isView, regionOf } from '../base/views.js';
import { toDictionary } from '../base/dictionary.js';

/** The options of every call that may have to wait. */
export interface WaitOptions {
  /** Stops the wait. The call rejects with the signal's reason and consumes nothing. */
  signal?: AbortSignal;
}

/** What a reader or a parser may hold for one call, unless it is told otherwise. */
export const DEFAULT_MAX_BYTES = 16 * 2 ** 20;

export function signalOf(options: WaitOptions | undefined): AbortSignal | undefined {
  return options === undefined ? undefined : toSignal(toDictionary(options, 'The options').signal);
}

export function toLength(value: unknown, what: string, min = 0): number {
  if (Number.isSafeInteger(value) && (value as number) >= min) return value as number;
  throw mustBe(what, `a whole number of ${min} or more`, value, typeof value === 'number' ? RangeError : TypeError);
}

export function toFunction<T>(value: T, what: string): T {
  if (typeof value !== 'function') throw mustBe(what, 'a function', value);
  return value;
}

/** Checks a caller's decoder. An async one would turn what stops it into an unhandled rejection. */
export function toDecoder<T>(value: T, what = 'The decoder'): T {
  if ((toFunction(value, what) as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction')
    throw cannot('use this decoder', 'it is an async function, and a decoder must be synchronous');
  return value;
}

export function maxBytesOf(options: { maxBytes?: number } | undefined, fallback: number): number {
  if (options === undefined) return fallback;
  const { maxBytes = fallback } = toDictionary(options, 'The options');
  return maxBytes === Infinity ? maxBytes : toLength(maxBytes, 'The option `maxBytes`');
}

/** The bytes of any view, not copied. */
export function bytesOfView(view: unknown, what: string): Uint8Array {
  if (isBytes(view)) return view;
  if (!isView(view)) throw mustBe(what, 'a typed array or a DataView', view);
  const { buffer, offset, length } = regionOf(view);
  return length === 0 ? new Bytes(0) : new Bytes(buffer, offset, length);
}

/** The bytes of a view that joins a stream. A detached view is refused, since it would pass as empty and leave a gap. */
export function givenBytes(given: unknown, what: string): Uint8Array {
  const bytes = bytesOfView(given, what);
  if (bytes.length === 0) viewOfBuffer(regionOf(given as ArrayBufferView).buffer, what);
  return bytes;
}

/** The bytes of a chunk, which may be a view or an ArrayBuffer. */
export function bytesOfChunk(chunk: unknown): Uint8Array {
  if (isView(chunk)) return givenBytes(chunk, 'A chunk');
  if (/^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(chunk)))
    return viewOfBuffer(chunk as ArrayBuffer, 'A chunk');
  throw mustBe('A chunk', 'bytes: a typed array, a DataView or an ArrayBuffer', chunk);
}

function viewOfBuffer(buffer: ArrayBuffer, what: string): Uint8Array {
  try {
    return new Bytes(buffer);
  } catch {
    throw new TypeError(`${what} must have a buffer that is not detached.`);
  }
}

/** The bytes of a view that a read is to fill. */
export function toTarget(view: unknown): Uint8Array {
  const target = bytesOfView(view, 'The view to read into');
  if (target.length === 0) throw cannot('read into this view', 'it is empty, or its buffer is detached');
  return target;
}
