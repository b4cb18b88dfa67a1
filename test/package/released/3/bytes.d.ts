import {
  B as ByteChunk,
  N as NativeReadable,
  R as ReadableStream,
  z as NativeWritable,
} from './readable-stream.d-CvGye0zY.js';
interface WaitOptions {
  signal?: AbortSignal;
}
type Decoder<T> = (input: ByteCursor) => T | undefined;
interface TextOptions {
  encoding?: string;
  fatal?: boolean;
}
interface LineOptions extends TextOptions {
  ignoreBOM?: boolean;
  loneCr?: boolean;
  requireDelimiter?: boolean;
}
interface ByteCursor {
  readonly remaining: number;
  readonly position: number;
  peekUint8(offset?: number): number;
  peekView(length: number): ByteChunk;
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
  readBigVarint(): bigint;
  readBytes(length: number): ByteChunk;
  readView(length: number): ByteChunk;
  readUntil(delimiter: Uint8Array | string): ByteChunk;
  readText(length: number, options?: TextOptions): string;
  readLine(options?: LineOptions): string;
  distanceTo(delimiter: Uint8Array | string): number;
  readFrame<T>(length: number, decoder: (frame: ByteCursor) => T): T;
  skip(length: number): void;
}
interface ParserOptions {
  maxBytes?: number;
}
interface Parser {
  write(chunk: ArrayBufferView | ArrayBuffer): void;
  close(): void;
}
declare function createParser<T>(decoder: Decoder<T>, onMessage: (message: T) => void, options?: ParserOptions): Parser;
declare function decodeBytes<T>(bytes: ArrayBufferView, decoder: Decoder<T>): T;
interface BlobLike {
  readonly size: number;
  slice(start: number, end: number): BlobLike;
  arrayBuffer(): Promise<ArrayBuffer>;
  stream?(): unknown;
}
interface BodyOwner {
  readonly body?: unknown;
  readonly bodyUsed: boolean;
  arrayBuffer(): Promise<ArrayBuffer>;
}
type Chunk = ArrayBufferView | ArrayBufferLike | readonly (ArrayBufferView | ArrayBufferLike)[];
type BytesInput = NativeReadable | AsyncIterable<Chunk> | Iterable<Chunk | PromiseLike<Chunk>>;
type AnySource = BytesInput | BlobLike | BodyOwner | null;
declare function toByteStream(source: AnySource): ReadableStream<ByteChunk>;
interface ByteReaderOptions {
  maxBytes?: number;
}
interface ReadIntoOptions extends WaitOptions {
  min?: number;
}
interface DecodeOptions extends WaitOptions {
  maxBytes?: number;
}
interface ReadUntilOptions extends DecodeOptions {
  requireDelimiter?: boolean;
}
interface ReadLineOptions extends DecodeOptions, LineOptions {}
type DisposeKey = SymbolConstructor extends {
  dispose: infer Key extends symbol;
}
  ? Key
  : never;
interface ByteReader extends Record<DisposeKey, () => void> {}
declare class ByteReader {
  #private;
  constructor(source: (AnySource & Partial<AsyncIterable<Chunk>>) | null, options?: ByteReaderOptions);
  get stream(): ReadableStream<ByteChunk>;
  get position(): number;
  decode<T>(decoder: Decoder<T>, options?: DecodeOptions): Promise<T | undefined>;
  decodeEach<T>(decoder: Decoder<T>, onMessage: (message: T) => unknown, options?: DecodeOptions): Promise<void>;
  messages<T>(decoder: Decoder<T>, options?: DecodeOptions): AsyncIterableIterator<T>;
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number>;
  ready(options?: WaitOptions): Promise<boolean>;
  tryReadInto(view: ArrayBufferView): number;
  readExactly(length: number, options?: WaitOptions): Promise<ByteChunk>;
  peek(length: number, options?: WaitOptions): Promise<ByteChunk>;
  skip(length: number, options?: WaitOptions): Promise<number>;
  readUntil(delimiter: Uint8Array | string, options?: ReadUntilOptions): Promise<ByteChunk | null>;
  readLine(options?: ReadLineOptions): Promise<string | null>;
  take(length: number): ReadableStream<ByteChunk>;
  takeUntil(delimiter: Uint8Array | string): ReadableStream<ByteChunk>;
  takeRest(): ReadableStream<ByteChunk>;
  unshift(bytes: Uint8Array): void;
  releaseLock(): void;
  cancel(reason?: unknown): Promise<void>;
}
interface ToBytesOptions extends WaitOptions {
  maxBytes?: number;
}
interface ToTextOptions extends ToBytesOptions, TextOptions {
  ignoreBOM?: boolean;
}
declare function toBytes(source: AnySource, options?: ToBytesOptions): Promise<ByteChunk>;
declare function toText(source: AnySource, options?: ToTextOptions): Promise<string>;
interface ByteSource {
  start?(): void | PromiseLike<void>;
  readInto(
    view: Uint8Array,
    options: {
      readonly signal: AbortSignal;
    },
  ): number | null | PromiseLike<number | null>;
  readInto(view: Uint8Array, ...none: never[]): any;
  skip?(length: number): number | PromiseLike<number>;
  close?(reason?: unknown): void | PromiseLike<void>;
}
interface ByteStreamOptions {
  chunkSize?: number;
}
declare function createByteStream(source: ByteSource, options?: ByteStreamOptions): ReadableStream<ByteChunk>;
interface PacedTeeOptions {
  highWaterMark?: number;
}
declare function pacedTee(
  source: AnySource,
  options?: PacedTeeOptions,
): [ReadableStream<ByteChunk>, ReadableStream<ByteChunk>];
interface FramePrefix {
  size: 1 | 2 | 3 | 4 | 'varint';
  littleEndian?: boolean;
  includesPrefix?: boolean;
}
interface ByteOutput {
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
  writeBigVarint(value: bigint): this;
  writeBytes(bytes: ArrayBufferView): this;
  writeText(text: string): this;
  writeFrame(prefix: FramePrefix, body: () => void): this;
  writeAndPatch(body: () => unknown, patch: (written: Uint8Array) => void): this;
}
declare class BufferOutput implements ByteOutput {
  #private;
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
  writeBigVarint(value: bigint): this;
  writeBytes(bytes: ArrayBufferView): this;
  writeText(text: string): this;
  writeFrame(prefix: FramePrefix, body: () => void): this;
  writeAndPatch(body: () => unknown, patch: (written: Uint8Array) => void): this;
}
interface ByteWriterOptions {
  highWaterMark?: number;
}
declare class ByteWriter extends BufferOutput implements ByteOutput {
  #private;
  constructor(stream: NativeWritable<ByteChunk>, options?: ByteWriterOptions);
  get desiredSize(): number | null;
  get ready(): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
  releaseLock(): void;
}
declare function encodeBytes(body: (output: ByteOutput) => unknown): ByteChunk;
export {
  type ByteCursor,
  type ByteOutput,
  ByteReader,
  type ByteReaderOptions,
  type ByteSource,
  type ByteStreamOptions,
  ByteWriter,
  type ByteWriterOptions,
  type BytesInput,
  type DecodeOptions,
  type Decoder,
  type FramePrefix,
  type LineOptions,
  type PacedTeeOptions,
  type Parser,
  type ParserOptions,
  type ReadIntoOptions,
  type ReadLineOptions,
  type ReadUntilOptions,
  type TextOptions,
  type ToBytesOptions,
  type ToTextOptions,
  type WaitOptions,
  createByteStream,
  createParser,
  decodeBytes,
  encodeBytes,
  pacedTee,
  toByteStream,
  toBytes,
  toText,
};
