export type { WaitOptions } from './arguments.js';
export type { ByteCursor, Decoder, LineOptions, TextOptions } from './decode/byte-cursor.js';
export { createParser, type Parser, type ParserOptions } from './decode/create-parser.js';
export { decodeBytes } from './decode/decode-bytes.js';
export { ByteReader } from './reader/byte-reader.js';
export type {
  ByteReaderOptions,
  DecodeOptions,
  ReadIntoOptions,
  ReadLineOptions,
  ReadUntilOptions,
} from './reader/options.js';
export { toBytes, type ToBytesOptions, toText, type ToTextOptions } from './streams/collect.js';
export { type ByteSource, type ByteStreamOptions, createByteStream } from './streams/create-byte-stream.js';
export { pacedTee, type PacedTeeOptions } from './streams/paced-tee.js';
export { type BytesInput, toByteStream } from './streams/to-byte-stream.js';
export { ByteWriter, type ByteWriterOptions } from './writer/byte-writer.js';
export type { ByteOutput } from './encode/byte-output.js';
export { encodeBytes } from './encode/encode-bytes.js';
export type { FramePrefix } from './encode/frame-prefix.js';
