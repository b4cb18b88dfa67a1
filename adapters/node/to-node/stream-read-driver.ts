import type { Readable } from 'node:stream';
import {
  type Consumer,
  lockForReadInto,
  noop,
  partOf,
  ReadInto,
  type ReadRequest,
  type ReadScheduler,
  Scheduler,
  then,
} from '../../../src/internal.js';
import { toNodeChunk } from '../shared/chunks.js';
import { toFailure } from '../shared/errors.js';
import { ReadDriver } from '../read-into/read-driver.js';
import type { Fill } from '../read-into/read-request-queue.js';

const enum Read {
  None,
  /** The engine's `read` has not returned yet. */
  Starting,
  Waiting,
  Chunk,
  Ended,
}

/** Feeds a Readable from a web stream, which it locks. It is that stream's only read request. */
export class StreamReadDriver extends ReadDriver implements ReadRequest<unknown> {
  readonly #stream: Consumer;
  readonly #cursor: ReadScheduler | undefined;
  readonly #scheduler = new Scheduler();
  #read = Read.None;
  #chunk: unknown = undefined;

  constructor(readable: Readable, stream: Consumer) {
    super(readable);
    this.#stream = stream;
    const scheduler = this.#scheduler;
    const holder = { resolve: noop, reject: () => scheduler.later(StreamReadDriver.#failIfIdle, this) };
    this.#cursor = lockForReadInto(stream, holder, 'convert to a Node stream', { scheduler });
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
    if (this.#stream.state === 'readable') await (this.#cursor ?? this.#stream).cancel(reason);
  }

  /** Moves all that the web stream holds to the Readable, whatever its high-water mark. */
  flush(): void {
    const stream = this.#stream;
    StreamReadDriver.#pass(this);
    // The bound is for a source that refills the queue at once.
    for (let left = stream.queuedSize; left > 0 && this.#read === Read.None && !this.lent; left--) {
      if (stream.queuedSize === 0 || this.readable.destroyed) break;
      this.requestChunk();
    }
  }

  protected requestChunk(): void {
    this.#read = Read.Starting;
    this.#stream.read(this);
    if (this.#read === Read.Starting) this.#read = Read.Waiting;
    else StreamReadDriver.#pass(this);
  }

  protected requestFill({ target, offset, length }: Fill): void {
    if (this.#cursor === undefined) return this.requestChunk();
    this.lent = true;
    then(
      this.#cursor.run(new ReadInto(partOf(target, offset, length), 1)).promise,
      (count) => {
        if (count === 0) return this.end();
        this.filled(count);
        StreamReadDriver.#failIfIdle(this);
      },
      (reason) => this.end(toFailure(reason)),
    );
  }

  /** Listeners never run inside the source's `enqueue()`: it does not expect to be cancelled there. */
  #answer(read: Read): void {
    if (this.#read === Read.Waiting) this.#scheduler.later(StreamReadDriver.#pass, this);
    this.#read = read;
  }

  static #pass(feeder: StreamReadDriver): void {
    const read = feeder.#read;
    if (read < Read.Chunk) return;
    const stream = feeder.#stream;
    let chunk = feeder.#chunk;
    feeder.#chunk = undefined;
    feeder.#read = Read.None;
    if (read === Read.Ended) {
      return feeder.end(stream.state === 'errored' ? toFailure(stream.storedError) : undefined);
    }
    try {
      chunk = toNodeChunk(chunk, feeder.readable.readableObjectMode);
    } catch (error) {
      then(feeder.cancel(error), noop, noop);
      return feeder.end(error as Error);
    }
    feeder.deliver(chunk);
    StreamReadDriver.#failIfIdle(feeder);
  }

  /** With a read under way, that read brings the error, or bytes that come before it. */
  static #failIfIdle(feeder: StreamReadDriver): void {
    const { state, storedError } = feeder.#stream;
    if (state === 'errored' && feeder.#read === Read.None && !feeder.lent) feeder.fail(toFailure(storedError));
  }
}
