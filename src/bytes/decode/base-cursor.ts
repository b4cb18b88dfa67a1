import { cannot, withCode } from '../../base/errors.js';
import { Bytes } from '../../base/views.js';
import { toLength } from '../arguments.js';
import { countOfBytes, dataError, limitExceeded } from '../errors.js';
import type { DecoderInput } from './decoder-input.js';
import type { Pattern } from './search.js';
import { Shortfall } from './shortfall.js';

/** Stops a decoder. It is made once, since a stack trace costs more than a hundred messages. */
let stopSignal: Error | undefined;
const NO_BYTES = new Bytes(0);

/**
 * The position of a decoder in a run of unread bytes, and the bounds that it must keep within: the bytes that have
 * arrived, `maxBytes`, and the frame. One cursor serves every decoder of an input, one call after another.
 */
export class BaseCursor {
  /** What the decoder lacked, if it was stopped in the latest call. It is not called again until that is there. */
  shortfall: Shortfall | undefined = undefined;
  /** Whether a decoder is being called. */
  isOpen = false;
  /** Whether the latest call of a decoder has made a view of `bytes`. */
  hasViews = false;
  protected bytes: Uint8Array = NO_BYTES;
  // These are indexes into `bytes`.
  protected start = 0;
  protected index = 0;
  /** Up to here, a read needs no other check. */
  protected end = 0;
  /** The end of what has arrived, or of the frame. */
  protected available = 0;
  /** The end of what has arrived, also in a frame. */
  protected arrived = 0;
  /** How many of the bytes that were read do not count against `maxBytes`. */
  protected extraAllowance = 0;
  protected isInFrame = false;
  private maxBytes = 0;
  /** The positions between which the parts of an unfinished message lay. */
  private partsStart = 0;
  private partsEnd: number | undefined = undefined;
  /** A decoder has the cursor, and must not reach the stream through it. */
  readonly #input: DecoderInput;

  constructor(input: DecoderInput) {
    this.#input = input;
  }

  get remaining(): number {
    return this.end - this.index;
  }

  get position(): number {
    return this.#input.position + (this.isOpen ? this.lengthRead : 0);
  }

  /** How many bytes the latest call of a decoder has read. */
  get lengthRead(): number {
    return this.index - this.start;
  }

  /** Whether the latest call of a decoder was shown all the bytes that have arrived. */
  get hasSeenAll(): boolean {
    return this.#input.buffered <= this.arrived - this.start;
  }

  /** Whether the last bytes that were consumed are a part of a message, which no end may follow. */
  get isBetweenParts(): boolean {
    return this.#input.position === this.partsEnd;
  }

  /** The position of the message that is being read, which is that of its first part. */
  get messageStart(): number {
    return this.isBetweenParts ? this.partsStart : this.#input.position;
  }

  /** Turns to other memory, or to the same with other bytes in it. */
  moveTo(bytes: Uint8Array): void {
    this.forget();
    this.bytes = bytes;
  }

  /** Lets go of the input's memory, and of all that was worked out from it. */
  forget(): void {
    this.bytes = NO_BYTES;
  }

  /** Prepares for a call of a decoder, which reads the unread bytes from `start` to `end`. */
  open(start: number, end: number, maxBytes: number): void {
    this.shortfall = undefined;
    this.hasViews = false;
    this.start = this.index = start;
    this.available = this.arrived = end;
    this.maxBytes = maxBytes;
    this.extraAllowance = 0;
    this.end = end - start > maxBytes ? start + maxBytes : end;
    this.isOpen = true;
  }

  /** Ends the call. */
  close(): void {
    this.isOpen = false;
    this.end = this.index;
  }

  /** Notes that the call has read a part of a message, which is about to be consumed. */
  endPart(): void {
    this.partsStart = this.messageStart;
    this.partsEnd = this.#input.position + this.lengthRead;
  }

  endMessage(): void {
    this.partsEnd = undefined;
  }

  /** Whether the decoder is at the very first byte of the input. */
  protected get isAtStart(): boolean {
    return this.index === this.start && !this.isInFrame && this.#input.isAtStart;
  }

