import { cannot } from '../../base/errors.js';
import type { ByteConsumer } from '../../engine/roles.js';
import { countOfBytes, unexpectedEnd } from '../errors.js';
import { throwIfFailed } from './operation.js';
import type { OperationQueue } from './operation-queue.js';
import { TextCursor } from '../decode/text-cursor.js';

/** A user's decoder, or one of ours, which may use the reads that are not public. */
export type AnyDecoder<T> = (input: TextCursor) => T | undefined;

/** Takes messages from the front of a stream's queue, by calling decoders on it. */
export class MessageReader {
  readonly cursor: TextCursor;
  private readonly stream: ByteConsumer;
  /** The stream's position after a decoder has read a part of a message, which no end may follow. */
  private endOfPart = -1;

  /** @param identity Stands for the stream, whoever holds its lock. */
  constructor(
    private readonly scheduler: OperationQueue,
    identity: object,
  ) {
    this.stream = scheduler.stream;
    this.cursor = scheduler.cursor = new TextCursor(scheduler.stream, identity);
  }

  /** Whether the decoder that has its turn would get anywhere, or the end has come. It calls no decoder. */
  canAdvance(): boolean {
    const { stream } = this;
    if (!stream.open) return true;
    // Peeking moves new bytes to the ones before them, while the source's memory is still at hand.
    const span = stream.peek();
    return span.end > span.start && (this.cursor.shortfall?.isMadeUpBy(span) ?? true);
  }

  /** Forgets what the last decoder lacked, because the bytes have changed or another decoder comes next. */
  rewind(): void {
    this.cursor.shortfall = undefined;
  }

  /**
   * Consumes the next message and returns it, or returns `undefined` if it has not arrived. If this throws, it has
   * consumed only the parts that the decoder has returned from.
   */
  next<T>(decoder: AnyDecoder<T>): T | undefined {
    const { cursor, stream } = this;
    while (cursor.open(stream.peek())) {
      let message: T | undefined;
      try {
        message = decoder(cursor);
      } catch (error) {
        cursor.close();
        if (cursor.shortfall === undefined) throw error;
      }
      const length = cursor.close();
      if (cursor.shortfall !== undefined) {
        // The decoder itself may have made the source enqueue.
        if (cursor.hasSeenAll) break;
        continue;
      }
      if (length === 0) throw nothingRead();
      stream.consume(length);
      if (message !== undefined) return message;
      this.endOfPart = stream.position;
    }
    return undefined;
  }

  /** Does the same for a call that needs no operation, because its turn and its message have both come. */
  tryNext<T>(decoder: AnyDecoder<T>, signal: AbortSignal | undefined): T | undefined {
    const { scheduler } = this;
    if (!scheduler.admits(signal)) return undefined;
    const message = this.next(decoder);
    if (message !== undefined) scheduler.afterRead();
    // The decoder has aborted its own call, which so gets no turn.
    else if (signal?.aborted) this.rewind();
    return message;
  }

  /**
   * Says what it means that `next` has found no message: true at a clean end, and false if more bytes may come.
   * @param action What fails at an end inside a message, as in `Cannot ${action}`.
   * @throws The source's error, or one with code `ERR_UNEXPECTED_END`.
   */
  reachEnd(action: string): boolean {
    const { scheduler, stream } = this;
    if (stream.open) return false;
    this.rewind();
    throwIfFailed(stream);
    // A text that is only a byte-order mark has no lines.
    if (stream.isAtStart && stream.buffered === this.cursor.markLength) stream.consume(stream.buffered);
    if (stream.buffered > 0) throw unexpectedEnd(action, `${countOfBytes(stream.buffered)} of it`);
    if (stream.position === this.endOfPart && !scheduler.ended) throw unexpectedEnd(action, 'a part of it');
    scheduler.reportEnd();
    return true;
  }
}

function nothingRead(): Error {
  return cannot('decode', 'the decoder returned without having read a byte');
}
