import { afterPromise } from '../base/callbacks.js';
import { Deferred, type Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { isolate, rejected, resolved, then } from '../base/intrinsics.js';
import { Queue } from '../base/queue.js';
import type { Scheduler } from '../base/schedule.js';
import type { PendingWrites, Sink, SinkController, Writer, WriterLockHolder, WriteState } from './roles.js';
import { isSize, sizeError, type SizeFunction } from './strategy.js';

interface QueuedWrite<T> {
  chunk: T;
  size: number;
  outcome: Outcome;
}

interface PendingAbort {
  outcome: Deferred;
  reason: unknown;
  wasErroring: boolean;
}

/** A writable stream, its controller and its writer as one state machine. */
export class WritableEngine<T = any> implements SinkController<T>, Writer<T> {
  private currentState: WriteState = 'writable';
  private reason: unknown = undefined;
  private holder: WriterLockHolder | undefined = undefined;
  private holderScheduler: Scheduler | undefined = undefined;
  private writeRest: (() => void) | undefined = undefined;
  private observer: Outcome | undefined = undefined;
  /** Dropped once it will not be called again, so that it can be collected. */
  private sink: Sink<T> | undefined = undefined;
  private isFull: boolean;
  /** The write in flight stays first until it has finished. */
  private readonly writes = new Queue<QueuedWrite<T>>();
  private total = 0;
  /** Whether the sink is starting, writing or closing. */
  private busy = true;
  private closeRequest: Outcome | undefined = undefined;
  private pendingAbort: PendingAbort | undefined = undefined;
  private sizeOf: SizeFunction<T> | undefined;
  private readonly highWaterMark: number;

  constructor(highWaterMark: number, size?: SizeFunction<T>) {
    this.highWaterMark = highWaterMark;
    this.sizeOf = size;
    this.isFull = highWaterMark <= 0;
  }

  get state(): WriteState {
    return this.currentState;
  }

  get storedError(): unknown {
    return this.reason;
  }

  get locked(): boolean {
    return this.holder !== undefined;
  }

  /** The scheduler of the pipe or adapter that holds the lock, if one does. */
  get scheduler(): Scheduler | undefined {
    return this.holderScheduler;
  }

  get piped(): boolean {
    return this.holderScheduler !== undefined;
  }

  get recycles(): boolean {
    return this.sink?.recycles === true;
  }

  get backpressure(): boolean {
    return this.isFull;
  }

  get pendingWrites(): PendingWrites<T> {
    return this.writes;
  }

  get desiredSize(): number | null {
    if (this.currentState === 'writable') return this.highWaterMark - this.total;
    return this.currentState === 'closed' ? 0 : null;
  }

  /** @spec WritableStreamCloseQueuedOrInFlight */
  get closing(): boolean {
    return this.closeRequest !== undefined;
  }

  get open(): boolean {
    return this.currentState === 'writable' && this.closeRequest === undefined;
  }

  attach(sink: Sink<T>): void {
    this.sink = sink;
  }

  lock(holder: WriterLockHolder, action: string, scheduler?: Scheduler): void {
    this.assertUnlocked(action);
    this.holder = holder;
    this.holderScheduler = scheduler;
  }

  assertUnlocked(action: string): void {
    if (this.holder !== undefined) throw cannot(action, 'the writable stream is locked to a writer or a pipe');
  }

  unlock(): void {
    this.holder = this.holderScheduler = this.writeRest = undefined;
  }

  beforeClose(writeRest: () => void): void {
    this.writeRest = writeRest;
  }

  /** Tells `observer` when the stream closes or errors, whoever holds the lock. A stream has one observer at most. */
  observe(observer: Outcome): void {
    this.observer = observer;
    if (this.currentState === 'closed') observer.resolve();
    else if (this.currentState === 'errored') observer.reject(this.reason);
  }

  /** @spec WritableStreamDefaultControllerGetChunkSize */
  measure(chunk: T): number {
    const size = this.sizeOf;
    if (size === undefined) return 1;
    try {
      return +size(chunk);
    } catch (error) {
      this.error(error);
      return 1;
    }
  }

  /** @spec WritableStreamDefaultWriterWrite */
  write(chunk: T, size: number, outcome: Outcome): void {
    if (!this.open) return outcome.reject(this.refusal());
    this.writes.push({ chunk, size, outcome });
    if (!isSize(size)) return this.error(sizeError(size));
    this.total += size;
    this.updateBackpressure();
    this.advance();
  }

  /** @spec WritableStreamClose */
  close(): Promise<void> {
    this.writeRest?.();
    if (this.closing || this.currentState === 'closed') {
      return rejected(cannot('close', 'the stream is already closing or closed'));
    }
    if (this.currentState === 'errored') return rejected(cannot('close', 'the stream has errored'));
    const request = (this.closeRequest = new Deferred());
    this.sink?.closeRequested?.();
    if (this.isFull && this.currentState === 'writable') this.holder?.backpressure(false);
    this.advance();
    return request.promise;
  }

  /** @spec WritableStreamAbort */
  abort(reason: unknown): Promise<void> {
    if (!this.hasEnded) this.interrupt(reason);
    // That may have run user code.
    if (this.hasEnded) return resolved();
    if (this.pendingAbort !== undefined) return this.pendingAbort.outcome.promise;
    const outcome = new Deferred();
    const wasErroring = this.currentState === 'erroring';
    this.pendingAbort = { outcome, reason, wasErroring };
    if (!wasErroring) this.startErroring(reason);
    return outcome.promise;
  }

  /** Tells the sink that the signal of its pipe has aborted. Returns whether it listens, and so may fail its writes. */
  pipeAborted(reason: unknown): boolean {
    const sink = this.sink;
    sink?.pipeAborted?.(reason);
    return sink?.pipeAborted !== undefined;
  }

  /** @spec WritableStreamDefaultControllerErrorIfNeeded */
  error(reason: unknown): void {
    if (this.currentState !== 'writable') return;
    this.dropSink();
    this.startErroring(reason);
  }

  started(): void {
    this.busy = false;
    this.advance();
  }

  /**
   * The sink's start, write or close has failed.
   * @spec WritableStreamDealWithRejection
   */
  failed(reason: unknown): void {
    this.busy = false;
    if (this.currentState === 'writable') this.startErroring(reason);
    else this.finishErroring();
  }

  wrote(): void {
    const { size, outcome } = this.writes.shift();
    this.busy = false;
    this.total -= size;
    // Fractional sizes can round to below zero.
    if (this.total < 0) this.total = 0;
    outcome.resolve();
    if (this.open) this.updateBackpressure();
    this.advance();
  }

  /** @spec WritableStreamFinishInFlightWriteWithError */
  writeFailed(reason: unknown): void {
    if (this.currentState === 'writable') this.dropSink();
    this.writes.shift().outcome.reject(reason);
    this.failed(reason);
  }

  /** Tells whoever listens that an abort has been asked for. */
  protected interrupt(reason: unknown): void {
    this.sink?.interrupt?.(reason);
  }

  private get hasEnded(): boolean {
    return this.currentState === 'errored' || this.currentState === 'closed';
  }

  /** Why a stream that is not open takes no write. */
  private refusal(): unknown {
    const closed = this.currentState === 'closed' || (this.closing && this.currentState !== 'errored');
    return closed ? cannot('write', 'the stream is closing or closed') : this.reason;
  }

  private dropSink(): void {
    this.sink = this.sizeOf = undefined;
  }

  private updateBackpressure(): void {
    const applied = this.highWaterMark - this.total <= 0;
    if (applied === this.isFull) return;
    this.isFull = applied;
    this.holder?.backpressure(applied);
  }

  /** @spec WritableStreamDefaultControllerAdvanceQueueIfNeeded */
  private advance(): void {
    if (this.busy) return;
    if (this.currentState !== 'writable') {
      if (this.currentState === 'erroring') this.finishErroring();
    } else if (this.writes.length > 0) {
      this.busy = true;
      this.sink!.write(this.writes.first!.chunk);
    } else if (this.closeRequest !== undefined) {
      this.busy = true;
      this.closeSink(this.closeRequest);
    }
  }

  /** A close in flight decides the outcome, also of an abort that came meanwhile. */
  private closeSink(request: Outcome): void {
    const closed = this.sink!.close();
    this.sizeOf = undefined;
    const leave = (): Outcome | undefined => {
      const abort = this.pendingAbort;
      this.closeRequest = this.pendingAbort = this.sink = undefined;
      return abort?.outcome;
    };
    then(
      closed,
      () => {
        request.resolve();
        leave()?.resolve();
        this.currentState = 'closed';
        this.reason = undefined;
        this.holder?.resolve();
        this.observer?.resolve();
      },
      (reason) => {
        request.reject(reason);
        leave()?.reject(reason);
        this.failed(reason);
      },
    );
  }

  /** @spec WritableStreamStartErroring */
  private startErroring(reason: unknown): void {
    this.currentState = 'erroring';
    this.reason = reason;
    this.holder?.erroring(reason);
    this.advance();
  }

  /** @spec WritableStreamFinishErroring */
  private finishErroring(): void {
    this.currentState = 'errored';
    this.writes.drain((write) => write.outcome.reject(this.reason));
    const abort = this.pendingAbort;
    this.pendingAbort = undefined;
    if (abort === undefined || abort.wasErroring) {
      abort?.outcome.reject(this.reason);
      return this.reportError();
    }
    const aborted = this.sink!.abort(abort.reason);
    this.dropSink();
    afterPromise(
      aborted,
      abort.outcome,
      (outcome) => {
        outcome.resolve();
        this.reportError();
      },
      (outcome, reason) => {
        outcome.reject(reason);
        this.reportError();
      },
    );
  }

  /** @spec WritableStreamRejectCloseAndClosedPromiseIfNeeded */
  private reportError(): void {
    this.closeRequest?.reject(this.reason);
    this.closeRequest = undefined;
    this.holder?.reject(this.reason);
    this.observer?.reject(this.reason);
  }
}

isolate(WritableEngine);

// The sink's answers, as jobs.
export function started(stream: WritableEngine): void {
  stream.started();
}

export function startFailed(stream: WritableEngine, reason: unknown): void {
  stream.failed(reason);
}

export function wrote(stream: WritableEngine): void {
  stream.wrote();
}

export function writeFailed(stream: WritableEngine, reason: unknown): void {
  stream.writeFailed(reason);
}
