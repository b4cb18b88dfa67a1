import { toSignal } from '../base/abort.js';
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
import { define, defineInterface, defineMembers, hasEnum, INTERNAL, toDictionary } from './webidl.js';
import type { WritableStream } from './writable-stream.js';

export interface ReadableStreamGetReaderOptions {
  /** `'byob'` gives a reader that fills the caller's memory. It needs a byte stream. */
  mode?: 'byob';
}

export interface ReadableWritablePair<R = any, W = any> {
  readable: ReadableStream<R>;
  writable: WritableStream<W>;
}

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

/** A source of chunks. */
export class ReadableStream<R = any> implements AsyncIterable<R> {
  /** Keeps TypeScript from taking another implementation's stream for one of ours. It does not exist at run time. */
  declare private readonly brand: unknown;

  /** Makes a byte stream. */
  constructor(underlyingSource: UnderlyingByteSource, strategy?: { highWaterMark?: number });
  /** Makes a stream of any values. */
  constructor(underlyingSource?: UnderlyingDefaultSource<R>, strategy?: QueuingStrategy<R>);
  constructor(underlyingSource?: UnderlyingSource<R>, strategy?: QueuingStrategy<R>);
  constructor(source?: unknown, strategy?: unknown) {
    new ReadableBrand(this, strategy === INTERNAL ? (source as ReadableEngine) : engineForSource(source, strategy));
  }

  /** Makes a stream of what an iterable or async iterable yields. */
  static from<R>(asyncIterable: AsyncIterable<R> | Iterable<R | PromiseLike<R>>): ReadableStream<R> {
    return wrapReadable(engineForIterable(asyncIterable));
  }

  /** Whether a reader, a pipe or a tee holds the stream. */
  get locked(): boolean {
    return readableEngineOf(this).locked;
  }

  /** Tells the source that no more is wanted, and discards what is queued. */
  cancel(reason?: any): Promise<void> {
    try {
      const stream = readableEngineOf(this);
      stream.assertUnlocked('cancel');
      return stream.cancel(reason);
    } catch (error) {
      return rejected(error);
    }
  }

  /** Locks a byte stream to a reader that fills the caller's memory. */
  getReader(options: { mode: 'byob' }): ReadableStreamBYOBReader;
  /** Locks the stream to a reader of chunks. */
  getReader(): ReadableStreamDefaultReader<R>;
  getReader(options?: ReadableStreamGetReaderOptions): ReadableStreamReader<R>;
  getReader(options?: ReadableStreamGetReaderOptions): ReadableStreamReader<R> {
    readableEngineOf(this);
    return options !== undefined && hasEnum(toDictionary(options, 'The options').mode, 'byob', '`mode`')
      ? new ReadableStreamBYOBReader(this as ReadableStream)
      : new ReadableStreamDefaultReader<R>(this);
  }

  /** Pipes to the pair's writable side, and returns its readable side. */
  pipeThrough<T>(transform: ReadableWritablePair<T, R>, options?: StreamPipeOptions): ReadableStream<T>;
  /** The same for a pair of the runtime's own streams. What it returns is the runtime's stream. */
  pipeThrough<S extends NativeReadable>(
    transform: { readable: S; writable: NativeWritable<R> },
    options?: StreamPipeOptions,
  ): S;
  pipeThrough(transform: unknown, options?: StreamPipeOptions): unknown {
    const source = readableEngineOf(this);
    const pair = toDictionary(transform, 'The transform');
    const readable = pair.readable;
    if (ReadableBrand.find(readable) === undefined && !implementsInterface(readable, 'ReadableStream', 'locked')) {
      throw mustBe("The transform's `readable`", 'a ReadableStream', readable);
    }
    markHandled(pipe(source, pair.writable, "The transform's `writable`", options));
    return readable;
  }

  /** Writes every chunk to `destination`, which may be the runtime's own stream, and passes on the end and errors. */
  pipeTo(destination: WritableStream<R> | NativeWritable<R>, options?: StreamPipeOptions): Promise<void> {
    try {
      return pipe(readableEngineOf(this), destination, 'The destination', options);
    } catch (error) {
      return rejected(error);
    }
  }

  /** Locks the stream and returns two that each give all its chunks. The faster one sets the pace. */
  tee(): [ReadableStream<R>, ReadableStream<R>] {
    const source = readableEngineOf(this);
    source.assertUnlocked('tee');
    const { left, right } = source instanceof ByteEngine ? new ByteTee(source) : new ValueTee(source as ValueEngine);
    return [wrapReadable<any>(left.stream), wrapReadable<any>(right.stream)];
  }

  /** Locks the stream and iterates over its chunks. Leaving the loop early cancels the stream. */
  values(options?: ReadableStreamIteratorOptions): ReadableStreamAsyncIterator<R> {
    return iterate(readableEngineOf(this), !!toDictionary(options, 'The options').preventCancel);
  }

  /** The same function as `values`. */
  declare [Symbol.asyncIterator]: (options?: ReadableStreamIteratorOptions) => ReadableStreamAsyncIterator<R>;
}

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

/** The public object for an engine. */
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

function pipe(source: ReadableEngine, destination: unknown, what: string, givenOptions: unknown): Promise<void> {
  const own = WritableBrand.find(destination);
  if (own === undefined && !implementsInterface(destination, 'WritableStream', 'locked'))
    throw mustBe(what, 'a WritableStream', destination);
  const options = toPipeOptions(givenOptions);
  source.assertUnlocked('pipe');
  if (own === undefined ? (destination as NativeWritable).locked : own.locked) {
    throw cannot('pipe', 'the writable stream is locked to a writer or a pipe');
  }
  return new Pipe(source, own ?? new ForeignWritableEngine(destination as NativeWritable), options).done.promise;
}
