import type { ByteRange } from '../../base/views.js';
import { givenBytes, toDecoder } from '../arguments.js';
import type { Decoder } from './byte-cursor.js';
import type { DecoderInput } from './decoder-input.js';
import { DECODE_ACTION, MessageDecoder } from './message-decoder.js';

/** Bytes that are all there, and that nobody writes over. */
class WholeInput implements DecoderInput, ByteRange {
  start = 0;
  readonly end: number;
  readonly open = false;
  readonly failure = undefined;

  constructor(readonly bytes: Uint8Array) {
    this.end = bytes.length;
  }

  get buffered(): number {
    return this.end - this.start;
  }

  get position(): number {
    return this.start;
  }

  get isAtStart(): boolean {
    return this.start === 0;
  }

  peek(): ByteRange {
    return this;
  }

  consume(count: number): void {
    this.start += count;
  }

  keepViews(): void {}
}

/**
 * Runs `decoder` on bytes that are in memory, such as a datagram or a decompressed payload. It may be called inside
 * another decoder. The results of `readView` are views of `bytes`, and positions count from their start.
 *
 * @returns The first message. What follows it is ignored.
 * @throws An `Error` with code `ERR_UNEXPECTED_END` if there are too few bytes, and whatever `decoder` throws.
 * @example
 * ```js
 * const word = decodeBytes(Uint8Array.of(2, 104, 105), (input) => input.readText(input.readUint8()));
 * console.log(word); // => hi
 * ```
 */
export function decodeBytes<T>(bytes: ArrayBufferView, decoder: Decoder<T>): T {
  const input = new WholeInput(givenBytes(bytes, 'The bytes to decode'));
  const messages = new MessageDecoder(input);
  toDecoder(decoder);
  messages.cursor.expectOneMessage();
  // No bytes are a message too, in a format whose fields are all optional.
  const message = input.end === 0 ? messages.call(decoder, input, Infinity) : messages.next(decoder, Infinity);
  if (message === undefined || messages.cursor.shortfall !== undefined) throw messages.truncated(DECODE_ACTION);
  return message;
}