  /** How many bytes the decoder may read. */
  protected get allowance(): number {
    return this.maxBytes + this.extraAllowance;
  }

  /** Whether no bytes will follow those that the decoder sees. */
  private get isLast(): boolean {
    return !this.#input.open && this.hasSeenAll;
  }

  /** Whether the frame ends at `available`, or the stream does without an error. */
  protected get isWhole(): boolean {
    return this.isInFrame || (this.isLast && this.#input.failure === undefined);
  }

  /** Moves past `length` bytes, and returns the index of the first. */
  protected advance(length: number): number {
    const index = this.index;
    if (length > this.end - index) this.require(length);
    this.index = index + length;
    return index;
  }

  /** Does the same for a length that the caller has given. */
  protected advanceBy(length: number): number {
    if (typeof length !== 'number' || length >>> 0 !== length) this.checkLength(length, 'length');
    return this.advance(length);
  }

  /** A number that is no length has usually come from the data. */
  protected checkLength(value: unknown, name: string): void {
    if (typeof value !== 'number' || (Number.isSafeInteger(value) && value >= 0))
      return void toLength(value, `The ${name}`);
    throw this.invalid(
      `use the ${name} ${value}`,
      `it is out of range. The ${name} must be a whole number of 0 or more`,
    );
  }

  /** The error for data that breaks its format. */
  protected invalid(action: string, cause: string): Error {
    return dataError(action, cause, this.messageStart, RangeError);
  }

  /** Throws because the next `length` bytes are out of bounds. */
  protected require(length: number): never {
    this.assertRunning();
    if (this.isInFrame) throw this.pastFrame(`read ${countOfBytes(length)}`, `the frame has ${this.remaining} left`);
    const total = this.index + length - this.start;
    if (total > this.allowance) throw this.overLimit(`read a message of ${total} bytes or more`);
    this.stop(new Shortfall(total));
  }

  /** Stops the decoder until one more byte has arrived. */
  protected requireMore(): never {
    this.stop(new Shortfall(this.available - this.start + 1));
  }

  /**
   * Returns the index of the next match of `pattern`.
   * @param slack How many bytes may be looked at beyond `maxBytes`, to find a match that starts within it.
   * @param isOptional Whether to return -1 if the stream or the frame ends first.
   */
  protected search(pattern: Pattern, slack: number, isOptional: boolean, action: string): number {
    this.assertRunning();
    const { start, available } = this;
    const maxLength = Math.max(this.allowance, this.index - start) + slack;
    const isOverLimit = !this.isInFrame && available - start >= maxLength;
    const result = pattern.find(this.bytes, this.index, isOverLimit ? start + maxLength : available, 0);
    if (result >= 0) return result;
    if (isOverLimit) throw this.overLimit(action);
    if ((this.isInFrame || this.isLast) && pattern.acceptsAtEnd?.(~result)) return available - ~result;
    if (isOptional && this.isWhole) return -1;
    if (this.isInFrame) throw this.pastFrame(action, 'the frame ends before the delimiter');
    this.stop(new Shortfall(available - start + 1, pattern, ~result, maxLength));
  }

  /** Checks that the bytes up to `end` are within `maxBytes`, and lets a delimiter from there to `next` be read too. */
  protected admit(end: number, next: number, action: string): void {
    if (!this.isInFrame && end - this.start > this.allowance) throw this.overLimit(action);
    if (next > this.end) this.end = next;
  }

  protected assertRunning(): void {
    if (!this.isOpen) throw cannot('use this cursor', 'its decoder has returned. A decoder must be synchronous');
    if (this.shortfall !== undefined) throw stopSignal;
  }

  private overLimit(action: string): Error {
    return limitExceeded(action, this.maxBytes, this.messageStart);
  }

  private pastFrame(action: string, cause: string): Error {
    return withCode('ERR_BUFFER_OUT_OF_BOUNDS', this.invalid(action, cause));
  }

  private stop(shortfall: Shortfall): never {
    this.shortfall = shortfall;
    this.end = this.index;
    throw (stopSignal ??= Object.freeze(new Error('The decoder needs more bytes, and will be called again.')));
  }
}
