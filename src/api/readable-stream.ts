import { toSignal } from '../base/abort.js';
import type { ByteChunk } from '../base/chunk.js';
import { toDictionary } from '../base/dictionary.js';
import { cannot, mustBe } from '../base/errors.js';
import { implementsInterface } from '../base/implements.js';
import { markHandled, rejected } from '../base/intrinsics.js';
import { ASYNC_ITERATOR } from '../base/iteration.js';
import { ByteTee } from '../engine/byte-tee.js';
import { ByteEngine } from '../engine/bytes.js';
import { Pipe, type PipeOptions } from '../engine/pipe.js';
import type { ReadableEngine } from '../engine/readable.js';
import { ValueTee } from '../engine/tee.js';
import type { ValueEngine } from '../engine/values.js';
import { iterate, type ReadableStreamAsyncIterator, type ReadableStreamIteratorOptions } from './async-iterator.js';
import { ReadableBrand, readableEngineOf, WritableBrand } from './brands.js';
import type { NativeReadable } from './foreign-readable.js';
import { ForeignWritableEngine, type NativeWritable } from './foreign-writable.js';
import { engineForIterable } from './from-iterable.js';
import { defineNodeSymbols } from './node-symbols.js';
import { ReadableStreamBYOBReader, ReadableStreamDefaultReader, type ReadableStreamReader } from './readers.js';
import type { QueuingStrategy } from './strategies.js';
import {
  engineForSource,
  type UnderlyingByteSource,
  type UnderlyingDefaultSource,
  type UnderlyingSource,
} from './underlying-source.js';
import { define, defineInterface, defineMembers, hasEnum, INTERNAL } from './webidl.js';
import type { WritableStream } from './writable-stream.js';

/** The options of a stream's `getReader()`. */
export interface ReadableStreamGetReaderOptions {
  /** `'byob'` gives a reader that fills the caller's memory. It needs a byte stream. */
  mode?: 'byob';
}

/** The two sides of a transform, as `pipeThrough()` takes them. */
export interface ReadableWritablePair<R = any, W = any> {
  /** Where the transformed chunks come out. */
  readable: ReadableStream<R>;
  /** Where chunks go in. */
  writable: WritableStream<W>;
}

/** The options of `pipeTo()` and `pipeThrough()`. */
export interface StreamPipeOptions {
  /** An error of the source does not abort the destination. */
  preventAbort?: boolean;
  /** An error of the destination does not cancel the source. */
  preventCancel?: boolean;
  /** The end of the source does not close the destination. */
  preventClose?: boolean;
  /** Stops the pipe. Unless prevented, the source is cancelled and the destination aborted. */
  signal?: AbortSignal;
}

declare const brand: unique symbol;

/** A source of chunks, which one reader, loop or pipe reads at a time. */
export interface ReadableStream<R = any> extends AsyncIterable<R> {
  /**
   * Keeps TypeScript from taking another implementation's stream for one of ours. It does not exist at run time.
   * @hidden
   */
  readonly [brand]: unknown;

  /** Whether a reader, an iterator, a pipe or a tee holds the stream. */
  get locked(): boolean;

  /**
   * Closes the stream, discards its queued chunks, and passes `reason` to the source's `cancel`.
   * @returns A promise that settles when the source has stopped. It rejects if the stream is locked or has errored.
   */
  cancel(reason?: any): Promise<void>;

  /**
   * Locks a byte stream to a reader that fills the caller's memory.
   * @throws {TypeError} If the stream is locked, or is not a byte stream.
   */
  getReader(options: { mode: 'byob' }): ReadableStreamBYOBReader;
  /**
   * Locks the stream to a reader of chunks.
   * @throws {TypeError} If the stream is locked.
   */
  getReader(): ReadableStreamDefaultReader<R>;
  /** Locks the stream to the kind of reader that `mode` names. */
  getReader(options?: ReadableStreamGetReaderOptions): ReadableStreamReader<R>;

