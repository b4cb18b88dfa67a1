import type { ByteRange } from '../../base/views.js';

/** The bytes that decoders read: a stream's queue, a parser's buffer, or bytes that are all in memory. */
export interface DecoderInput {
  /** How many unread bytes have arrived. */
  readonly buffered: number;
  /** Whether more bytes may come. */
  readonly open: boolean;
  /** The error that follows the unread bytes, if one does. */
  readonly failure: { readonly reason: unknown } | undefined;
  /** The position of the first unread byte. */
  readonly position: number;
  /** Whether that byte is the very first. */
  readonly isAtStart: boolean;
  /**
   * Returns the unread bytes in one piece. It is the same object for as long as they have only been consumed or added to.
   * @param maxBytes The size past which the memory should grow only in small steps.
   * @param minLength If it would be costly to join all the bytes, this many of the first will do.
   */
  peek(maxBytes: number, minLength?: number): ByteRange;
  consume(count: number): void;
  /** Promises that what `peek` has shown so far is never written over. */
  keepViews(): void;
}
