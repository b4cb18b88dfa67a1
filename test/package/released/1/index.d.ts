import { Q as QueuingStrategy, R as ReadableStream, W as WritableStream } from './readable-stream-79X0ULgq.js';
export {
  B as ByteLengthQueuingStrategy,
  C as CountQueuingStrategy,
  a as QueuingStrategyInit,
  b as QueuingStrategySize,
  c as ReadableByteStreamController,
  d as ReadableStreamAsyncIterator,
  e as ReadableStreamBYOBReader,
  f as ReadableStreamBYOBReaderReadOptions,
  g as ReadableStreamBYOBRequest,
  h as ReadableStreamController,
  i as ReadableStreamDefaultController,
  j as ReadableStreamDefaultReader,
  k as ReadableStreamGetReaderOptions,
  l as ReadableStreamIteratorOptions,
  m as ReadableStreamReadDoneResult,
  n as ReadableStreamReadResult,
  o as ReadableStreamReadValueResult,
  p as ReadableStreamReader,
  q as ReadableWritablePair,
  S as StreamPipeOptions,
  U as UnderlyingByteSource,
  r as UnderlyingDefaultSource,
  s as UnderlyingSink,
  t as UnderlyingSource,
  u as WritableStreamDefaultController,
  v as WritableStreamDefaultWriter,
} from './readable-stream-79X0ULgq.js';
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
