import process from 'node:process';
import { toFailure } from '../shared/errors.js';

/**
 * Runs the web side of a `_destroy`. The error that it began with counts before one of the web side.
 * `work` does not start at once: a signal that has already aborted destroys a stream while it is being made.
 */
export function finishDestroy(
  work: () => Promise<unknown>,
  error: Error | null,
  callback: (error: Error | null) => void,
): void {
  Promise.resolve()
    .then(work)
    .then(
      () => process.nextTick(callback, error),
      (reason) => process.nextTick(callback, error ?? toFailure(reason)),
    );
}
