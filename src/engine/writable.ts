import { afterPromise } from '../base/callbacks.js';
import { Deferred, type Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { rejected, resolved, then } from '../base/intrinsics.js';
import { Queue } from '../base/queue.js';
import { isSize, sizeError, type SizeFunction } from './strategy.js';

export const enum WriteState {
  Writable,
  Erroring,
  Errored,
  Closed,
}

/** Where a stream puts its chunks. No method may throw. */
export interface Sink<T> {
  /** Answered by the stream's `wrote` or `writeFailed`, but not before this call has returned. */
  write(chunk: T): void;
  close(): Promise<unknown>;
  abort(reason: unknown): Promise<unknown>;
  /** Told of an abort at once, while `abort` waits for the write or close in flight. */
  interrupt?(reason: unknown): void;
  /** Whether it shows its chunks to no user code, and calls `releaseBlock` on each when it is done with it. */
  readonly recycles?: boolean;
}

/** The holder of the lock. It is resolved when the stream has closed, and rejected when it has errored. */
export interface Writer extends Outcome {
  backpressure(applied: boolean): void;
  erroring(reason: unknown): void;
}

export interface QueuedWrite<T> {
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
export class WritableEngine<T = any> {
  state = WriteState.Writable;
  storedError: unknown = undefined;
  writer: Writer | undefined = undefined;
  /** Dropped once it will not be called again, so that it can be collected. */
  sink: Sink<T> | undefined = undefined;
  backpressure: boolean;
  /** Whether a pipe holds the lock, which leaves the timing open. */
  piped = false;
  /** The write in flight stays first until it has finished. */
  readonly writes = new Queue<QueuedWrite<T>>();
  private total = 0;
  /** Whether the sink is starting, writing or closing. */
  private busy = true;
  private closeRequest: Outcome | undefined = undefined;
  private pendingAbort: PendingAbort | undefined = undefined;
  private sizeOf: SizeFunction<T> | undefined;
  private readonly mark: number;

  constructor(highWaterMark: number, size?: SizeFunction<T>) {
    this.mark = highWaterMark;
    this.sizeOf = size;
    this.backpressure = highWaterMark <= 0;
  }

  get desiredSize(): number | null {
    if (this.state === WriteState.Writable) return this.mark - this.total;
    return this.state === WriteState.Closed ? 0 : null;
  }

  /** @spec WritableStreamCloseQueuedOrInFlight */
  get closing(): boolean {
    return this.closeRequest !== undefined;
  }

  /** Whether a write would be accepted. */
  get open(): boolean {
    return this.state === WriteState.Writable && this.closeRequest === undefined;
  }

  lock(writer: Writer, action = 'get a writer'): void {
    this.assertUnlocked(action);
    this.writer = writer;
  }

  assertUnlocked(action: string): void {
    if (this.writer !== undefined) throw cannot(action, 'the writable stream is locked to a writer or a pipe');
  }

  unlock(): void {
    this.writer = undefined;
    this.piped = false;
  }

  /**
   * Runs user code, so the caller must look at its lock again before it writes.
   * @spec WritableStreamDefaultControllerGetChunkSize
   */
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
    if (this.closing || this.state === WriteState.Closed) {
      return rejected(cannot('close', 'the stream is already closing or closed'));
    }
    if (this.state === WriteState.Errored) return rejected(cannot('close', 'the stream has errored'));
    const request = (this.closeRequest = new Deferred());
    if (this.backpressure && this.state === WriteState.Writable) this.writer?.backpressure(false);
    this.advance();
    return request.promise;
  }

  /** @spec WritableStreamAbort */
  abort(reason: unknown): Promise<void> {
    if (this.state < WriteState.Errored) this.interrupt(reason);
    // That may have run user code.
    if (this.state >= WriteState.Errored) return resolved();
    if (this.pendingAbort !== undefined) return this.pendingAbort.outcome.promise;
    const outcome = new Deferred();
    const wasErroring = this.state === WriteState.Erroring;
    this.pendingAbort = { outcome, reason, wasErroring };
    if (!wasErroring) this.startErroring(reason);
    return outcome.promise;
  }

  /** @spec WritableStreamDefaultControllerErrorIfNeeded */
  error(reason: unknown): void {
    if (this.state !== WriteState.Writable) return;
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
    if (this.state === WriteState.Writable) this.startErroring(reason);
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
    if (this.state === WriteState.Writable) this.dropSink();
    this.writes.shift().outcome.reject(reason);
    this.failed(reason);
  }

  /** Tells whoever listens that an abort has been asked for. */
  protected interrupt(reason: unknown): void {
    this.sink?.interrupt?.(reason);
  }

  /** Why a stream that is not open takes no write. */
  private refusal(): unknown {
    const closed = this.state === WriteState.Closed || (this.closing && this.state !== WriteState.Errored);
    return closed ? cannot('write', 'the stream is closing or closed') : this.storedError;
  }

  private dropSink(): void {
    this.sink = this.sizeOf = undefined;
  }

  private updateBackpressure(): void {
    const applied = this.mark - this.total <= 0;
    if (applied === this.backpressure) return;
    this.backpressure = applied;
    this.writer?.backpressure(applied);
  }

  /** @spec WritableStreamDefaultControllerAdvanceQueueIfNeeded */
  private advance(): void {
    if (this.busy) return;
    if (this.state !== WriteState.Writable) {
      if (this.state === WriteState.Erroring) this.finishErroring();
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
        this.state = WriteState.Closed;
        this.storedError = undefined;
        this.writer?.resolve();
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
    this.state = WriteState.Erroring;
    this.storedError = reason;
    this.writer?.erroring(reason);
    this.advance();
  }

  /** @spec WritableStreamFinishErroring */
  private finishErroring(): void {
    this.state = WriteState.Errored;
    this.writes.drain((write) => write.outcome.reject(this.storedError));
    const abort = this.pendingAbort;
    this.pendingAbort = undefined;
    if (abort === undefined || abort.wasErroring) {
      abort?.outcome.reject(this.storedError);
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
    this.closeRequest?.reject(this.storedError);
    this.closeRequest = undefined;
    this.writer?.reject(this.storedError);
  }
}

// The sink's answers as jobs for the scheduler.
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
