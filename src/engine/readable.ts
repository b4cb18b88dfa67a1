import type { Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { isolate, markHandled, noop, rejected, resolved, then } from '../base/intrinsics.js';
import { NO_QUEUE, Queue } from '../base/queue.js';
import type { Scheduler } from '../base/schedule.js';
import type { Consumer, LockOptions, ReadRequest, ReadState, Source } from './roles.js';

/** For a holder of the lock that learns of the end through its reads. */
export const unwatched: Outcome = { resolve: noop, reject: noop };

export function lockedError(action: string): Error {
  return cannot(action, 'the readable stream is locked to a reader or a pipe');
}

export function releasedError(): Error {
  return cannot('use this reader', 'its lock on the stream was released');
}

/** A readable stream, its controller and its reader as one state machine: what values and bytes have in common. */
export abstract class ReadableEngine<T = any> implements Consumer<T> {
  protected currentState: ReadState = 'readable';
  private reason: unknown = undefined;
  private holder: Outcome | undefined = undefined;
  protected lockOptions: LockOptions | undefined = undefined;
  private observer: Outcome | undefined = undefined;
  /** Dropped once it will not be called again, so that it can be collected. */
  protected source: Source | undefined = undefined;
  protected closeRequested = false;
  private wasRead = false;
  /** A stream that has not started yet counts as pulling: both hold back the next pull. */
  protected pulling = true;
  private pullAgain = true;
  protected readRequests: Queue<ReadRequest<T>> = NO_QUEUE;

  constructor(private readonly highWaterMark: number) {}

  abstract get queuedSize(): number;
  abstract close(): void;
  /** Answers a read on a stream that is still readable, or queues it. */
  protected abstract serve(request: ReadRequest<T>): void;
  /** Forgets what is queued. */
  protected abstract discard(): void;

  get state(): ReadState {
    return this.currentState;
  }

  get storedError(): unknown {
    return this.reason;
  }

  get locked(): boolean {
    return this.holder !== undefined;
  }

  get disturbed(): boolean {
    return this.wasRead;
  }

  /** The scheduler of the pipe or adapter that holds the lock, if one does. */
  get scheduler(): Scheduler | undefined {
    return this.lockOptions?.scheduler;
  }

  /** The scheduler of the pipe that feeds this stream through a transform, if one does. */
  get upstreamScheduler(): Scheduler | undefined {
    return this.source?.scheduler;
  }

  get desiredSize(): number | null {
    if (this.currentState === 'readable') return this.highWaterMark - this.queuedSize;
    return this.currentState === 'closed' ? 0 : null;
  }

  get open(): boolean {
    return this.currentState === 'readable' && !this.closeRequested;
  }

  protected get hasWaitingRead(): boolean {
    return this.readRequests.length > 0;
  }

  /** @spec ReadableStreamDefaultControllerShouldCallPull */
  get wantsMore(): boolean {
    return this.open && (this.hasWaitingRead || this.highWaterMark > this.queuedSize);
  }

  attach(source: Source): void {
    this.source = source;
  }

  lock(holder: Outcome, action: string, options?: LockOptions): void {
    this.assertUnlocked(action);
    this.holder = holder;
    this.lockOptions = options;
    this.reportEnd(holder);
  }

  assertUnlocked(action: string): void {
    if (this.locked) throw lockedError(action);
  }

  unlock(): void {
    this.holder = this.lockOptions = undefined;
    this.withdrawReads();
  }

  /** Tells `observer` when the stream closes or errors, whoever holds the lock. A stream has one observer at most. */
  observe(observer: Outcome): void {
    this.observer = observer;
    this.reportEnd(observer);
  }

  /** Makes the stream count as one that has been read from. */
  disturb(): void {
    this.wasRead = true;
  }

  /** Fails the reads that wait, and leaves the stream as it is. */
  withdrawReads(): void {
    if (this.readRequests.length > 0) this.failReads(releasedError());
  }

  /** @spec ReadableStreamDefaultReaderRead */
  read(request: ReadRequest<T>): void {
    this.wasRead = true;
    if (this.currentState === 'readable') this.serve(request);
    else if (this.currentState === 'closed') request.close();
    else request.error(this.reason);
  }

  /** @spec ReadableStreamCancel */
  cancel(reason: unknown): Promise<void> {
    this.wasRead = true;
    if (this.currentState === 'closed') return resolved();
    if (this.currentState === 'errored') return rejected(this.reason);
    const source = this.source;
    this.finish();
    this.discard();
    return then(source?.cancel(reason) ?? resolved(), noop);
  }

  error(reason: unknown): void {
    this.errorNow(reason);
  }

  /** Errors the stream from outside, and cancels its source so that it releases what it holds. */
  errorAndCancel(reason: unknown): void {
    const source = this.source;
    this.errorNow(reason);
    markHandled(resolved(source?.cancel(reason)));
  }

  /** @spec ReadableStreamError */
  private errorNow(reason: unknown): void {
    if (this.currentState !== 'readable') return;
    this.currentState = 'errored';
    this.reason = reason;
    this.source = undefined;
    this.holder?.reject(reason);
    this.observer?.reject(reason);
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

  pulled(): void {
    this.pulling = false;
    if (this.pullAgain) {
      this.pullAgain = false;
      this.pullIfNeeded();
    }
  }

  /** @spec ReadableStreamClose */
  protected finish(): void {
    this.currentState = 'closed';
    this.source = undefined;
    this.holder?.resolve();
    this.observer?.resolve();
    if (this.readRequests.length > 0) this.readRequests.drain((request) => request.close());
  }

  /** Makes a read wait for the source. */
  protected wait(request: ReadRequest<T>): void {
    if (this.readRequests === NO_QUEUE) this.readRequests = new Queue();
    this.readRequests.push(request);
    this.pullIfNeeded();
  }

  protected failReads(reason: unknown): void {
    this.readRequests.drain((request) => request.error(reason));
  }

  private reportEnd(listener: Outcome): void {
    if (this.currentState === 'closed') listener.resolve();
    else if (this.currentState === 'errored') listener.reject(this.reason);
  }
}

isolate(ReadableEngine);

// The two ways in which a start or a pull can end, as jobs.
export function pulled(stream: ReadableEngine): void {
  stream.pulled();
}

export function pullFailed(stream: ReadableEngine, reason: unknown): void {
  stream.error(reason);
}
