import { cannot } from '../base/errors.js';
import type { Decoder } from './byte-cursor.js';
import { unexpectedEnd } from './errors.js';
import { throwIfFailed, type Turn } from './operation.js';
import type { Shortfall } from './shortfall.js';
import { TextCursor } from './text-cursor.js';

/** The results of `next` that are no message. */
export const NEEDS_MORE = Symbol('needs more');
export const ENDED = undefined;

/** A decoder, and how far it has got. */
export interface Decoding<T> {
  readonly decoder: Decoder<T> | ((input: TextCursor) => T);
  /** What the decoder lacked in its last call, if it was stopped. */
  shortfall: Shortfall | undefined;
  /** What fails at an unexpected end, as in `Cannot ${action}`. */
  readonly action: string;
}

/** Takes messages from the front of a stream's queue, by calling decoders on it. */
export class MessageReader {
  readonly cursor: TextCursor;
  /** The stream's position after a decoder has read a part of a message, which no end may follow. */
  #endOfPart = -1;

  /** @param identity Stands for the stream, whoever holds its lock. */
  constructor(
    private readonly turn: Turn,
    identity: object,
  ) {
    this.cursor = new TextCursor(turn.stream, identity);
  }

  /** Whether `next` would get anywhere. It calls no decoder. */
  canAdvance({ shortfall }: Decoding<unknown>): boolean {
    const { stream } = this.turn;
    if (!stream.open) return true;
    // Peeking moves new bytes to the ones before them, while the source's memory is still at hand.
    const span = stream.peek();
    return span.end > span.start && (shortfall?.isMadeUpBy(span) ?? true);
  }

  /** Consumes the next message and returns it. If this throws, it has consumed only the parts that a decoder returned from. */
  next<T>(decoding: Decoding<T>): T | typeof NEEDS_MORE | typeof ENDED {
    const { cursor } = this;
    const { stream } = this.turn;
    const { decoder } = decoding;
    decoding.shortfall = undefined;
    while (stream.buffered > 0) {
      let message: T | undefined;
      let length: number;
      cursor.open(stream.peek());
      try {
        message = decoder(cursor);
      } catch (error) {
        if (cursor.shortfall === undefined) throw error;
      } finally {
        length = cursor.close();
      }
      if (cursor.shortfall !== undefined) {
        decoding.shortfall = cursor.shortfall;
        break;
      }
      if (length === 0) throw cannot('decode', 'the decoder returned without having read a byte');
      stream.consume(length);
      if (message !== undefined) return message;
      this.#endOfPart = stream.position;
    }
    return stream.open ? NEEDS_MORE : this.#end(decoding);
  }

  #end({ action }: Decoding<unknown>): typeof ENDED {
    const { turn } = this;
    const { stream } = turn;
    throwIfFailed(stream);
    // A text that is only a byte-order mark has no lines.
    if (stream.isAtStart && stream.buffered === this.cursor.markLength) stream.consume(stream.buffered);
    if (stream.buffered > 0) throw unexpectedEnd(action, `${stream.buffered} bytes of it`);
    if (stream.position === this.#endOfPart && !turn.ended) throw unexpectedEnd(action, 'a part of it');
    turn.reportEnd();
    return ENDED;
  }
}
