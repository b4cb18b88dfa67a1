import { IntrinsicPromise, nextMicrotask, rejected, then } from './intrinsics.js';

/** A job is queued side by side with its argument, so that scheduling one needs no closure. */
export type Job<T> = (target: T) => void;

/** Runs `job` in a microtask of its own: exactly where the standard runs a reaction to a settled promise. */
export function microtask<T>(job: Job<T>, target?: T): void {
  nextMicrotask(() => job(target!));
}

/**
 * Runs the steps of one pipe or adapter, whose timing the standard leaves open, several to a microtask.
 *
 * Every job runs in the async context in which the scheduler was made, whoever queues it. Runtimes give a promise's
 * reaction the context in which it was registered, so an idle scheduler waits on a promise that it registered itself.
 */
export class Scheduler {
  /** The jobs whose microtask is queued or running, and those of the one after it. Both hold `undefined` past their end. */
  private batch: unknown[] = [];
  private nextBatch: unknown[] = [];
  private nextLength = 0;
  /** Queues the next microtask. It is set only while the scheduler is idle. */
  private wake: (() => void) | undefined = undefined;
  private phase: 'new' | 'running' | 'waiting' = 'new';

  constructor() {
    this.sleep();
  }

  /** Whether no job has run yet. */
  get isNew(): boolean {
    return this.phase === 'new';
  }

  /** Whether the caller is inside one of this scheduler's jobs, and so in its context. */
  get isRunning(): boolean {
    return this.phase === 'running';
  }

  /** Runs `job` after every microtask that has been queued so far. */
  later<T>(job: Job<T>, target: T): void {
    this.nextBatch[this.nextLength++] = job;
    this.nextBatch[this.nextLength++] = target;
    const wake = this.wake;
    if (wake === undefined) return;
    this.wake = undefined;
    this.swapBatches();
    wake();
  }

  private sleep(): void {
    then(new IntrinsicPromise<void>((resolve) => (this.wake = resolve)), this.runBatch);
  }

  private swapBatches(): void {
    const spent = this.batch;
    this.batch = this.nextBatch;
    this.nextBatch = spent;
    this.nextLength = 0;
  }

  private readonly runBatch = (): void => {
    const jobs = this.batch;
    this.phase = 'running';
    for (let index = 0; index < jobs.length && jobs[index] !== undefined; index += 2) {
      const job = jobs[index] as Job<unknown>;
      const target = jobs[index + 1];
      jobs[index] = jobs[index + 1] = undefined;
      try {
        job(target);
      } catch (error) {
        // The error is reported as an unhandled rejection, and the other jobs go on.
        rejected(error);
      }
    }
    this.phase = 'waiting';
    if (this.nextLength === 0) return this.sleep();
    this.swapBatches();
    nextMicrotask(this.runBatch);
  };
}
