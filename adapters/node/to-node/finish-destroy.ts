import { toFailure } from '../shared/errors.js';

/**
 * Runs `work`, which cancels or aborts the web stream, and then calls the callback of `_destroy`. It reports `error` if
 * there is one, and otherwise a failure of `work`. `work` starts a microtask later, because a signal that has already
 * aborted destroys a stream while it is being made.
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
