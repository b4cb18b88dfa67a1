import { nextMicrotask, rejected } from './intrinsics.js';

// A job is a function and its argument, queued side by side, so scheduling one needs no closure.
export type Job<T> = (target: T) => void;

/** Runs `job` in a microtask of its own: exactly where the standard runs a reaction to a settled promise. */
export function microtask<T>(job: Job<T>, target?: T): void {
  nextMicrotask(() => job(target!));
}

// The batch whose microtask is queued or running, and the one after it. Each is a list that holds `undefined` past its end.
let batch: unknown[] = [];
let nextBatch: unknown[] = [];
let nextLength = 0;
let scheduled = false;

function scheduleBatch(): void {
  const spent = batch;
  batch = nextBatch;
  nextBatch = spent;
  nextLength = 0;
  scheduled = true;
  nextMicrotask(runBatch);
}

function runBatch(): void {
  const jobs = batch;
  for (let index = 0; index < jobs.length && jobs[index] !== undefined; index += 2) {
    const job = jobs[index] as Job<unknown>;
    const target = jobs[index + 1];
    jobs[index] = jobs[index + 1] = undefined;
    try {
      job(target);
    } catch (error) {
      // Reported as unhandled, while the other streams of the batch go on.
      rejected(error);
    }
  }
  scheduled = false;
  if (nextLength > 0) scheduleBatch();
}

/**
 * Runs `job` after every microtask queued so far, for work whose timing the standard leaves open: pipes.
 * Such jobs share their microtasks, so a chain of pipes costs one per chunk and not one per stream.
 */
export function later<T>(job: Job<T>, target: T): void {
  nextBatch[nextLength++] = job;
  nextBatch[nextLength++] = target;
  if (!scheduled) scheduleBatch();
}
