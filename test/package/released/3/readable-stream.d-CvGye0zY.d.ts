type ByteChunk = ReturnType<Uint8Array['slice']>;
interface ReadableStreamIteratorOptions {
  preventCancel?: boolean;
}
type AsyncDisposeKey = SymbolConstructor extends {
  asyncDispose: infer Key extends symbol;
}
  ? Key
  : never;
interface ReadableStreamAsyncIterator<R>
  extends AsyncIterableIterator<R>, Record<AsyncDisposeKey, () => PromiseLike<void>> {
  next(): Promise<IteratorResult<R, undefined>>;
  return(value?: any): Promise<IteratorResult<R>>;
  [Symbol.asyncIterator](): ReadableStreamAsyncIterator<R>;
}
interface NativeWritable<W = any> {
  readonly locked: boolean;
  abort(reason?: any): Promise<void>;
  getWriter(): {
    readonly closed: Promise<unknown>;
    write(chunk: W): Promise<void>;
    close(): Promise<void>;
    abort(reason?: any): Promise<void>;
    releaseLock(): void;
  };
}
interface NativeReadable<R = any> {
  readonly locked: boolean;
  cancel(reason?: any): Promise<void>;
  getReader(): unknown;
  tee(): unknown;
  pipeTo(destination: NativeWritable<R> & any): Promise<void>;
}
interface ReadableStreamReadValueResult<T> {
  done: false;
  value: T;
}
interface ReadableStreamReadDoneResult<T> {
  done: true;
  value: T | undefined;
}
type ReadableStreamReadResult<T> = ReadableStreamReadValueResult<T> | ReadableStreamReadDoneResult<T>;
type ReadableStreamDefaultReadResult<T> = ReadableStreamReadResult<T>;
type ReadableStreamBYOBReadResult<T extends ArrayBufferView> = ReadableStreamReadResult<T>;
interface ReadableStreamBYOBReaderReadOptions {
  min?: number;
}
interface Lockable$1<R> {
  readonly locked: boolean;
  getReader(): ReadableStreamDefaultReader<R>;
}
declare class ReadableStreamDefaultReader<R = any> {
  #private;
  constructor(stream: Lockable$1<R>);
  get closed(): Promise<void>;
  cancel(reason?: any): Promise<void>;
  read(): Promise<ReadableStreamReadResult<R>>;
  releaseLock(): void;
}
declare class ReadableStreamBYOBReader {
  #private;
  constructor(stream: Lockable$1<Uint8Array>);
  get closed(): Promise<void>;
  cancel(reason?: any): Promise<void>;
  read<T extends ArrayBufferView>(
    view: T,
    options?: ReadableStreamBYOBReaderReadOptions,
  ): Promise<ReadableStreamReadResult<T>>;
  releaseLock(): void;
}
type ReadableStreamReader<R> = ReadableStreamDefaultReader<R> | ReadableStreamBYOBReader;
type QueuingStrategySize<T = any> = (chunk: T) => number;
interface QueuingStrategy<T = any> {
  highWaterMark?: number;
  size?: QueuingStrategySize<T>;
}
interface QueuingStrategyInit {
  highWaterMark: number;
}
declare class ByteLengthQueuingStrategy implements QueuingStrategy<ArrayBufferView> {
  #private;
  constructor(init: QueuingStrategyInit);
  get highWaterMark(): number;
  get size(): QueuingStrategySize<ArrayBufferView>;
}
declare class CountQueuingStrategy implements QueuingStrategy {
  #private;
  constructor(init: QueuingStrategyInit);
  get highWaterMark(): number;
  get size(): (chunk?: any) => 1;
}
declare class ReadableStreamBYOBRequest {
  private constructor();
  get view(): ByteChunk | null;
  respond(bytesWritten: number): void;
  respondWithNewView(view: ArrayBufferView): void;
}
declare class ReadableByteStreamController {
  private constructor();
  get byobRequest(): ReadableStreamBYOBRequest | null;
  get desiredSize(): number | null;
  close(): void;
  enqueue(chunk: ArrayBufferView): void;
  error(reason?: any): void;
}
declare class ReadableStreamDefaultController<R = any> {
  private constructor();
  get desiredSize(): number | null;
  close(): void;
  enqueue(chunk?: R): void;
  enqueue(chunk: R): void;
  error(reason?: any): void;
}
interface SourceCallbacks<C> {
  start?: (controller: C) => any;
  pull?: (controller: C) => void | PromiseLike<void>;
  cancel?: (reason?: any) => void | PromiseLike<void>;
}
interface UnderlyingDefaultSource<R = any> extends SourceCallbacks<ReadableStreamDefaultController<R>> {
  type?: undefined;
}
interface UnderlyingByteSource extends SourceCallbacks<ReadableByteStreamController> {
  type: 'bytes';
  autoAllocateChunkSize?: number;
}
type ReadableStreamController<R> = ReadableStreamDefaultController<R> | ReadableByteStreamController;
interface UnderlyingSource<R = any> extends SourceCallbacks<ReadableStreamController<R>> {
  type?: 'bytes';
  autoAllocateChunkSize?: number;
}
interface UnderlyingSink<W = any> {
  start?: (controller: WritableStreamDefaultController) => any;
  write?: (chunk: W, controller: WritableStreamDefaultController) => void | PromiseLike<void>;
  close?: () => void | PromiseLike<void>;
  abort?: (reason?: any) => void | PromiseLike<void>;
  type?: undefined;
}
declare class WritableStreamDefaultController {
  private constructor();
  get signal(): AbortSignal;
  error(reason?: any): void;
}
interface Lockable<W> {
  readonly locked: boolean;
  getWriter(): WritableStreamDefaultWriter<W>;
}
declare class WritableStreamDefaultWriter<W = any> {
  #private;
  constructor(stream: Lockable<W>);
  get closed(): Promise<void>;
  get desiredSize(): number | null;
  get ready(): Promise<void>;
  abort(reason?: any): Promise<void>;
  close(): Promise<void>;
  releaseLock(): void;
  write(chunk?: W): Promise<void>;
}
declare class WritableStream<W = any> {
  private readonly brand;
  constructor(underlyingSink?: UnderlyingSink<W>, strategy?: QueuingStrategy<W>);
  get locked(): boolean;
  abort(reason?: any): Promise<void>;
  close(): Promise<void>;
  getWriter(): WritableStreamDefaultWriter<W>;
}
interface ReadableStreamGetReaderOptions {
  mode?: 'byob';
}
interface ReadableWritablePair<R = any, W = any> {
  readable: ReadableStream<R>;
  writable: WritableStream<W>;
}
interface StreamPipeOptions {
  preventAbort?: boolean;
  preventCancel?: boolean;
  preventClose?: boolean;
  signal?: AbortSignal;
}
declare const brand: unique symbol;
interface ReadableStreamConstructor {
  new <R = any>(underlyingSource?: UnderlyingDefaultSource<R>, strategy?: QueuingStrategy<R>): ReadableStream<R>;
  new <_1, _2, R = unknown>(
    underlyingSource: UnderlyingByteSource,
    strategy?: {
      highWaterMark?: number;
    },
  ): ReadableStream<R & ByteChunk>;
  new <R = any>(
    underlyingSource: UnderlyingByteSource,
    strategy?: {
      highWaterMark?: number;
    },
  ): ReadableStream<R>;
  new <R = any>(underlyingSource?: UnderlyingSource<R>, strategy?: QueuingStrategy<R>): ReadableStream<R>;
  readonly prototype: ReadableStream;
  from<R>(asyncIterable: AsyncIterable<R> | Iterable<R | PromiseLike<R>>): ReadableStream<R>;
}
interface ReadableStream<R = any> extends AsyncIterable<R> {
  readonly [brand]: unknown;
  get locked(): boolean;
  cancel(reason?: any): Promise<void>;
  getReader(options: { mode: 'byob' }): ReadableStreamBYOBReader;
  getReader(): ReadableStreamDefaultReader<R>;
  getReader(options?: ReadableStreamGetReaderOptions): ReadableStreamReader<R>;
  pipeThrough<T>(transform: ReadableWritablePair<T, R>, options?: StreamPipeOptions): ReadableStream<T>;
  pipeThrough<S extends NativeReadable>(
    transform: {
      readable: S;
      writable: NativeWritable<R>;
    },
    options?: StreamPipeOptions,
  ): S;
  pipeTo(destination: WritableStream<R> | NativeWritable<R>, options?: StreamPipeOptions): Promise<void>;
  tee(): [ReadableStream<R>, ReadableStream<R>];
  values(options?: ReadableStreamIteratorOptions): ReadableStreamAsyncIterator<R>;
  [Symbol.asyncIterator]: (options?: ReadableStreamIteratorOptions) => ReadableStreamAsyncIterator<R>;
}
declare const ReadableStream: ReadableStreamConstructor;
export {
  type ByteChunk as B,
  CountQueuingStrategy as C,
  type NativeReadable as N,
  type QueuingStrategy as Q,
  ReadableStream as R,
  type StreamPipeOptions as S,
  type UnderlyingByteSource as U,
  WritableStream as W,
  type QueuingStrategySize as a,
  type UnderlyingSink as b,
  type UnderlyingDefaultSource as c,
  ByteLengthQueuingStrategy as d,
  type QueuingStrategyInit as e,
  ReadableByteStreamController as f,
  type ReadableStreamAsyncIterator as g,
  type ReadableStreamBYOBReadResult as h,
  ReadableStreamBYOBReader as i,
  type ReadableStreamBYOBReaderReadOptions as j,
  ReadableStreamBYOBRequest as k,
  type ReadableStreamController as l,
  ReadableStreamDefaultController as m,
  type ReadableStreamDefaultReadResult as n,
  ReadableStreamDefaultReader as o,
  type ReadableStreamGetReaderOptions as p,
  type ReadableStreamIteratorOptions as q,
  type ReadableStreamReadDoneResult as r,
  type ReadableStreamReadResult as s,
  type ReadableStreamReadValueResult as t,
  type ReadableStreamReader as u,
  type ReadableWritablePair as v,
  type UnderlyingSource as w,
  WritableStreamDefaultController as x,
  WritableStreamDefaultWriter as y,
  type NativeWritable as z,
};
