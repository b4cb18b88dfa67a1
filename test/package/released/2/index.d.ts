import {
  Q as QueuingStrategy,
  R as ReadableStream,
  W as WritableStream,
} from './readable-stream-DXnZQvNI.d-DuczI1R4.js';
export {
  b as ByteLengthQueuingStrategy,
  C as CountQueuingStrategy,
  c as QueuingStrategyInit,
  d as QueuingStrategySize,
  e as ReadableByteStreamController,
  f as ReadableStreamAsyncIterator,
  g as ReadableStreamBYOBReader,
  h as ReadableStreamBYOBReaderReadOptions,
  i as ReadableStreamBYOBRequest,
  j as ReadableStreamController,
  k as ReadableStreamDefaultController,
  l as ReadableStreamDefaultReader,
  m as ReadableStreamGetReaderOptions,
  n as ReadableStreamIteratorOptions,
  o as ReadableStreamReadDoneResult,
  p as ReadableStreamReadResult,
  q as ReadableStreamReadValueResult,
  r as ReadableStreamReader,
  s as ReadableWritablePair,
  S as StreamPipeOptions,
  U as UnderlyingByteSource,
  t as UnderlyingDefaultSource,
  u as UnderlyingSink,
  v as UnderlyingSource,
  w as WritableStreamDefaultController,
  x as WritableStreamDefaultWriter,
} from './readable-stream-DXnZQvNI.d-DuczI1R4.js';
interface Transformer<I = any, O = any> {
  start?: (controller: TransformStreamDefaultController<O>) => any;
  transform?: (chunk: I, controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  flush?: (controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  cancel?: (reason: any) => void | PromiseLike<void>;
  readableType?: undefined;
  writableType?: undefined;
}
declare class TransformStreamDefaultController<O = any> {
  #private;
  private constructor();
  get desiredSize(): number | null;
  enqueue(chunk?: O): void;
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
export {
  QueuingStrategy,
  ReadableStream,
  TransformStream,
  TransformStreamDefaultController,
  type Transformer,
  WritableStream,
};
