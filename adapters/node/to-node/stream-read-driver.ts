import {
  type Consumer,
  lockForReadInto,
  markAsRead,
  noop,
  partOf,
  ReadInto,
  type ReadRequest,
  type OperationQueue,
  Scheduler,
  then,
} from '../../../src/internal.js';
import type { ReadIntoRequest } from '../read-into/read-into-queue.js';
import { type ReadableSide, ReadDriver } from '../read-into/readable-side.js';
import { toNodeChunk } from '../shared/chunks.js';
import { toFailure } from '../shared/errors.js';

/** How far the read of the web stream has come: None → Starting → (Waiting →) Chunk or Ended → None. */
const enum Read {
  None,
  /** The engine's `read` has not returned yet. */
  Starting,
  Waiting,
  /** The read has been answered with a chunk, or with the end or an error, and Node has yet to be told. */
  Chunk,
  Ended,
}

/** Feeds a Readable from a web stream, which it locks. It is that stream's only read request. */
export class StreamReadDriver extends ReadDriver implements ReadRequest<unknown> {
  readonly #open: () => Consumer;
  #stream!: Consumer;
  /** Reads a byte stream into the caller's memory. A stream of values has none. */
  #byteReads: OperationQueue | undefined = undefined;
  readonly #scheduler = new Scheduler();
  #read = Read.None;
  #chunk: unknown = undefined;

  /** @param open Gives the web stream. It is called only once Node has accepted the options of the Readable. */
  constructor(open: () => Consumer) {
    super();
    this.#open = open;
  }

  override attach(side: ReadableSide): void {
    super.attach(side);
    const stream = (this.#stream = this.#open());
    if (stream.disturbed) markAsRead(side.readable);
    const scheduler = this.#scheduler;
    const holder = { resolve: noop, reject: () => scheduler.later(StreamReadDriver.#failIfIdle, this) };
    this.#byteReads = lockForReadInto(stream, holder, 'convert to a Node stream', { scheduler });
  }

  chunk(chunk: unknown): void {
    this.#chunk = chunk;
    this.#answer(Read.Chunk);
  }

  close(): void {
    this.#answer(Read.Ended);
  }

  /** A read can also fail while the stream stays readable: when no memory can be allocated for it. */
  error(reason: unknown): void {
    this.#stream.error(reason);
    this.#answer(Read.Ended);
  }

  /** Passes a destroy on to the web stream. Rejects if its source fails to cancel. */
  async cancel(reason: unknown): Promise<void> {
    if (this.#stream.state === 'readable') await (this.#byteReads ?? this.#stream).cancel(reason);
  }

  /** Moves all that the web stream holds to the Readable, whatever its high-water mark. */
  flush(): void {
    const stream = this.#stream;
    StreamReadDriver.#passToNode(this);
    // The bound is for a source that refills the queue at once.
    for (let left = stream.queuedSize; left > 0 && this.#read === Read.None && !this.side.isLending; left--) {
      if (stream.queuedSize === 0 || this.side.readable.destroyed) break;
      this.requestChunk();
    }
  }

  requestChunk(): void {
    this.#read = Read.Starting;
    this.#stream.read(this);
    if (this.#read === Read.Starting) this.#read = Read.Waiting;
    else StreamReadDriver.#passToNode(this);
  }

  requestInto({ target, offset, length }: ReadIntoRequest): void {
    if (this.#byteReads === undefined) return this.requestChunk();
    this.side.lend();
    then(
      this.#byteReads.run(new ReadInto(partOf(target, offset, length), 1)).promise,
      (count) => {
        if (count === 0) return this.side.end();
        this.side.commit(count);
        StreamReadDriver.#failIfIdle(this);
      },
      (reason) => this.side.end(toFailure(reason)),
    );
  }

  /** Listeners never run inside the source's `enqueue()`: it does not expect to be cancelled there. */
  #answer(read: Read): void {
    if (this.#read === Read.Waiting) this.#scheduler.later(StreamReadDriver.#passToNode, this);
    this.#read = read;
  }

  static #passToNode(driver: StreamReadDriver): void {
    const read = driver.#read;
    if (read < Read.Chunk) return;
    const stream = driver.#stream;
    let chunk = driver.#chunk;
    driver.#chunk = undefined;
    driver.#read = Read.None;
    if (read === Read.Ended) {
      return driver.side.end(stream.state === 'errored' ? toFailure(stream.storedError) : undefined);
    }
    try {
      chunk = toNodeChunk(chunk, driver.side.readable.readableObjectMode);
    } catch (error) {
      then(driver.cancel(error), noop, noop);
      return driver.side.end(error as Error);
    }
    driver.side.deliver(chunk);
    StreamReadDriver.#failIfIdle(driver);
  }

  /** Passes on an error of the web stream, unless a read is under way: that brings the error, or bytes before it. */
  static #failIfIdle(driver: StreamReadDriver): void {
    const { state, storedError } = driver.#stream;
    if (state === 'errored' && driver.#read === Read.None && !driver.side.isLending)
      driver.side.fail(toFailure(storedError));
  }
}
