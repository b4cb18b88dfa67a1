import type { Readable } from 'node:stream';
import { noop, then } from '../../../src/base/intrinsics.js';
import { later } from '../../../src/base/schedule.js';
import { partOf } from '../../../src/base/views.js';
import { ReadScheduler } from '../../../src/bytes/read-scheduler.js';
import { ReadInto } from '../../../src/bytes/fill-calls.js';
import { ByteEngine } from '../../../src/engine/bytes.js';
import { type ReadableEngine, type ReadRequest, ReadState } from '../../../src/engine/readable.js';
import { toNodeChunk } from '../shared/arguments.js';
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
  readonly #stream: ReadableEngine;
  readonly #cursor: ReadScheduler | undefined = undefined;
  #read = Read.None;
  #chunk: unknown = undefined;

  constructor(readable: Readable, stream: ReadableEngine) {
    super(readable);
    this.#stream = stream;
    if (stream instanceof ByteEngine) {
      this.#cursor = new ReadScheduler(stream, Infinity, 'convert to a Node stream');
      stream.sinkRecycles = false;
      stream.reader = undefined;
    }
    stream.lock({ resolve: noop, reject: () => later(StreamReadDriver.#failIfIdle, this) });
    stream.piped = true;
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
    if (this.#stream.state === ReadState.Readable) await (this.#cursor ?? this.#stream).cancel(reason);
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
    if (this.#read === Read.Waiting) later(StreamReadDriver.#pass, this);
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
      return feeder.end(stream.state === ReadState.Errored ? toFailure(stream.storedError) : undefined);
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
    if (state === ReadState.Errored && feeder.#read === Read.None && !feeder.lent) feeder.fail(toFailure(storedError));
  }
}
