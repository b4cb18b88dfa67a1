import { Buffer } from 'node:buffer';
import { Readable } from 'node:stream';
import { directReaders } from '../../../src/internal.js';
import { prematureClose, throwLater } from '../shared/errors.js';
import { type ReadIntoRequest, ReadRequestQueue } from './read-request-queue.js';

/**
 * Feeds a Readable from one source. It answers `_read` with chunks, and `readInto` in the caller's own memory.
 * A subclass answers each request, at once or later, with `deliver`, `commit`, `end` or `fail`.
 */
export abstract class ReadDriver extends ReadRequestQueue {
  /** Whether Node has called `_read`, and so has constructed the stream, and waits for a push. */
  #asked = false;
  /** Whether the source has a request that it has not answered. */
  #busy = false;
  /** Whether the consumer uses `readInto`. Then nothing is read ahead, as it would have to be copied. */
  #direct = false;
  /** Whether `reserve` has been called. */
  #reserved = false;
  #failure: Error | undefined = undefined;
  /** How much the consumer put back when it last emptied the buffer of a failed stream. */
  #putBack = Infinity;

  /** @param base Has the `read` and `push` that work on the buffer, where those of `readable` call this driver. */
  constructor(
    readable: Readable,
    private readonly base: Pick<Readable, 'read' | 'push'> = Readable.prototype,
  ) {
    super(readable);
    directReaders.set(readable, this);
  }

  /** Asks the source for a chunk in memory of its choice. */
  protected abstract requestChunk(): void;
  /** Asks the source for bytes for `request`. It sets `lent` if the source writes to the request's memory. */
  protected abstract requestInto(request: ReadIntoRequest): void;

  protected override get failure(): Error | undefined {
    const { errored, destroyed } = this.readable;
    return errored ?? this.#failure ?? (destroyed ? prematureClose() : undefined);
  }

  /** Implements the Readable's `_read`. */
  onRead(): void {
    this.#asked = true;
    this.advance();
  }

  /** Implements the Readable's `read`. */
  read(size?: number): unknown {
    const { readable } = this;
    if (this.#direct && size !== 0 && this.requests.length === 0) {
      this.#direct = false;
      this.advance();
    }
    if (this.#failure === undefined) return this.base.read.call(readable, size);
    // No more will come, so the remainder is returned as it is at the end.
    const chunk = this.base.read.call(readable, size! > readable.readableLength ? readable.readableLength : size);
    if (readable.readableLength === 0) process.nextTick(() => this.#destroyIfDrained());
    return chunk;
  }

  /** Implements the Readable's `push`, for an implementor who calls it besides answering `_readInto`. */
  push(chunk: unknown, encoding?: BufferEncoding): boolean {
    this.#asked = false;
    this.ended ||= chunk === null && this.failure === undefined;
    const wantsMore = this.base.push.call(this.readable, chunk, encoding);
    this.advance();
    return wantsMore;
  }

  /** Keeps all bytes for `readInto`: the stream never flows again, so no `'data'` listener takes any between two calls. */
  reserve(): void {
    const { readable } = this;
    this.#reserved = true;
    if (readable.destroyed) return;
    const advance = (): void => this.advance();
    readable.on('readable', advance).once('close', () => readable.removeListener('readable', advance));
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

  /** Fails a Duplex whose writable side has failed, once the buffered bytes have been read, even if they are the last. */
  failDuplex(error: Error): void {
    if (!this.ended) this.fail(error);
    else if (this.readable.readableEnded) this.readable.destroy(error);
    else this.readable.prependOnceListener('end', () => this.readable.destroy(error));
  }

  protected fetch(request: ReadIntoRequest | undefined): boolean {
    const { readable } = this;
    if (this.#busy || this.ended || this.failure !== undefined) return false;
    if (request !== undefined) {
      if (!this.#asked) this.base.read.call(readable, 0);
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
    if (request === undefined) this.requestChunk();
    else this.requestInto(request);
    return true;
  }

  protected override settle(error: Error | null, count: number): void {
    this.#direct = true;
    super.settle(error, count);
  }

  /** Gives a chunk to the calls that wait, and the rest to Node. */
  protected deliver(chunk: any): void {
    const { readable, requests } = this;
    const objectMode = readable.readableObjectMode;
    this.#busy = false;
    if (typeof chunk === 'string' && !objectMode) chunk = Buffer.from(chunk);
    while (requests.length > 0 && readable.readableLength === 0 && chunk.length > 0) {
      if (!this.failIfImpossible(requests.first!)) chunk = chunk.subarray(this.settleWith(chunk));
    }
    if ((objectMode || chunk.length > 0) && !readable.destroyed) {
      const before = readable.readableLength;
      this.#asked = false;
      this.#pushSafely(chunk);
      // The chunk was emitted, or is part of a character. Node would ask again a tick later, or not at all.
      this.#asked ||=
        readable.readableLength === before && Boolean(readable.readableFlowing || readable.readableEncoding);
    }
    this.advance();
  }

  /** Reports that the source has written `count` bytes to the memory that it was lent. */
  protected commit(count: number): void {
    this.#busy = this.lent = false;
    this.settle(null, count);
    this.advance();
  }

  /** Reports that the source has no more, or has failed with `error`. */
  protected end(error?: Error): void {
    this.#busy = this.lent = false;
    if (error !== undefined) {
      this.fail(error);
    } else if (!this.ended && this.failure === undefined) {
      this.ended = true;
      this.#pushSafely(null);
    }
    this.advance();
  }

  /** A push can run the user's listeners, whose exceptions must not unwind the source. */
  #pushSafely(chunk: unknown): void {
    try {
      this.base.push.call(this.readable, chunk);
    } catch (error) {
      throwLater(error);
    }
  }

  /** Wakes a consumer that waits for more than is left. It must not run inside Node's `read`, which is not re-entrant. */
  #offerRemainder(): void {
    const { readable } = this;
    if (readable.readableLength === 0) readable.destroy(this.#failure);
    else if (!readable.destroyed) readable.emit('readable');
  }

  /** A consumer may unshift what it cannot use yet. It gets another turn as long as it puts back less each time. */
  #destroyIfDrained(): void {
    const left = this.readable.readableLength;
    if (left === 0 || left >= this.#putBack) this.readable.destroy(this.#failure);
    this.#putBack = left;
  }
}
