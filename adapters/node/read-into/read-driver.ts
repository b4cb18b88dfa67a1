import { Buffer } from 'node:buffer';
import process from 'node:process';
import { Readable } from 'node:stream';
import { noop } from '../../../src/internal.js';
import { prematureClose, throwLater } from '../shared/errors.js';
import { type Fill, FillQueue } from './read-request-queue.js';

const { push, read } = Readable.prototype;

/**
 * The source of a Readable of ours. It answers `_read` with chunks, and `readInto` in the caller's own memory.
 * A subclass answers each request, at once or later, with `deliver`, `filled`, `end` or `fail`.
 */
export abstract class ReadDriver extends FillQueue {
  /** Whether Node has called `_read`, and so has constructed the stream, and waits for a push. */
  #asked = false;
  #busy = false;
  /** Whether the consumer uses `readInto`. Then nothing is read ahead, as it would have to be copied. */
  #direct = false;
  /** Whether all bytes are for `readInto`. */
  #reserved = false;
  #failure: Error | undefined = undefined;
  /** How much the consumer put back when it last emptied the buffer of a failed stream. */
  #putBack = Infinity;

  protected abstract requestChunk(): void;
  protected abstract requestFill(fill: Fill): void;

  protected override get failure(): Error | undefined {
    const { errored, destroyed } = this.readable;
    return errored ?? this.#failure ?? (destroyed ? prematureClose() : undefined);
  }

  /** Stands for the Readable's `_read`. */
  ask(): void {
    this.#asked = true;
    this.advance();
  }

  /** Stands for the Readable's `read`. */
  read(size?: number): unknown {
    const { readable } = this;
    if (this.#direct && size !== 0 && this.fills.length === 0) {
      this.#direct = false;
      this.advance();
    }
    if (this.#failure === undefined) return read.call(readable, size);
    // No more will come, so the remainder is returned as it is at the end.
    const chunk = read.call(readable, size! > readable.readableLength ? readable.readableLength : size);
    if (readable.readableLength === 0) process.nextTick(() => this.#destroyIfDrained());
    return chunk;
  }

  /** Stands for the Readable's `push`, for an implementor who calls it beside `_readInto`. */
  pushed(chunk: unknown, encoding?: BufferEncoding): boolean {
    this.#asked = false;
    this.ended ||= chunk === null && this.failure === undefined;
    const wantsMore = push.call(this.readable, chunk, encoding);
    this.advance();
    return wantsMore;
  }

  /** Keeps the stream from flowing for good, so that no `'data'` listener takes bytes between two calls. */
  reserve(): void {
    const { readable } = this;
    this.#reserved = true;
    if (readable.destroyed) return;
    readable.on('readable', noop).once('close', () => readable.removeListener('readable', noop));
  }

  /** Fails the stream once the buffered bytes have been read. */
  fail(error: Error): void {
    const { readable } = this;
    if (this.ended || this.#failure !== undefined) return;
    this.#failure = error;
    this.advance();
    if (readable.readableLength === 0) readable.destroy(error);
    else process.nextTick(() => this.#offerRemainder());
  }

  /** The same for the writable side of a Duplex, whose failure counts even after the end of the readable side. */
  failBoth(error: Error): void {
    if (!this.ended) this.fail(error);
    else if (this.readable.readableEnded) this.readable.destroy(error);
    else this.readable.prependOnceListener('end', () => this.readable.destroy(error));
  }

  protected fetch(fill: Fill | undefined): boolean {
    const { readable } = this;
    if (this.#busy || this.ended || this.failure !== undefined) return false;
    if (fill !== undefined) {
      if (!this.#asked) read.call(readable, 0);
      // A subclass with a `_read` of its own has been asked in our place.
      if (!this.#asked) return this.ended || readable.readableLength > 0;
    } else if (
      !this.#asked ||
      this.#reserved ||
      (this.#direct && !readable.readableFlowing && readable.listenerCount('readable') === 0)
    ) {
      return false;
    }
    this.#busy = true;
    if (fill === undefined) this.requestChunk();
    else this.requestFill(fill);
    return true;
  }

  protected override settle(error: Error | null, count: number): void {
    this.#direct = true;
    super.settle(error, count);
  }

  /** Gives a chunk to the calls that wait, and the rest to Node. */
  protected deliver(chunk: any): void {
    const { readable, fills } = this;
    const objectMode = readable.readableObjectMode;
    this.#busy = false;
    if (typeof chunk === 'string' && !objectMode) chunk = Buffer.from(chunk);
    while (fills.length > 0 && readable.readableLength === 0 && chunk.length > 0) {
      if (!this.refuse(fills.first!)) chunk = chunk.subarray(this.settleWith(chunk));
    }
    if ((objectMode || chunk.length > 0) && !readable.destroyed) {
      const before = readable.readableLength;
      this.#asked = false;
      this.#push(chunk);
      // The chunk was emitted, or is part of a character. Node would ask again a tick later, or not at all.
      this.#asked ||=
        readable.readableLength === before && Boolean(readable.readableFlowing || readable.readableEncoding);
    }
    this.advance();
  }

  /** The lent memory has received `count` bytes. */
  protected filled(count: number): void {
    this.#busy = this.lent = false;
    this.settle(null, count);
    this.advance();
  }

  /** The source has no more, or has failed with `error`. */
  protected end(error?: Error): void {
    this.#busy = this.lent = false;
    if (error !== undefined) {
      this.fail(error);
    } else if (!this.ended && this.failure === undefined) {
      this.ended = true;
      this.#push(null);
    }
    this.advance();
  }

  /** A push can run the user's listeners. */
  #push(chunk: unknown): void {
    try {
      push.call(this.readable, chunk);
    } catch (error) {
      throwLater(error);
    }
  }

  /** For a consumer that waits for more than is left. Never inside Node's `read`, which is not re-entrant. */
  #offerRemainder(): void {
    const { readable } = this;
    if (readable.readableLength === 0) readable.destroy(this.#failure);
    else if (!readable.destroyed) readable.emit('readable');
  }

  /** A consumer may unshift what it cannot use yet. It gets another turn for as long as that gets less. */
  #destroyIfDrained(): void {
    const left = this.readable.readableLength;
    if (left === 0 || left >= this.#putBack) this.readable.destroy(this.#failure);
    this.#putBack = left;
  }
}
