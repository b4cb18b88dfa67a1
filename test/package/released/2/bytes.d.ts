import {
  B as ByteChunk,
  N as NativeReadable,
  R as ReadableStream,
  a as NativeWritable,
} from './readable-stream-DXnZQvNI.d-DuczI1R4.js';
interface WaitOptions {
  signal?: AbortSignal;
}
interface ByteSource {
  start?(): void | PromiseLike<void>;
  readInto(view: Uint8Array): number | PromiseLike<number>;
  close?(reason?: unknown): void | PromiseLike<void>;
}
interface ByteStreamOptions {
  chunkSize?: number;
}
declare function createByteStream(source: ByteSource, options?: ByteStreamOptions): ReadableStream<ByteChunk>;
type Decoder<T> = (input: ByteCursor) => T | undefined;
interface TextOptions {
  encoding?: string;
  fatal?: boolean;
}
interface LineOptions extends TextOptions {
  loneCr?: boolean;
  requireDelimiter?: boolean;
}
interface ByteCursor {
  readonly remaining: number;
  peekUint8(offset?: number): number;
  readUint8(): number;
  readInt8(): number;
  readUint16(littleEndian?: boolean): number;
  readInt16(littleEndian?: boolean): number;
  readUint24(littleEndian?: boolean): number;
  readUint32(littleEndian?: boolean): number;
  readInt32(littleEndian?: boolean): number;
  readFloat32(littleEndian?: boolean): number;
  readFloat64(littleEndian?: boolean): number;
  readBigUint64(littleEndian?: boolean): bigint;
  readBigInt64(littleEndian?: boolean): bigint;
  readVarint(): number;
  readBytes(length: number): ByteChunk;
  readView(length: number): ByteChunk;
  readText(length: number, options?: TextOptions): string;
  readLine(options?: LineOptions): string;
  distanceTo(delimiter: Uint8Array | string): number;
  readFrame<T>(length: number, decoder: (frame: ByteCursor) => T): T;
  skip(length: number): void;
}
type Chunk = ArrayBufferView | ArrayBufferLike | readonly (ArrayBufferView | ArrayBufferLike)[];
type BytesInput = NativeReadable | AsyncIterable<Chunk> | Iterable<Chunk | PromiseLike<Chunk>>;
declare function toByteStream(source: BytesInput): ReadableStream<ByteChunk>;
interface ByteReaderOptions {
  maxBytes?: number;
}
interface ReadIntoOptions extends WaitOptions {
  min?: number;
}
interface ReadUntilOptions extends WaitOptions {
  requireDelimiter?: boolean;
}
interface ReadLineOptions extends WaitOptions, LineOptions {}
type DisposeKey = SymbolConstructor extends {
  dispose: infer Key extends symbol;
}
  ? Key
  : never;
interface ByteReader extends Record<DisposeKey, () => void> {}
declare class ByteReader {
  #private;
  constructor(source: BytesInput & Partial<AsyncIterable<Chunk>>, options?: ByteReaderOptions);
  get stream(): ReadableStream<ByteChunk>;
  decode<T>(decoder: Decoder<T>, options?: WaitOptions): Promise<T | undefined>;
  decodeEach<T>(decoder: Decoder<T>, onMessage: (message: T) => unknown, options?: WaitOptions): Promise<void>;
  messages<T>(decoder: Decoder<T>, options?: WaitOptions): AsyncIterableIterator<T>;
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number>;
  ready(options?: WaitOptions): Promise<boolean>;
  tryReadInto(view: ArrayBufferView): number;
  readExactly(length: number, options?: WaitOptions): Promise<ByteChunk>;
  peek(length: number, options?: WaitOptions): Promise<ByteChunk>;
  skip(length: number, options?: WaitOptions): Promise<number>;
  readUntil(delimiter: Uint8Array | string, options?: ReadUntilOptions): Promise<ByteChunk | null>;
  readLine(options?: ReadLineOptions): Promise<string | null>;
  take(length: number): ReadableStream<ByteChunk>;
  unshift(bytes: Uint8Array): void;
  releaseLock(): void;
  cancel(reason?: unknown): Promise<void>;
}
interface ToBytesOptions extends WaitOptions {
  maxBytes?: number;
}
interface ToTextOptions extends ToBytesOptions, TextOptions {}
declare function toBytes(source: BytesInput, options?: ToBytesOptions): Promise<ByteChunk>;
declare function toText(source: BytesInput, options?: ToTextOptions): Promise<string>;
interface PacedTeeOptions {
  highWaterMark?: number;
}
declare function pacedTee(
  source: BytesInput,
  options?: PacedTeeOptions,
): [ReadableStream<ByteChunk>, ReadableStream<ByteChunk>];
interface FramePrefix {
  size: 1 | 2 | 3 | 4 | 'varint';
  littleEndian?: boolean;
  includesPrefix?: boolean;
}
interface ByteWriterOptions {
  highWaterMark?: number;
}
declare class ByteWriter {
  #private;
  constructor(stream: NativeWritable<ByteChunk>, options?: ByteWriterOptions);
  get desiredSize(): number | null;
  get ready(): Promise<void>;
  writeUint8(value: number): this;
  writeInt8(value: number): this;
  writeUint16(value: number, littleEndian?: boolean): this;
  writeInt16(value: number, littleEndian?: boolean): this;
  writeUint24(value: number, littleEndian?: boolean): this;
  writeUint32(value: number, littleEndian?: boolean): this;
  writeInt32(value: number, littleEndian?: boolean): this;
  writeFloat32(value: number, littleEndian?: boolean): this;
  writeFloat64(value: number, littleEndian?: boolean): this;
  writeBigUint64(value: bigint, littleEndian?: boolean): this;
  writeBigInt64(value: bigint, littleEndian?: boolean): this;
  writeVarint(value: number): this;
  writeBytes(bytes: ArrayBufferView): this;
  writeText(text: string): this;
  writeFrame(prefix: FramePrefix, body: () => void): this;
  flush(): Promise<void>;
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
  releaseLock(): void;
}
export {
  type ByteCursor,
  ByteReader,
  type ByteReaderOptions,
  type ByteSource,
  type ByteStreamOptions,
  ByteWriter,
  type ByteWriterOptions,
  type BytesInput,
  type Decoder,
  type FramePrefix,
  type LineOptions,
  type PacedTeeOptions,
  type ReadIntoOptions,
  type ReadLineOptions,
  type ReadUntilOptions,
  type TextOptions,
  type ToBytesOptions,
  type ToTextOptions,
  type WaitOptions,
  createByteStream,
  pacedTee,
  toByteStream,
  toBytes,
  toText,
};
