import { cannot, withCode } from '../../base/errors.js';
import { Bytes } from '../../base/views.js';
import type { BufferedBytes, ByteConsumer } from '../../engine/roles.js';
import { toLength } from '../arguments.js';
import { countOfBytes, limitExceeded } from '../errors.js';
import type { Pattern } from './search.js';
import { Shortfall } from './shortfall.js';

/** Stops a decoder. It is made once, since a stack trace costs more than a hundred messages. */
let stopSignal: Error | undefined;
const NO_BYTES = new Bytes(0);

/**
 * The position of a decoder in a run of queued bytes, and the bounds that it must keep within: the bytes that have
 * arrived, `maxBytes`, and the frame. One cursor serves every decoder of a reader, one call after another.
 */
export class BaseCursor {
  /** What the decoder lacked, if it was stopped in the latest call. It is not called again until that is there. */
  shortfall: Shortfall | undefined = undefined;
  /** Whether a decoder is being called. */
  isOpen = false;
  protected span: BufferedBytes | undefined = undefined;
  protected bytes: Uint8Array = NO_BYTES;
  // These are indexes into `bytes`.
  protected start = 0;
  protected index = 0;
  /** Up to here, a read needs no other check. */
  protected end = 0;
  /** The end of what has arrived, or of the frame. */
  protected available = 0;
  /** How many of the bytes that were read do not count against `maxBytes`. */
  protected extraAllowance = 0;
  protected isInFrame = false;
  private readonly maxBytes: number;

  constructor(protected readonly stream: ByteConsumer) {
    this.maxBytes = stream.maxBytes;
  }

  get remaining(): number {
    return this.end - this.index;
  }

  /** Whether the latest call of a decoder was shown all the bytes that have arrived. */
  get hasSeenAll(): boolean {
    return this.stream.buffered <= this.span!.end - this.start;
  }

  /** Prepares for a call of a decoder, which reads from the start of `span`. Returns false if that is empty. */
  open(span: BufferedBytes): boolean {
    const { start, end } = span;
    const { maxBytes } = this;
    this.shortfall = undefined;
    if (start === end) return false;
    if (span !== this.span) this.moveTo(span);
    this.start = this.index = start;
    this.available = end;
    this.extraAllowance = 0;
    this.end = end - start > maxBytes ? start + maxBytes : end;
    return (this.isOpen = true);
  }

  /** Ends the call, and returns how many bytes were read. */
  close(): number {
    this.isOpen = false;
    this.end = this.index;
    return this.index - this.start;
  }

  /** Lets go of the stream's memory, and of all that was worked out from it. */
  forget(): void {
    this.span = undefined;
    this.bytes = NO_BYTES;
  }

  /** How many bytes the decoder may read. */
  protected get allowance(): number {
    return this.maxBytes + this.extraAllowance;
  }

  /** Whether no bytes will follow those that the decoder sees. */
  private get isLast(): boolean {
    return !this.stream.open && this.hasSeenAll;
  }

  /** Whether the frame ends at `available`, or the stream does without an error. */
  protected get isWhole(): boolean {
    return this.isInFrame || (this.isLast && this.stream.failure === undefined);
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
    if (typeof length !== 'number' || length >>> 0 !== length) toLength(length, 'The length');
    return this.advance(length);
  }

  /** Throws because the next `length` bytes are out of bounds. */
  protected require(length: number): never {
    this.assertRunning();
    if (this.isInFrame) throw pastFrame(`read ${countOfBytes(length)}`, `the frame has ${this.remaining} left`);
    const total = this.index + length - this.start;
    if (total > this.allowance) throw limitExceeded(`read a message of ${total} bytes or more`, this.maxBytes);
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
    if (isOverLimit) throw limitExceeded(action, this.maxBytes);
    if ((this.isInFrame || this.isLast) && pattern.acceptsAtEnd?.(~result)) return available - ~result;
    if (isOptional && this.isWhole) return -1;
    if (this.isInFrame) throw pastFrame(action, 'the frame ends before the delimiter');
    this.stop(new Shortfall(available - start + 1, pattern, ~result, maxLength));
  }

  /** Checks that the bytes up to `end` are within `maxBytes`, and lets a delimiter from there to `next` be read too. */
  protected admit(end: number, next: number, action: string): void {
    if (!this.isInFrame && end - this.start > this.allowance) throw limitExceeded(action, this.maxBytes);
    if (next > this.end) this.end = next;
  }

  protected assertRunning(): void {
    if (!this.isOpen) throw cannot('use this cursor', 'its decoder has returned. A decoder must be synchronous');
    if (this.shortfall !== undefined) throw stopSignal;
  }

  private moveTo(span: BufferedBytes): void {
    this.forget();
    this.span = span;
    this.bytes = span.bytes;
  }

  private stop(shortfall: Shortfall): never {
    this.shortfall = shortfall;
    this.end = this.index;
    throw (stopSignal ??= Object.freeze(new Error('The decoder needs more bytes, and will be called again.')));
  }
}

function pastFrame(action: string, cause: string): Error {
  return withCode('ERR_BUFFER_OUT_OF_BOUNDS', cannot(action, cause, RangeError));
}
