import { Buffer } from 'node:buffer';
import { Readable } from 'node:stream';
import { type DirectReader, directReaders } from '../../../src/internal.js';
import { prematureClose, throwLater } from '../shared/errors.js';
import { type ReadIntoCallback, ReadIntoQueue, type ReadIntoRequest, type Supplier } from './read-into-queue.js';

/** Gets bytes from one source. It answers each request, at once or later, with its side's `deliver`, `commit` or `end`. */
export abstract class ReadDriver {
  protected side!: ReadableSide;

  /** Connects the driver, before any request. */
  attach(side: ReadableSide): void {
    this.side = side;
  }

  /** Asks the source for a chunk in memory of its choice. */
  abstract requestChunk(): void;
  /** Asks the source for bytes for `request`. It first calls the side's `lend` if the source writes to that memory. */
  abstract requestInto(request: ReadIntoRequest): void;
}

/** What the driver is doing: Idle → Reading → (Lending →) Idle. */
const enum DriverState {
  Idle,
  /** It has a request that it has not answered. */
  Reading,
  /** Its source is writing to the memory of the first call of `readInto`. */
  Lending,
}

/** Returns the side of a ByteReadable or of a Duplex of this package, or undefined while Node's constructor runs. */
export function sideOf(readable: Readable): ReadableSide | undefined {
  return directReaders.get(readable) as ReadableSide | undefined;
}

/**
 * The readable side of a Node stream that a driver feeds. It answers `_read` with chunks, and `readInto` in the caller's
 * own memory. The stream's methods pass their calls on to it.
 */
export class ReadableSide implements Supplier, DirectReader {
  readonly readable: Readable;
  readonly #driver: ReadDriver;
  readonly #nodeMethods: Pick<Readable, 'read' | 'push'>;
  readonly #queue: ReadIntoQueue;
  #driverState = DriverState.Idle;
  /** Whether Node has called `_read`, and so has constructed the stream, and waits for a push. */
  #nodeAwaitsPush = false;
  /** Whether the consumer's last read was by `readInto`. Then nothing is read ahead, as it would have to be copied. */
  #usesReadInto = false;
  /** Whether `reserve` has been called. */
  #reserved = false;
  #failure: Error | undefined = undefined;
  /** How much the consumer put back when it last emptied the buffer of a failed stream. */
  #putBack = Infinity;

  /** @param nodeMethods Has the `read` and `push` that work on the buffer, where those of `readable` call this side. */
  constructor(
    readable: Readable,
    driver: ReadDriver,
    nodeMethods: Pick<Readable, 'read' | 'push'> = Readable.prototype,
  ) {
    this.readable = readable;
    this.#driver = driver;
    this.#nodeMethods = nodeMethods;
    this.#queue = new ReadIntoQueue(readable, this);
    directReaders.set(readable, this);
    driver.attach(this);
  }

  // What the stream and its consumers call.

  /** Implements the Readable's `readInto`. */
  readInto(buffer: ArrayBufferView, offset: number, length: number, callback: ReadIntoCallback<any>): void {
    this.#queue.readInto(buffer, offset, length, callback);
  }

  /** Implements the Readable's `_read`. */
  onRead(): void {
    this.#nodeAwaitsPush = true;
    this.#queue.advance();
  }

