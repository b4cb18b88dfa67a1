// Waiting for what a user's callback returned, with the timing that Web IDL gives it.
import { apply, IntrinsicPromise, isObject, rejected, resolved, then } from './intrinsics.js';
import { type Job, microtask, type Scheduler } from './schedule.js';

export type Callback = (...args: any[]) => unknown;
export type FailureJob<T> = (target: T, reason: unknown) => void;

/** A new promise resolved with `value`. Unlike `Promise.resolve`, it never returns `value` itself. */
export function toPromise<T>(value: T | PromiseLike<T>): Promise<T> {
  return new IntrinsicPromise<T>((resolve) => resolve(value));
}

/** Calls a callback that may be absent, and turns whatever happens into a promise. */
export function callAsPromise(callback: Callback | undefined, self: unknown, args: unknown[]): Promise<unknown> {
  try {
    return callback === undefined ? resolved() : toPromise(apply(callback, self, args));
  } catch (error) {
    return rejected(error);
  }
}

/** Calls `done` or `failed` once `promise` has settled. */
export function afterPromise<T>(promise: Promise<unknown>, target: T, done: Job<T>, failed: FailureJob<T>): void {
  then(
    promise,
    () => done(target),
    (reason) => failed(target, reason),
  );
}

/**
 * Calls `done` or `failed` once the result of a callback has settled. Only an object can be a thenable, so any other
 * result needs no promise.
 * @param scheduler That of the pipe or adapter which holds the stream, if one does.
 */
export function afterResult<T>(
  result: unknown,
  target: T,
  done: Job<T>,
  failed: FailureJob<T>,
  scheduler?: Scheduler,
): void {
  if (isObject(result)) afterPromise(toPromise(result), target, done, failed);
  else if (scheduler !== undefined) scheduler.later(done, target);
  else microtask(done, target);
}

/** Calls `failed` for a callback that threw, when the rejection of its promise would be handled. */
export function afterThrow<T>(error: unknown, target: T, failed: FailureJob<T>): void {
  microtask(() => failed(target, error));
}
