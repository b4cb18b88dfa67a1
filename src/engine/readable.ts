import type { Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { isolate, noop, rejected, resolved, then } from '../base/intrinsics.js';
import { NO_QUEUE, Queue } from '../base/queue.js';

export const enum ReadState {
  Readable,
  Closed,
  Errored,
}

/** A waiting read. Exactly one method is called, possibly before `read` returns. */
export interface ReadRequest<T> {
  chunk(chunk: T): void;
  /** A BYOB read gets its memory back here, unless the stream was cancelled. */
  close(chunk?: T): void;
  error(reason: unknown): void;
}

/** Where a stream gets its chunks. Neither method may throw. */
export interface Source {
  /** Asks for more. It is not called again until the source has called the stream's `pulled`. */
  pull(): void;
  cancel(reason: unknown): Promise<unknown> | void;
}

/** For a holder of the lock that learns of the end through its reads. */
export const unwatched: Outcome = { resolve: noop, reject: noop };

export function releasedError(): Error {
  return cannot('use this reader', 'its lock on the stream was released');
}

/** A readable stream, its controller and its reader as one state machine: what values and bytes have in common. */
export abstract class ReadableEngine<T = any> {
  state = ReadState.Readable;
  storedError: unknown = undefined;
  /** Holds the lock, and is told when the stream closes or errors. */
  reader: Outcome | undefined = undefined;
  /** Dropped once it will not be called again, so that it can be collected. */
  source: Source | undefined = undefined;
  closeRequested = false;
  /** Whether a pipe holds the lock, which leaves the timing open. */
  piped = false;
  /** A stream that has not started yet counts as pulling: both hold back the next pull. */
  protected pulling = true;
  private pullAgain = true;
  protected requests: Queue<ReadRequest<T>> = NO_QUEUE;
  private readonly mark: number;

  constructor(highWaterMark: number) {
    this.mark = highWaterMark;
  }

  /** The size of what is queued, as the strategy counts it. */
  abstract get queuedSize(): number;
  abstract close(): void;
  /** Answers a read on a stream that is still readable, or queues it. */
  protected abstract serve(request: ReadRequest<T>): void;
  /** Forgets what is queued. */
  protected abstract discard(): void;

  get desiredSize(): number | null {
    if (this.state === ReadState.Readable) return this.mark - this.queuedSize;
    return this.state === ReadState.Closed ? 0 : null;
  }

  /** Whether the source may still enqueue or close. */
  get open(): boolean {
    return this.state === ReadState.Readable && !this.closeRequested;
  }

  /** Whether a read is waiting. */
  protected get awaited(): boolean {
    return this.requests.length > 0;
  }

  /** @spec ReadableStreamDefaultControllerShouldCallPull */
  get wantsMore(): boolean {
    return this.open && (this.awaited || this.mark > this.queuedSize);
  }

  /** Takes the lock. `reader` hears at once of an end that has already come. */
  lock(reader: Outcome, action = 'get a reader'): void {
    this.assertUnlocked(action);
    this.reader = reader;
    if (this.state === ReadState.Closed) reader.resolve();
    else if (this.state === ReadState.Errored) reader.reject(this.storedError);
  }

  assertUnlocked(action: string): void {
    if (this.reader !== undefined) throw cannot(action, 'the readable stream is locked to a reader or a pipe');
  }

  /** Gives up the lock and fails the reads that wait. */
  unlock(): void {
    this.reader = undefined;
    this.piped = false;
    this.withdrawReads();
  }

  /** Fails the reads that wait, and leaves the stream as it is. */
  withdrawReads(): void {
    if (this.requests.length > 0) this.failReads(releasedError());
  }

  /** @spec ReadableStreamDefaultReaderRead */
  read(request: ReadRequest<T>): void {
    if (this.state === ReadState.Readable) this.serve(request);
    else if (this.state === ReadState.Closed) request.close();
    else request.error(this.storedError);
  }

  /** @spec ReadableStreamCancel */
  cancel(reason: unknown): Promise<void> {
    if (this.state === ReadState.Closed) return resolved();
    if (this.state === ReadState.Errored) return rejected(this.storedError);
    const source = this.source;
    this.finish();
    this.discard();
    return then(source?.cancel(reason) ?? resolved(), noop);
  }

  /** @spec ReadableStreamError */
  error(reason: unknown): void {
    if (this.state !== ReadState.Readable) return;
    this.state = ReadState.Errored;
    this.storedError = reason;
    this.source = undefined;
    this.reader?.reject(reason);
    this.failReads(reason);
    this.discard();
  }

  /** @spec ReadableStreamDefaultControllerCallPullIfNeeded */
  pullIfNeeded(): void {
    if (!this.wantsMore) return;
    if (this.pulling) {
      this.pullAgain = true;
    } else {
      this.pulling = true;
      this.source?.pull();
    }
  }

  /** The source has started, or has finished a pull. */
  pulled(): void {
    this.pulling = false;
    if (this.pullAgain) {
      this.pullAgain = false;
      this.pullIfNeeded();
    }
  }

  /** @spec ReadableStreamClose */
  protected finish(): void {
    this.state = ReadState.Closed;
    this.source = undefined;
    this.reader?.resolve();
    if (this.requests.length > 0) this.requests.drain((request) => request.close());
  }

  /** Makes a read wait for the source. */
  protected wait(request: ReadRequest<T>): void {
    if (this.requests === NO_QUEUE) this.requests = new Queue();
    this.requests.push(request);
    this.pullIfNeeded();
  }

  protected failReads(reason: unknown): void {
    this.requests.drain((request) => request.error(reason));
  }
}

isolate(ReadableEngine);

// The same two as jobs for the scheduler.
export function pulled(stream: ReadableEngine): void {
  stream.pulled();
}

export function pullFailed(stream: ReadableEngine, reason: unknown): void {
  stream.error(reason);
}
