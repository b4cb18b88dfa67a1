import type { WaitOptions } from '../arguments.js';
import type { LineOptions } from '../decode/byte-cursor.js';

/** The options of a ByteReader. */
export interface ByteReaderOptions {
  /** The most bytes that one call, or one call of a decoder, may hold. The default is 16 MiB. */
  maxBytes?: number;
}

/** The options of a ByteReader's `readInto`. */
export interface ReadIntoOptions extends WaitOptions {
  /** How many bytes to wait for. The default is 1. */
  min?: number;
}

/** The options of a ByteReader's `decode`, `decodeEach` and `messages`. */
export interface DecodeOptions extends WaitOptions {
  /** The most bytes that this call, or one call of its decoder, may hold. It takes the place of the reader's `maxBytes`. */
  maxBytes?: number;
}

/** The options of a ByteReader's `readUntil`. */
export interface ReadUntilOptions extends DecodeOptions {
  /** Makes last bytes without a delimiter an error with code `ERR_UNEXPECTED_END`, and leaves them unread. */
  requireDelimiter?: boolean;
}

/** The options of a ByteReader's `readLine`. */
export interface ReadLineOptions extends DecodeOptions, LineOptions {}
