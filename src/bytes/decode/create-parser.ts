import { cannot } from '../../base/errors.js';
import { bytesOfChunk, DEFAULT_MAX_BYTES, maxBytesOf, toDecoder, toFunction } from '../arguments.js';
import type { Decoder } from './byte-cursor.js';
import { DECODE_ACTION, MessageDecoder } from './message-decoder.js';
import { ParserBuffer } from './parser-buffer.js';

/** The options of `createParser`. */
export interface ParserOptions {
  /** The most bytes that one call of the decoder may read. The default is 16 MiB. */
  maxBytes?: number;
}

/** Decodes the bytes that are pushed to it. It is also an underlying sink. After an error, every call throws that error. */
export interface Parser {
  /**
   * Calls `onMessage` with each message that `chunk` completes, and keeps a copy of the rest. The chunk may then be reused.
   * Called inside `onMessage`, it only adds the chunk, whose messages follow once that has returned.
   * @throws What the decoder or `onMessage` throws, or a `RangeError` with code `ERR_LIMIT_EXCEEDED`.
   */
  write(chunk: ArrayBufferView | ArrayBuffer): void;
  /**
   * Ends the bytes, and with them a last line that has no line end.
   * @throws An `Error` with code `ERR_UNEXPECTED_END` if a message is unfinished.
   */
  close(): void;
}

/** The state behind a Parser. */
class PushParser<T> {
  private readonly buffer = new ParserBuffer();
  private readonly messages = new MessageDecoder(this.buffer);
  private failure: { reason: unknown } | undefined = undefined;
  /** Whether `onMessage` may be running. It may call the parser, as two peers in one test do. */
  private isDelivering = false;

  constructor(
    private readonly decoder: Decoder<T>,
    private readonly onMessage: (message: T) => void,
    private readonly maxBytes: number,
  ) {}

  write(chunk: unknown): void {
    this.assertUsable();
    if (!this.buffer.open) throw cannot('write to the parser', 'it is closed');
    this.deliverAfter(() => this.buffer.append(bytesOfChunk(chunk), this.maxBytes));
  }

  close(): void {
    this.assertUsable();
    this.deliverAfter(() => (this.buffer.open = false));
  }

  private assertUsable(): void {
    if (this.failure !== undefined) throw this.failure.reason;
    if (this.messages.cursor.isOpen) throw cannot('call the parser', 'its decoder is running');
  }

  /** A call from inside `onMessage` only makes its change. The call that is running delivers what comes of it, in order. */
  private deliverAfter(change: () => void): void {
    const { buffer, messages, isDelivering: isNested } = this;
    try {
      if (isNested) messages.keepViews();
      change();
      if (isNested) return;
      this.isDelivering = true;
      if (messages.canAdvance(this.maxBytes)) this.deliver();
      if (!buffer.open) messages.assertCleanEnd(DECODE_ACTION);
      buffer.compact();
    } catch (reason) {
      this.failure ??= { reason };
    }
    this.isDelivering = isNested;
    messages.forget();
    this.assertUsable();
  }

  private deliver(): void {
    const { messages, decoder, onMessage, maxBytes } = this;
    while (this.failure === undefined) {
      const message = messages.next(decoder, maxBytes);
      if (message === undefined) return;
      onMessage(message);
    }
  }
}

/**
 * Makes a parser for bytes that are pushed, such as the messages of a WebSocket, a serial port or a worker. It works
 * synchronously, so a promise from `onMessage` is not awaited, and views are valid only until `onMessage` returns.
 *
 * @returns An object with `write` and `close`, which `new WritableStream()` also takes as its sink.
 * @throws A `TypeError` if `decoder` or `onMessage` is not a function.
 * @example
 * ```js
 * const parser = createParser((input) => input.readText(input.readUint8()), console.log);
 * parser.write(Uint8Array.of(2, 104));
 * parser.write(Uint8Array.of(105)); // => hi
 * parser.close();
 * ```
 */
export function createParser<T>(decoder: Decoder<T>, onMessage: (message: T) => void, options?: ParserOptions): Parser {
  toDecoder(decoder);
  toFunction(onMessage, 'The callback `onMessage`');
  const parser = new PushParser(decoder, onMessage, maxBytesOf(options, DEFAULT_MAX_BYTES));
  return { write: (chunk) => parser.write(chunk), close: () => parser.close() };
}
