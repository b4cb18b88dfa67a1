/**
 * Conversions between this package's streams and the runtime's own.
 * @module
 */
import { toByteStream } from '../../src/bytes/index.js';
import { ReadableStream, WritableStream } from '../../src/index.js';
import { isByteStream, relayReadable } from './readable.js';
import { relayWritable } from './writable.js';

/** For a lib.dom without async iteration. Anywhere else it would add `undefined` to the inferred chunk type. */
type NotIterable<R> =
  globalThis.ReadableStream extends AsyncIterable<unknown>
    ? never
    : { pipeTo(destination: globalThis.WritableStream<R>): unknown };
type AnyReadable<R> = { getReader(): unknown } & (AsyncIterable<R> | NotIterable<R>);
// The last member covers `node:stream/web` where lib.dom declares the globals.
type AnyWritable<W> =
  WritableStream<W> | globalThis.WritableStream<W> | { getWriter(): { write(chunk: W): Promise<void> } };
type AnyPair<R, W> = { readonly readable: AnyReadable<R>; readonly writable: AnyWritable<W> };

export interface FromNativeOptions {
  /** Makes a byte stream even from a stream that refuses BYOB readers. Its chunks must be bytes, and are copied. */
  type?: 'bytes';
}

const isReadable = (value: any): value is ReadableStream => typeof value?.getReader === 'function';
const isWritable = (value: any): value is WritableStream => typeof value?.getWriter === 'function';

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  return Object(value) === value ? Object.prototype.toString.call(value) : String(value);
}

/** How to convert one kind of stream; undefined when it is already what was asked for. */
type Plan<S> = (stream: S) => (() => S) | undefined;

/** Converts a stream or a pair. Nothing is locked until both halves are known to convert. */
function convert(value: any, planReadable: Plan<ReadableStream>, planWritable: Plan<WritableStream>): unknown {
  const prepare = <S extends { locked: boolean }>(stream: S, plan: Plan<S>): (() => S) => {
    const run = plan(stream);
    if (run && stream.locked)
      throw new TypeError('Cannot convert this stream: it is locked. Release its reader or writer first.');
    return run ?? (() => stream);
  };
  if (isReadable(value)) return prepare(value, planReadable)();
  if (isWritable(value)) return prepare(value, planWritable)();

  const { readable, writable } = value ?? {};
  if (!isReadable(readable) || !isWritable(writable)) {
    throw new TypeError(
      `Cannot convert ${describe(value)}: give a ReadableStream, a WritableStream or a { readable, writable } pair.`,
    );
  }
  const makeReadable = prepare(readable, planReadable);
  const makeWritable = prepare(writable, planWritable);
  return { readable: makeReadable(), writable: makeWritable() };
}

function nativeClass(name: 'ReadableStream' | 'WritableStream'): any {
  if (typeof globalThis[name] === 'function') return globalThis[name];
  throw new TypeError(`Cannot make a native ${name}: this runtime has none. Import 'byob-streams/polyfill' first.`);
}

const readableAs = (Readable: typeof ReadableStream, stream: ReadableStream): ReturnType<Plan<ReadableStream>> =>
  stream instanceof Readable ? undefined : () => relayReadable(Readable, stream);
const writableAs = (Writable: typeof WritableStream, stream: WritableStream): ReturnType<Plan<WritableStream>> =>
  stream instanceof Writable ? undefined : () => relayWritable(Writable, stream);

/**
 * Converts a readable, a writable or a pair to the runtime's own classes, for `Response`, `fetch` or `postMessage`.
 * The original stays locked. Backpressure, errors, cancel and abort cross with their reasons, and a byte stream stays one
 * if the runtime has byte streams. A stream that is already native is returned as it is.
 */
export function toNative<R>(stream: AnyReadable<R>): globalThis.ReadableStream<R>;
export function toNative<W>(stream: AnyWritable<W>): globalThis.WritableStream<W>;
export function toNative<R, W>(
  pair: AnyPair<R, W>,
): { readable: globalThis.ReadableStream<R>; writable: globalThis.WritableStream<W> };
export function toNative(value: unknown): unknown {
  return convert(
    value,
    (stream) => readableAs(nativeClass('ReadableStream'), stream),
    (stream) => writableAs(nativeClass('WritableStream'), stream),
  );
}

/**
 * Converts a readable, a writable or a pair of the runtime, or of any other implementation, to this package's classes.
 * The original stays locked. Backpressure, errors, cancel and abort cross with their reasons, and a byte stream stays one.
 * A stream that is already what was asked for is returned as it is.
 */
export function fromNative(
  stream: AnyReadable<ArrayBufferView | ArrayBuffer>,
  options: { type: 'bytes' },
): ReadableStream<Uint8Array<ArrayBuffer>>;
export function fromNative<R>(stream: AnyReadable<R>, options?: FromNativeOptions): ReadableStream<R>;
export function fromNative<W>(stream: AnyWritable<W>): WritableStream<W>;
export function fromNative<R, W>(
  pair: AnyPair<R, W>,
  options?: FromNativeOptions,
): { readable: ReadableStream<R>; writable: WritableStream<W> };
export function fromNative(value: unknown, options?: FromNativeOptions): unknown {
  const type = options?.type;
  if (options != null && typeof options !== 'object') {
    throw new TypeError(`Cannot use ${describe(options)} as options: give an object such as { type: 'bytes' }.`);
  }
  if (type !== undefined && type !== 'bytes') {
    throw new TypeError(`Cannot convert to type ${describe(type)}: give 'bytes', or leave it out.`);
  }
  return convert(
    value,
    (stream) => (type && !isByteStream(stream) ? () => toByteStream(stream) : readableAs(ReadableStream, stream)),
    (stream) => writableAs(WritableStream, stream),
  );
}