  /** Implements the Readable's `read`. */
  read(size?: number): unknown {
    const { readable } = this;
    if (this.#usesReadInto && size !== 0 && this.#queue.length === 0) {
      this.#usesReadInto = false;
      this.#queue.advance();
    }
    if (this.#failure === undefined) return this.#nodeMethods.read.call(readable, size);
    // No more will come, so the remainder is returned as it is at the end.
    const { readableLength } = readable;
    const chunk = this.#nodeMethods.read.call(readable, size! > readableLength ? readableLength : size);
    if (readable.readableLength === 0) process.nextTick(() => this.#destroyIfDrained());
    return chunk;
  }

  /** Implements the Readable's `push`, for an implementor who calls it besides answering `_readInto`. */
  push(chunk: unknown, encoding?: BufferEncoding): boolean {
    this.#nodeAwaitsPush = false;
    this.#queue.ended ||= chunk === null && this.failure === undefined;
    const wantsMore = this.#nodeMethods.push.call(this.readable, chunk, encoding);
    this.#queue.advance();
    return wantsMore;
  }

  /** Goes on after a change of which Node does not tell: an unshift, a destroy or a new `'readable'` listener. */
  advance(): void {
    this.#queue.advance();
  }

  reserve(): void {
    const { readable } = this;
    this.#reserved = true;
    if (readable.destroyed) return;
    const advance = (): void => this.advance();
    readable.on('readable', advance).once('close', () => readable.removeListener('readable', advance));
  }

  /** Fails a Duplex whose writable side has failed, once the buffered bytes have been read, even if they are the last. */
  failDuplex(error: Error): void {
    if (!this.#queue.ended) this.fail(error);
    else if (this.readable.readableEnded) this.readable.destroy(error);
    else this.readable.prependOnceListener('end', () => this.readable.destroy(error));
  }

  // What the queue calls.

  get isLending(): boolean {
    return this.#driverState === DriverState.Lending;
  }

  get failure(): Error | undefined {
    const { errored, destroyed } = this.readable;
    return errored ?? this.#failure ?? (destroyed ? prematureClose() : undefined);
  }

  requestMore(request: ReadIntoRequest | undefined): boolean {
    const { readable } = this;
    if (this.#driverState !== DriverState.Idle || this.#queue.ended || this.failure !== undefined) return false;
    if (request !== undefined) {
      if (!this.#nodeAwaitsPush) this.#nodeMethods.read.call(readable, 0);
      // A subclass with a `_read` of its own has been asked in our place.
      if (!this.#nodeAwaitsPush) return this.#queue.ended || readable.readableLength > 0;
    } else if (!this.#shouldReadAhead()) {
      return false;
    }
    this.#driverState = DriverState.Reading;
    if (request === undefined) this.#driver.requestChunk();
    else this.#driver.requestInto(request);
    return true;
  }

  beforeSettle(): void {
    this.#usesReadInto = true;
  }

  // What the driver calls.

  /** Reports that the source is about to write to the memory of the request, until `commit` or `end`. */
  lend(): void {
    this.#driverState = DriverState.Lending;
  }

  /** Gives a chunk to the calls that wait, and the rest to Node. */
  deliver(chunk: any): void {
    const { readable } = this;
    const queue = this.#queue;
    const objectMode = readable.readableObjectMode;
    this.#driverState = DriverState.Idle;
    if (typeof chunk === 'string' && !objectMode) chunk = Buffer.from(chunk);
    while (queue.length > 0 && readable.readableLength === 0 && chunk.length > 0) {
      if (!queue.failIfImpossible()) chunk = chunk.subarray(queue.settleWith(chunk));
    }
    if ((objectMode || chunk.length > 0) && !readable.destroyed) {
      const before = readable.readableLength;
      this.#nodeAwaitsPush = false;
      this.#pushSafely(chunk);
      // The chunk was emitted, or is part of a character. Node would ask again a tick later, or not at all.
      this.#nodeAwaitsPush ||=
        readable.readableLength === before && Boolean(readable.readableFlowing || readable.readableEncoding);
    }
    queue.advance();
  }

  /** Reports that the source has written `count` bytes to the memory that it was lent. */
  commit(count: number): void {
    this.#driverState = DriverState.Idle;
    this.#queue.settle(null, count);
    this.#queue.advance();
  }

  /** Answers a request with the end of the source, or with its `error`. */
  end(error?: Error): void {
    const queue = this.#queue;
    this.#driverState = DriverState.Idle;
    if (error !== undefined) {
      this.fail(error);
    } else if (!queue.ended && this.failure === undefined) {
      queue.ended = true;
      this.#pushSafely(null);
    }
    queue.advance();
  }

  /** Fails the stream once the buffered bytes have been read. Unlike `end`, this answers no request. */
  fail(error: Error): void {
    const { readable } = this;
    if (this.#queue.ended || this.#failure !== undefined) return;
    this.#failure = error;
    this.#queue.advance();
    if (readable.readableLength === 0) readable.destroy(error);
    else process.nextTick(() => this.#offerRemainder());
  }

  /** Whether to fill the Readable's buffer although no call of `readInto` waits. */
  #shouldReadAhead(): boolean {
    const { readable } = this;
    if (!this.#nodeAwaitsPush || this.#reserved) return false;
    return !this.#usesReadInto || readable.readableFlowing === true || readable.listenerCount('readable') > 0;
  }

  /** A push can run the user's listeners, whose exceptions must not unwind the source. */
  #pushSafely(chunk: unknown): void {
    try {
      this.#nodeMethods.push.call(this.readable, chunk);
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
