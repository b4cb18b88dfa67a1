export type { WaitOptions } from './arguments.js';
export type { ByteCursor, Decoder, LineOptions, TextOptions } from './byte-cursor.js';
export {
  ByteReader,
  type ByteReaderOptions,
  type ReadIntoOptions,
  type ReadLineOptions,
  type ReadUntilOptions,
} from './byte-reader.js';
export { toBytes, type ToBytesOptions, toText, type ToTextOptions } from './collect.js';
export { type ByteSource, type ByteStreamOptions, createByteStream } from './create-byte-stream.js';
export { pacedTee, type PacedTeeOptions } from './paced-tee.js';
export { type BytesInput, toByteStream } from './to-byte-stream.js';
export { ByteWriter, type ByteWriterOptions } from './byte-writer.js';
export type { FramePrefix } from './frame-prefix.js';
