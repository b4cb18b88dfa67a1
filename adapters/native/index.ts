/**
 * Conversions between this package's streams and the runtime's own.
 * @module
 */
import { toByteStream } from '../../src/bytes/index.js';
import { ReadableStream, WritableStream } from '../../src/index.js';
import { type ByteChunk, cannot, describe } from '../../src/internal.js';
import { isByteStream, relayReadable } from './readable.js';
import { relayWritable } from './writable.js';

/** Infers the chunk type where lib.dom lacks async iteration. Anywhere else it would add `undefined` to that type. */
type NotIterable<R> =
  globalThis.ReadableStream extends AsyncIterable<unknown>
    ? never
    : { pipeTo(destination: globalThis.WritableStream<R>): unknown };
/** A readable stream of any implementation. */
type AnyReadable<R> = { getReader(): unknown } & (AsyncIterable<R> | NotIterable<R>);
/** A writable stream of any implementation. The last member covers `node:stream/web` where lib.dom declares the globals. */
type AnyWritable<W> =
  WritableStream<W> | globalThis.WritableStream<W> | { getWriter(): { write(chunk: W): Promise<void> } };
/** The two sides of a transform or a connection, of any implementation. */
type AnyPair<R, W> = { readonly readable: AnyReadable<R>; readonly writable: AnyWritable<W> };

/** The options of `fromNative`. */
export interface FromNativeOptions {
  /** Makes a byte stream even from a stream that refuses BYOB readers. Its chunks must be bytes, and are copied. */
  type?: 'bytes';
}

const isReadable = (value: any): value is ReadableStream => typeof value?.getReader === 'function';
const isWritable = (value: any): value is WritableStream => typeof value?.getWriter === 'function';

/** Returns the function that converts a stream, or undefined if the stream is already what was asked for. */
type Plan<S> = (stream: S) => (() => S) | undefined;

/** Converts a stream or a pair. Nothing is locked until both halves are known to convert. */
function convert(value: any, planReadable: Plan<ReadableStream>, planWritable: Plan<WritableStream>): unknown {
  const prepare = <S extends { locked: boolean }>(stream: S, plan: Plan<S>): (() => S) => {
    const run = plan(stream);
    if (run && stream.locked) throw cannot('convert this stream', 'it is locked. Release its reader or writer first');
    return run ?? (() => stream);
  };
  if (isReadable(value)) return prepare(value, planReadable)();
  if (isWritable(value)) return prepare(value, planWritable)();

  const { readable, writable } = value ?? {};
  if (!isReadable(readable) || !isWritable(writable)) {
    throw cannot(
      `convert ${describe(value)}`,
      'give a ReadableStream, a WritableStream or a { readable, writable } pair',
    );
  }
  const makeReadable = prepare(readable, planReadable);
  const makeWritable = prepare(writable, planWritable);
  return { readable: makeReadable(), writable: makeWritable() };
}

function nativeClass(name: 'ReadableStream' | 'WritableStream'): any {
  if (typeof globalThis[name] === 'function') return globalThis[name];
  throw cannot(`make a native ${name}`, "this runtime has none. Import 'byob-streams/polyfill' first");
}

const readableAs = (Readable: typeof ReadableStream, stream: ReadableStream): ReturnType<Plan<ReadableStream>> =>
  stream instanceof Readable ? undefined : () => relayReadable(Readable, stream);
const writableAs = (Writable: typeof WritableStream, stream: WritableStream): ReturnType<Plan<WritableStream>> =>
  stream instanceof Writable ? undefined : () => relayWritable(Writable, stream);

/**
 * Converts a readable stream to the runtime's own class. Use it for every body of a `Response`, a `Request` or a
 * `fetch`, and for `postMessage`.
 *
 * The original stays locked. Backpressure, errors and a cancel cross with their reasons. A byte stream stays one if the
 * runtime has byte streams. A stream that has been read from stays used, so it is refused as a body.
 *
 * @returns `stream` itself if it is already native.
 * @throws {TypeError} If `stream` is locked.
 * @example
 * ```ts
 * const body = ReadableStream.from([new TextEncoder().encode('hello')]);
 * console.log(await new Response(toNative(body)).text()); // => hello
 * ```
 */
export function toNative<R>(stream: AnyReadable<R>): globalThis.ReadableStream<R>;
/** Converts a writable stream to the runtime's own class. The original stays locked, and a write waits for its write. */
export function toNative<W>(stream: AnyWritable<W>): globalThis.WritableStream<W>;
/** Converts both sides of a transform or a connection to the runtime's own classes. If either is locked, neither is touched. */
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

/** Converts a readable stream of bytes, of any implementation, to a byte stream of this package. */
export function fromNative(
  stream: AnyReadable<ArrayBufferView | ArrayBuffer>,
  options: { type: 'bytes' },
): ReadableStream<ByteChunk>;
/**
 * Converts a readable stream of the runtime, or of any other implementation, to this package's class.
 *
 * The original stays locked. Backpressure, errors and a cancel cross with their reasons. A byte stream stays one, and a
 * stream that has been read from stays used.
 *
 * @returns `stream` itself if it is already what was asked for.
 * @throws {TypeError} If `stream` is locked.
 * @example
 * ```ts
 * const sizes = new WritableStream<Uint8Array>({ write: (chunk) => console.log(chunk.length) });
 * await fromNative(new Blob(['hello']).stream()).pipeTo(sizes); // => 5
 * ```
 */
export function fromNative<R>(stream: AnyReadable<R>, options?: FromNativeOptions): ReadableStream<R>;
/** Converts a writable stream to this package's class. The original stays locked, and a write waits for its write. */
export function fromNative<W>(stream: AnyWritable<W>): WritableStream<W>;
/** Converts both sides of a transform or a connection to this package's classes. If either is locked, neither is touched. */
export function fromNative<R, W>(
  pair: AnyPair<R, W>,
  options?: FromNativeOptions,
): { readable: ReadableStream<R>; writable: WritableStream<W> };
export function fromNative(value: unknown, options?: FromNativeOptions): unknown {
  const type = options?.type;
  if (options != null && typeof options !== 'object') {
    throw cannot(`use ${describe(options)} as options`, "give an object such as { type: 'bytes' }");
  }
  if (type !== undefined && type !== 'bytes') {
    throw cannot(
      `convert to type ${typeof type === 'string' ? `"${type}"` : describe(type)}`,
      "give 'bytes', or leave it out",
    );
  }
  return convert(
    value,
    (stream) => (type && !isByteStream(stream) ? () => toByteStream(stream) : readableAs(ReadableStream, stream)),
    (stream) => writableAs(WritableStream, stream),
  );
}
