import { R as ReadableStream, N as NativeReadable } from './readable-stream-79X0ULgq.js';
interface WaitOptions {
  signal?: AbortSignal;
}
interface ByteReaderOptions {
  maxBytes?: number;
}
interface ReadIntoOptions extends WaitOptions {
  min?: number;
}
interface ReadLineOptions extends WaitOptions {
  fatal?: boolean;
}
type DisposeKey = SymbolConstructor extends {
  dispose: infer Key extends symbol;
}
  ? Key
  : never;
interface ByteReader extends Record<DisposeKey, () => void> {}
declare class ByteReader {
  #private;
  constructor(stream: ReadableStream<Uint8Array>, options?: ByteReaderOptions);
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number>;
  ready(options?: WaitOptions): Promise<boolean>;
  tryReadInto(view: ArrayBufferView): number;
  readExactly(length: number, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer>>;
  peek(length: number, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer>>;
  skip(length: number, options?: WaitOptions): Promise<number>;
  readUntil(delimiter: Uint8Array | string, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer> | null>;
  readLine(options?: ReadLineOptions): Promise<string | null>;
  take(length: number): ReadableStream<Uint8Array>;
  unshift(bytes: Uint8Array): void;
  releaseLock(): void;
  cancel(reason?: unknown): Promise<void>;
}
type Chunk = ArrayBufferView | ArrayBufferLike;
type BytesInput = NativeReadable | AsyncIterable<Chunk> | Iterable<Chunk | PromiseLike<Chunk>>;
declare function toByteStream(source: BytesInput): ReadableStream<Uint8Array>;
interface ToBytesOptions extends WaitOptions {
  maxBytes?: number;
}
interface ToTextOptions extends ToBytesOptions {
  encoding?: string;
  fatal?: boolean;
}
declare function toBytes(source: BytesInput, options?: ToBytesOptions): Promise<Uint8Array<ArrayBuffer>>;
declare function toText(source: BytesInput, options?: ToTextOptions): Promise<string>;
interface ByteSource {
  start?(): void | PromiseLike<void>;
  readInto(view: Uint8Array): number | PromiseLike<number>;
  close?(reason?: unknown): void | PromiseLike<void>;
}
interface ByteStreamOptions {
  chunkSize?: number;
}
declare function createByteStream(source: ByteSource, options?: ByteStreamOptions): ReadableStream<Uint8Array>;
export {
  ByteReader,
  type ByteReaderOptions,
  type ByteSource,
  type ByteStreamOptions,
  type BytesInput,
  type ReadIntoOptions,
  type ReadLineOptions,
  type ToBytesOptions,
  type ToTextOptions,
  type WaitOptions,
  createByteStream,
  toByteStream,
  toBytes,
  toText,
};