  /**
   * Pipes the stream to the transform's writable side, and returns the transform's readable side.
   * @throws {TypeError} If the stream or the writable side is locked.
   */
  pipeThrough<T>(transform: ReadableWritablePair<T, R>, options?: StreamPipeOptions): ReadableStream<T>;
  /** Pipes the stream through a native transform, such as `CompressionStream`, and returns its native readable side. */
  pipeThrough<S extends NativeReadable>(
    transform: { readable: S; writable: NativeWritable<R> },
    options?: StreamPipeOptions,
  ): S;

  /**
   * Writes every chunk to `destination`, which may be a native stream, and then closes it. An error on either side
   * aborts the destination or cancels the source. Both streams are locked until the pipe has ended.
   * @returns A promise that fulfils when the destination has closed, or rejects with the error that ended the pipe.
   */
  pipeTo(destination: WritableStream<R> | NativeWritable<R>, options?: StreamPipeOptions): Promise<void>;

  /**
   * Locks the stream and returns two that each give all its chunks. The faster one sets the pace, and the slower one
   * queues without limit. `pacedTee` from `byob-streams/bytes` waits for the slower one instead.
   */
  tee(): [ReadableStream<R>, ReadableStream<R>];

  /** Locks the stream and iterates over its chunks. Leaving the loop early cancels the stream. */
  values(options?: ReadableStreamIteratorOptions): ReadableStreamAsyncIterator<R>;

  /** Lets `for await` read the stream. It is the same function as `values`. */
  [Symbol.asyncIterator]: (options?: ReadableStreamIteratorOptions) => ReadableStreamAsyncIterator<R>;
}

/** The type of the class `ReadableStream`. It is written out because a class cannot infer its chunks from `type`. */
export interface ReadableStreamConstructor {
  /** Makes a stream of any values. By default it pulls until one chunk is queued. */
  new <R = any>(underlyingSource?: UnderlyingDefaultSource<R>, strategy?: QueuingStrategy<R>): ReadableStream<R>;
  // TypeScript demands one result from all signatures that `extends ReadableStream` or `extends ReadableStream<R>` can
  // select. The two unused type parameters take this signature out of that selection. `R` lets the result be
  // assigned to a stream of a subtype, such as Buffer.
  /** Makes a byte stream, which BYOB readers can read. By default it pulls only when a read waits. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  new <_1, _2, R = unknown>(
    underlyingSource: UnderlyingByteSource,
    strategy?: { highWaterMark?: number },
  ): ReadableStream<R & ByteChunk>;
  /** Makes a byte stream whose chunk type is given, or that of a subclass. */
  new <R = any>(underlyingSource: UnderlyingByteSource, strategy?: { highWaterMark?: number }): ReadableStream<R>;
  /** Makes the kind of stream that the source's `type` names. */
  new <R = any>(underlyingSource?: UnderlyingSource<R>, strategy?: QueuingStrategy<R>): ReadableStream<R>;

  /** What every stream inherits from. */
  readonly prototype: ReadableStream;

  /** Makes a stream of what an iterable or async iterable yields. It takes one value for each read. */
  from<R>(asyncIterable: AsyncIterable<R> | Iterable<R | PromiseLike<R>>): ReadableStream<R>;
}

/**
 * A source of chunks, which one reader, loop or pipe reads at a time.
 * @class
 * @example
 * ```ts
 * let next = 0;
 * const numbers = new ReadableStream<number>({
 *   pull: (controller) => (next < 3 ? controller.enqueue(next++) : controller.close()),
 * });
 * for await (const number of numbers) console.log(number);
 * ```
 */
