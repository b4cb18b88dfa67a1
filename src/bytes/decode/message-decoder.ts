import { cannot } from '../../base/errors.js';
import type { ByteRange } from '../../base/views.js';
import { countOfBytes, throwIfFailed, unexpectedEnd } from '../errors.js';
import type { DecoderInput } from './decoder-input.js';
import { TextCursor } from './text-cursor.js';

/** A user's decoder, or one of ours, which may use the reads that are not public. */
export type AnyDecoder<T> = (input: TextCursor) => T | undefined;

/** What fails when a user's decoder does, as in `Cannot ${action}`. */
export const DECODE_ACTION = 'decode the message';

/** Takes messages from the front of an input by calling decoders on it. All ways to run a decoder go through this. */
export class MessageDecoder {
  readonly cursor: TextCursor;
  /** What the cursor is on. */
  private range: ByteRange | undefined = undefined;

  /** @param identity Stands for the stream, if there is one, whoever holds its lock. */
  constructor(
    private readonly input: DecoderInput,
    identity?: object,
  ) {
    this.cursor = new TextCursor(input, identity);
  }

  /** Whether the decoder that was stopped would get further, or the end has come. It calls no decoder. */
  canAdvance(maxBytes: number): boolean {
    const { input } = this;
    if (!input.open) return true;
    // Peeking moves new bytes to the ones before them, while the source's memory is still at hand.
    const range = input.peek(maxBytes, this.cursor.shortfall === undefined ? 1 : Infinity);
    return range.end > range.start && (this.cursor.shortfall?.isMadeUpBy(range) ?? true);
  }

  /** Forgets what the last decoder lacked, because the bytes have changed or another decoder comes next. */
  rewind(): void {
    this.cursor.shortfall = undefined;
  }

  /** Lets go of the input's memory, and of all that was worked out from it. */
  forget(): void {
    this.range = undefined;
    this.cursor.forget();
  }

  /** Keeps the views that the latest call of a decoder has made valid, whatever happens to the input. */
  keepViews(): void {
    if (this.cursor.hasViews) this.input.keepViews();
    this.cursor.hasViews = false;
  }

  /**
   * Consumes the next message and returns it, or returns `undefined` if it has not arrived. If this throws, it has
   * consumed only the parts that the decoder has returned from.
   */
  next<T>(decoder: AnyDecoder<T>, maxBytes: number): T | undefined {
    const { cursor, input } = this;
    for (let minLength = 1, range; (range = input.peek(maxBytes, minLength)).start < range.end;) {
      const message = this.call(decoder, range, maxBytes);
      if (cursor.shortfall !== undefined) {
        if (cursor.hasSeenAll) return undefined;
        // It was shown only the first bytes, or has itself made the source enqueue.
        minLength = cursor.shortfall.length;
        continue;
      }
      const length = cursor.lengthRead;
      if (length === 0) throw cannot('decode', 'the decoder returned without having read a byte');
      if (message !== undefined) {
        cursor.endMessage();
        input.consume(length);
        return message;
      }
      cursor.endPart();
      this.keepViews();
      input.consume(length);
      minLength = 1;
    }
    this.rewind();
    return undefined;
  }

  /** Calls `decoder` once on `range`, and consumes nothing. If it is stopped, the cursor has its `shortfall`. */
  call<T>(decoder: AnyDecoder<T>, range: ByteRange, maxBytes: number): T | undefined {
    const { cursor } = this;
    if (range !== this.range) {
      this.range = range;
      cursor.moveTo(range.bytes);
    }
    cursor.open(range.start, range.end, maxBytes);
    let message: T | undefined;
    try {
      message = decoder(cursor);
    } catch (error) {
      cursor.close();
      if (cursor.shortfall === undefined) throw error;
    }
    cursor.close();
    return message;
  }

  /**
   * Checks that the input has ended between two messages. It is for after `next` has found none, once no more will come.
   * @param action What fails at an end inside a message, as in `Cannot ${action}`.
   * @param isCanceled Whether the reader has ended the input itself, which may be between two parts.
   * @throws The source's error, or one with code `ERR_UNEXPECTED_END`.
   */
  assertCleanEnd(action: string, isCanceled = false): void {
    const { cursor, input } = this;
    throwIfFailed(input);
    // A text that is only a byte-order mark has no lines.
    if (input.isAtStart && input.buffered === cursor.markLength) input.consume(input.buffered);
    if (input.buffered > 0 || (cursor.isBetweenParts && !isCanceled)) throw this.truncated(action);
  }

  /** The error for an end inside a message, which says how much has come and how much the decoder needed. */
  truncated(action: string): Error {
    const { input } = this;
    const { messageStart, shortfall } = this.cursor;
    const partsLength = input.position - messageStart;
    const needed = shortfall?.isSearch ? 'a delimiter' : `at least ${partsLength + (shortfall?.length ?? 1)}`;
    const reason = shortfall === undefined && partsLength > 0 ? ', since the decoder has returned undefined' : '';
    const received = `${countOfBytes(partsLength + input.buffered)} of it, and it needs ${needed}${reason}`;
    return unexpectedEnd(action, received, messageStart);
  }
}
