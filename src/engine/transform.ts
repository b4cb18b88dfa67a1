import { afterResult, afterThrow, type Callback, callAsPromise } from '../base/callbacks.js';
import { Deferred, follow } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { apply, isolate, then } from '../base/intrinsics.js';
import { microtask, type Scheduler } from '../base/schedule.js';
import { pulled } from './readable.js';
import type { Sink, Source } from './roles.js';
import type { ValueEngine } from './values.js';
import { type WritableEngine, wrote } from './writable.js';

/** A transformer's callbacks, with the `this` and the controller that they are called with. */
export interface Steps {
  self: unknown;
  controller: unknown;
  transform: Callback | undefined;
  flush: Callback | undefined;
  cancel: Callback | undefined;
}

/** Runs `job` after `count` microtasks, which stand for promises that the standard chains and nobody can see. */
function afterTicks<T>(count: number, job: (target: T) => void, target: T): void {
  if (count === 1) microtask(job, target);
  else microtask(() => afterTicks(count - 1, job, target));
}

/** A transform stream: the sink of its writable side and the source of its readable side. */
export class TransformEngine<I = any, O = any> implements Source, Sink<I> {
  /** Dropped once none will be called again, so that the transformer can be collected. */
  private steps: Steps | undefined = undefined;
  private backpressure = true;
  private started = false;
  // A pull and a write each wait for the next change of backpressure.
  private pullWaits = false;
  private writeWaits = false;
  /** How many microtasks lie between the end of the running transform and the end of its write. */
  private lag = 1;
  /** The outcome of whichever came first of flush and cancel. */
  private finished: Deferred | undefined = undefined;

  constructor(
    readonly writable: WritableEngine<I>,
    readonly readable: ValueEngine<O>,
  ) {
    writable.attach(this);
    readable.attach(this);
  }

  get scheduler(): Scheduler | undefined {
    return this.writable.scheduler;
  }

  /** Starts both sides, with the transformer's `steps`, once `start` has settled. */
  startAfter(start: Deferred<unknown>, steps: Steps): void {
    this.steps = steps;
    const both = new Deferred<unknown>();
    follow(both, start.promise);
    then(
      both.promise,
      () => {
        this.writable.started();
        this.started = true;
        this.readable.pulled();
      },
      (reason) => {
        this.writable.failed(reason);
        this.readable.error(reason);
      },
    );
  }

  /** @spec TransformStreamDefaultControllerEnqueue */
  enqueue(chunk: O): void {
    const readable = this.readable;
    if (!readable.open) throw cannot('enqueue', 'the readable side is closed or errored');
    try {
      readable.enqueue(chunk);
    } catch (error) {
      this.errorWritable(error);
      throw readable.storedError;
    }
    if ((this.started && readable.wantsMore) === this.backpressure) this.setBackpressure(true);
  }

  /** @spec TransformStreamError */
  error(reason: unknown): void {
    this.readable.error(reason);
    this.errorWritable(reason);
  }

  /** @spec TransformStreamDefaultControllerTerminate */
  terminate(): void {
    this.readable.close();
    this.errorWritable(cannot('write', 'the transform stream was terminated'));
  }

  pull(): void {
    // Inside a chain of pipes, this is as if the reading pipe had asked a microtask earlier.
    const resumesNow =
      this.writeWaits && this.scheduler?.isRunning === true && this.scheduler === this.readable.scheduler;
    if (resumesNow) this.writeWaits = false;
    this.setBackpressure(false);
    this.pullWaits = true;
    if (resumesNow) TransformEngine.resume(this);
  }

  /** @spec TransformStreamDefaultSinkWriteAlgorithm */
  write(chunk: I): void {
    if (this.backpressure) this.writeWaits = true;
    else this.transform(chunk, 1);
  }

  /** @spec TransformStreamDefaultSinkCloseAlgorithm */
  close(): Promise<void> {
    return this.finish('flush', this.steps?.controller, this.readable, () => this.readable.close());
  }

  /** @spec TransformStreamDefaultSinkAbortAlgorithm */
  abort(reason: unknown): Promise<void> {
    return this.finish('cancel', reason, this.readable, () => this.readable.error(reason));
  }

  /** @spec TransformStreamDefaultSourceCancelAlgorithm */
  cancel(reason: unknown): Promise<void> {
    return this.finish('cancel', reason, this.writable, () => this.errorWritable(reason));
  }

  /** Runs the transformer's last step because one side has ended, then ends the `other`. */
  private finish(
    step: 'flush' | 'cancel',
    argument: unknown,
    other: ValueEngine | WritableEngine,
    end: () => void,
  ): Promise<void> {
    if (this.finished !== undefined) return this.finished.promise;
    const finished = (this.finished = new Deferred());
    const result = callAsPromise(this.steps?.[step], this.steps?.self, [argument]);
    const forward = other === this.readable;
    this.steps = undefined;
    then(
      result,
      () => {
        if (other.state === 'errored') return finished.reject(other.storedError);
        end();
        finished.resolve();
      },
      (reason) => {
        if (forward) other.error(reason);
        else this.errorWritable(reason);
        finished.reject(reason);
      },
    );
    return finished.promise;
  }

  /** @spec TransformStreamErrorWritableAndUnblockWrite */
  private errorWritable(reason: unknown): void {
    this.steps = undefined;
    this.writable.error(reason);
    if (this.backpressure) this.setBackpressure(false);
  }

  private setBackpressure(applied: boolean): void {
    this.backpressure = applied;
    if (this.pullWaits) {
      this.pullWaits = false;
      if (this.readable.scheduler !== undefined && !this.readable.wantsMore) this.readable.pulled();
      else microtask(pulled, this.readable);
    }
    if (this.writeWaits) {
      this.writeWaits = false;
      if (this.scheduler !== undefined) this.scheduler.later(TransformEngine.resume, this);
      else microtask(TransformEngine.resume, this);
    }
  }

  /** @spec TransformStreamDefaultControllerPerformTransform */
  private transform(chunk: I, lag: number): void {
    const steps = this.steps;
    if (steps === undefined) return this.failWithCancel();
    this.lag = lag;
    let result: unknown;
    try {
      if (steps.transform === undefined) this.enqueue(chunk as unknown as O);
      else result = apply(steps.transform, steps.self, [chunk, steps.controller]);
    } catch (error) {
      return afterThrow(error, this, TransformEngine.transformFailed);
    }
    afterResult(result, this, TransformEngine.transformed, TransformEngine.transformFailed, this.scheduler);
  }

  /** A write that comes while the transformer is being cancelled has no step left to run, and fails as the stream will. */
  private failWithCancel(): void {
    const fail = (): void => this.writable.writeFailed(this.writable.storedError);
    then(this.finished!.promise, fail, fail);
  }

  private static resume(stream: TransformEngine): void {
    const writable = stream.writable;
    if (writable.state === 'erroring') microtask(() => writable.writeFailed(writable.storedError));
    else stream.transform(writable.pendingWrites.at(0).chunk, 2);
  }

  private static transformed(stream: TransformEngine): void {
    if (stream.writable.piped) stream.writable.wrote();
    else afterTicks(stream.lag, wrote, stream.writable);
  }

  private static transformFailed(stream: TransformEngine, reason: unknown): void {
    stream.error(reason);
    afterTicks(stream.lag, (writable) => writable.writeFailed(reason), stream.writable);
  }
}

isolate(TransformEngine);
