export type { ReadableStreamAsyncIterator, ReadableStreamIteratorOptions } from './api/async-iterator.js';
export { ReadableByteStreamController, ReadableStreamBYOBRequest } from './api/byte-controller.js';
export type {
  QueuingStrategySizeCallback,
  TransformerCancelCallback,
  TransformerFlushCallback,
  TransformerStartCallback,
  TransformerTransformCallback,
  UnderlyingByteSourcePullCallback,
  UnderlyingByteSourceStartCallback,
  UnderlyingSinkAbortCallback,
  UnderlyingSinkCloseCallback,
  UnderlyingSinkStartCallback,
  UnderlyingSinkWriteCallback,
  UnderlyingSourceCancelCallback,
  UnderlyingSourcePullCallback,
  UnderlyingSourceStartCallback,
} from './api/callback-types.js';
export { ReadableStreamDefaultController } from './api/default-controller.js';
export {
  ReadableStream,
  type ReadableStreamGetReaderOptions,
  type ReadableWritablePair,
  type StreamPipeOptions,
} from './api/readable-stream.js';
export {
  ReadableStreamBYOBReader,
  type ReadableStreamBYOBReaderReadOptions,
  type ReadableStreamBYOBReadResult,
  ReadableStreamDefaultReader,
  type ReadableStreamDefaultReadResult,
  type ReadableStreamReadDoneResult,
  type ReadableStreamReader,
  type ReadableStreamReadResult,
  type ReadableStreamReadValueResult,
} from './api/readers.js';
export {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  type QueuingStrategy,
  type QueuingStrategyInit,
  type QueuingStrategySize,
} from './api/strategies.js';
export { type Transformer, TransformStream, TransformStreamDefaultController } from './api/transform-stream.js';
export { type UnderlyingSink, WritableStreamDefaultController } from './api/underlying-sink.js';
export type {
  ReadableStreamController,
  UnderlyingByteSource,
  UnderlyingDefaultSource,
  UnderlyingSource,
} from './api/underlying-source.js';
export { WritableStream } from './api/writable-stream.js';
export { WritableStreamDefaultWriter } from './api/writer.js';
