import { IntrinsicPromise, markHandled, rejected, resolved, then } from './intrinsics.js';
import { microtask } from './schedule.js';

/** Receives the outcome of an operation. */
export interface Outcome<T = void> {
  resolve(value: T): void;
  reject(reason: unknown): void;
}

/** A promise to be settled from outside. One that settles before it is asked for needs no resolving functions. */
export class Deferred<T = void> implements Outcome<T> {
  private made: Promise<T> | undefined = undefined;
  private fulfil: ((value: T) => void) | undefined = undefined;
  private fail: ((reason: unknown) => void) | undefined = undefined;

  get promise(): Promise<T> {
    return (this.made ??= new IntrinsicPromise<T>((resolve, reject) => {
      this.fulfil = resolve;
      this.fail = reject;
    }));
  }

  resolve(value: T): void {
    if (this.made === undefined) this.made = resolved(value);
    else this.fulfil?.(value);
  }

  reject(reason: unknown): void {
    if (this.made === undefined) this.made = rejected(reason);
    else this.fail?.(reason);
  }
}

/** Passes on the outcome of one of our own promises, as late as resolving with it would, but without its `then`. */
export function follow<T>(outcome: Outcome<T>, promise: Promise<T>): void {
  microtask(() =>
    then(
      promise,
      (value) => outcome.resolve(value),
      (reason) => outcome.reject(reason),
    ),
  );
}

const enum Status {
  Pending,
  Fulfilled,
  Rejected,
}

/** The state behind `closed` or `ready`. The promise exists only once somebody asks, and never counts as unhandled. */
export class LazyPromise implements Outcome {
  private status = Status.Pending;
  private reason: unknown = undefined;
  private deferred: Deferred<undefined> | undefined = undefined;

  get observed(): boolean {
    return this.deferred !== undefined;
  }

  get promise(): Promise<undefined> {
    if (this.deferred === undefined) {
      this.deferred = new Deferred();
      if (this.status === Status.Fulfilled) this.deferred.resolve(undefined);
      else if (this.status === Status.Rejected) this.rejectObserved(this.deferred);
    }
    return this.deferred.promise;
  }

  /** Replaces the promise with a pending one. */
  reset(): void {
    this.status = Status.Pending;
    this.deferred = undefined;
  }

  resolve(): void {
    this.status = Status.Fulfilled;
    this.deferred?.resolve(undefined);
  }

  reject(reason: unknown): void {
    if (this.status === Status.Pending) this.ensureRejected(reason);
  }

  /** Rejects the promise, or replaces a settled one with a rejected one. */
  ensureRejected(reason: unknown): void {
    if (this.status !== Status.Pending) this.deferred = undefined;
    this.status = Status.Rejected;
    this.reason = reason;
    if (this.deferred !== undefined) this.rejectObserved(this.deferred);
  }

  private rejectObserved(deferred: Deferred<undefined>): void {
    markHandled(deferred.promise);
    deferred.reject(this.reason);
  }
}