export const ReadableStream = class {
  constructor(source?: unknown, strategy?: unknown) {
    new ReadableBrand(this, strategy === INTERNAL ? (source as ReadableEngine) : engineForSource(source, strategy));
  }

  static from(asyncIterable: unknown): ReadableStream {
    return wrapReadable(engineForIterable(asyncIterable));
  }

  get locked(): boolean {
    return readableEngineOf(this).locked;
  }

  cancel(reason?: any): Promise<void> {
    try {
      const stream = readableEngineOf(this);
      stream.assertUnlocked('cancel');
      return stream.cancel(reason);
    } catch (error) {
      return rejected(error);
    }
  }

  getReader(this: ReadableStream, options?: unknown): ReadableStreamReader<unknown> {
    readableEngineOf(this);
    return options !== undefined && hasEnum(toDictionary(options, 'The options').mode, 'byob', '`mode`')
      ? new ReadableStreamBYOBReader(this)
      : new ReadableStreamDefaultReader(this);
  }

  pipeThrough(transform: unknown, options?: unknown): unknown {
    const source = readableEngineOf(this);
    const pair = toDictionary(transform, 'The transform');
    const readable = pair.readable;
    if (ReadableBrand.find(readable) === undefined && !implementsInterface(readable, 'ReadableStream', 'locked')) {
      throw mustBe("The transform's `readable`", 'a ReadableStream', readable);
    }
    markHandled(pipe(source, pair.writable, "The transform's `writable`", options));
    return readable;
  }

  pipeTo(destination: unknown, options?: unknown): Promise<void> {
    try {
      return pipe(readableEngineOf(this), destination, 'The destination', options);
    } catch (error) {
      return rejected(error);
    }
  }

  tee(): ReadableStream[] {
    const source = readableEngineOf(this);
    source.assertUnlocked('tee');
    const { left, right } = source instanceof ByteEngine ? new ByteTee(source) : new ValueTee(source as ValueEngine);
    return [wrapReadable<any>(left.stream), wrapReadable<any>(right.stream)];
  }

  values(options?: unknown): ReadableStreamAsyncIterator<unknown> {
    return iterate(readableEngineOf(this), !!toDictionary(options, 'The options').preventCancel);
  }
} as unknown as ReadableStreamConstructor;

defineInterface(ReadableStream, 'ReadableStream', ['pipeThrough', 'pipeTo'], (instance) => {
  const stream = readableEngineOf(instance);
  return { locked: instance.locked, state: stream.state, supportsBYOB: stream instanceof ByteEngine };
});
defineMembers(ReadableStream, ['from'], ['from']);
define(ReadableStream.prototype, ASYNC_ITERATOR, ReadableStream.prototype.values, true);
defineNodeSymbols(ReadableStream.prototype, ReadableBrand.find, {
  'stream.disturbed': (stream) => stream.disturbed,
  'stream.readable': (stream) => stream.state === 'readable',
  'webstream.controllerErrorFunction': (stream) => (reason: unknown) => stream.errorAndCancel(reason),
});

/** Makes the public object for an engine. */
export function wrapReadable<R>(engine: ReadableEngine<R>): ReadableStream<R> {
  return new ReadableStream<R>(engine as any, INTERNAL);
}

function toPipeOptions(value: unknown): PipeOptions {
  const options = toDictionary(value, 'The options');
  return {
    preventAbort: !!options.preventAbort,
    preventCancel: !!options.preventCancel,
    preventClose: !!options.preventClose,
    signal: toSignal(options.signal),
  };
}

/**
 * Throws, before it locks anything, if the pipe cannot start.
 * @param what How an error names `destination`.
 */
function pipe(source: ReadableEngine, destination: unknown, what: string, givenOptions: unknown): Promise<void> {
  const own = WritableBrand.find(destination);
  if (own === undefined && !implementsInterface(destination, 'WritableStream', 'locked')) {
    throw mustBe(what, 'a WritableStream', destination);
  }
  const options = toPipeOptions(givenOptions);
  source.assertUnlocked('pipe');
  if ((own ?? (destination as NativeWritable)).locked) {
    throw cannot('pipe', 'the writable stream is locked to a writer or a pipe');
  }
  return new Pipe(source, own ?? new ForeignWritableEngine(destination as NativeWritable), options).done.promise;
}
