import { rejected, resolved, then } from './intrinsics.js';
import { Queue } from './queue.js';

// A job is a function and its argument, queued side by side, so scheduling one needs no closure.
export type Job<T> = (target: T) => void;

const settled = resolved();
const single = new Queue<unknown>();
const batches = new Queue<unknown>();
let inBatch = false;
let nextBatchOpen = false;

function runSingle(): void {
  (single.shift() as Job<unknown>)(single.shift());
}

/** Runs `job` in a microtask of its own: exactly where the standard runs a reaction to a settled promise. */
export function microtask<T>(job: Job<T>, target?: T): void {
  then(settled, runSingle);
  single.push(job);
  single.push(target);
}

function sealBatch(): void {
  nextBatchOpen = false;
  batches.push(undefined);
  then(settled, runBatch);
}

function runBatch(): void {
  inBatch = true;
  for (let job; (job = batches.shift() as Job<unknown> | undefined) !== undefined;) {
    try {
      job(batches.shift());
    } catch (error) {
      // Reported as unhandled, while the other streams of the batch go on.
      rejected(error);
    }
  }
  inBatch = false;
  if (nextBatchOpen) sealBatch();
}

/**
 * Runs `job` after every microtask queued so far, for work whose timing the standard leaves open: pipes.
 * Jobs scheduled by such jobs share one microtask, so a chain of pipes costs one per step and not one per stream.
 */
export function later<T>(job: Job<T>, target: T): void {
  batches.push(job);
  batches.push(target);
  if (inBatch) nextBatchOpen = true;
  else sealBatch();
}
