import {
  Q as QueuingStrategy,
  R as ReadableStream,
  W as WritableStream,
  a as QueuingStrategySize,
  U as UnderlyingByteSource,
  b as UnderlyingSink,
  c as UnderlyingDefaultSource,
} from './readable-stream.d-CvGye0zY.js';
export {
  d as ByteLengthQueuingStrategy,
  C as CountQueuingStrategy,
  e as QueuingStrategyInit,
  f as ReadableByteStreamController,
  g as ReadableStreamAsyncIterator,
  h as ReadableStreamBYOBReadResult,
  i as ReadableStreamBYOBReader,
  j as ReadableStreamBYOBReaderReadOptions,
  k as ReadableStreamBYOBRequest,
  l as ReadableStreamController,
  m as ReadableStreamDefaultController,
  n as ReadableStreamDefaultReadResult,
  o as ReadableStreamDefaultReader,
  p as ReadableStreamGetReaderOptions,
  q as ReadableStreamIteratorOptions,
  r as ReadableStreamReadDoneResult,
  s as ReadableStreamReadResult,
  t as ReadableStreamReadValueResult,
  u as ReadableStreamReader,
  v as ReadableWritablePair,
  S as StreamPipeOptions,
  w as UnderlyingSource,
  x as WritableStreamDefaultController,
  y as WritableStreamDefaultWriter,
} from './readable-stream.d-CvGye0zY.js';
interface Transformer<I = any, O = any> {
  start?: (controller: TransformStreamDefaultController<O>) => any;
  transform?: (chunk: I, controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  flush?: (controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  cancel?: (reason: any) => void | PromiseLike<void>;
  readableType?: undefined;
  writableType?: undefined;
}
declare class TransformStreamDefaultController<O = any> {
  private constructor();
  get desiredSize(): number | null;
  enqueue(chunk?: O): void;
  enqueue(chunk: O): void;
  error(reason?: any): void;
  terminate(): void;
}
declare class TransformStream<I = any, O = any> {
  #private;
  constructor(
    transformer?: Transformer<I, O>,
    writableStrategy?: QueuingStrategy<I>,
    readableStrategy?: QueuingStrategy<O>,
  );
  get readable(): ReadableStream<O>;
  get writable(): WritableStream<I>;
}
type UnderlyingSourceStartCallback<R> = NonNullable<UnderlyingDefaultSource<R>['start']>;
type UnderlyingSourcePullCallback<R> = NonNullable<UnderlyingDefaultSource<R>['pull']>;
type UnderlyingSourceCancelCallback = NonNullable<UnderlyingDefaultSource['cancel']>;
type UnderlyingByteSourceStartCallback = NonNullable<UnderlyingByteSource['start']>;
type UnderlyingByteSourcePullCallback = NonNullable<UnderlyingByteSource['pull']>;
type UnderlyingSinkStartCallback = NonNullable<UnderlyingSink['start']>;
type UnderlyingSinkWriteCallback<W> = NonNullable<UnderlyingSink<W>['write']>;
type UnderlyingSinkCloseCallback = NonNullable<UnderlyingSink['close']>;
type UnderlyingSinkAbortCallback = NonNullable<UnderlyingSink['abort']>;
type TransformerStartCallback<O> = NonNullable<Transformer<any, O>['start']>;
type TransformerFlushCallback<O> = NonNullable<Transformer<any, O>['flush']>;
type TransformerTransformCallback<I, O> = NonNullable<Transformer<I, O>['transform']>;
type TransformerCancelCallback = NonNullable<Transformer['cancel']>;
type QueuingStrategySizeCallback<T = any> = QueuingStrategySize<T>;
export {
  QueuingStrategy,
  QueuingStrategySize,
  type QueuingStrategySizeCallback,
  ReadableStream,
  TransformStream,
  TransformStreamDefaultController,
  type Transformer,
  type TransformerCancelCallback,
  type TransformerFlushCallback,
  type TransformerStartCallback,
  type TransformerTransformCallback,
  UnderlyingByteSource,
  type UnderlyingByteSourcePullCallback,
  type UnderlyingByteSourceStartCallback,
  UnderlyingDefaultSource,
  UnderlyingSink,
  type UnderlyingSinkAbortCallback,
  type UnderlyingSinkCloseCallback,
  type UnderlyingSinkStartCallback,
  type UnderlyingSinkWriteCallback,
  type UnderlyingSourceCancelCallback,
  type UnderlyingSourcePullCallback,
  type UnderlyingSourceStartCallback,
  WritableStream,
};
