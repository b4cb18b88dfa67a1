import { IntrinsicPromise, markHandled, rejected, resolved, then } from './intrinsics.js';
import { microtask } from './schedule.js';

/** Receives the outcome of an operation. */
export interface Outcome<T = void> {
  resolve(value: T): void;
  reject(reason: unknown): void;
}

let capturedResolve: ((value: any) => void) | undefined;
let capturedReject: ((reason: unknown) => void) | undefined;

function capture(resolve: (value: any) => void, reject: (reason: unknown) => void): void {
  capturedResolve = resolve;
  capturedReject = reject;
}

/** A promise to be settled from outside. One that settles before it is asked for needs no resolving functions. */
export class Deferred<T = void> implements Outcome<T> {
  #promise: Promise<T> | undefined = undefined;
  #resolve: ((value: T) => void) | undefined = undefined;
  #reject: ((reason: unknown) => void) | undefined = undefined;

  get promise(): Promise<T> {
    if (this.#promise === undefined) {
      this.#promise = new IntrinsicPromise<T>(capture);
      this.#resolve = capturedResolve;
      this.#reject = capturedReject;
      capturedResolve = capturedReject = undefined;
    }
    return this.#promise;
  }

  resolve(value: T): void {
    if (this.#promise === undefined) this.#promise = resolved(value);
    else this.#resolve?.(value);
  }

  reject(reason: unknown): void {
    if (this.#promise === undefined) this.#promise = rejected(reason);
    else this.#reject?.(reason);
  }

  /** Takes on the outcome of one of our own promises, as late as resolving with it would, but without its `then`. */
  follow(promise: Promise<T>): void {
    microtask(() =>
      then(
        promise,
        (value) => this.resolve(value),
        (reason) => this.reject(reason),
      ),
    );
  }
}

const enum Status {
  Pending,
  Fulfilled,
  Rejected,
}

/** The state behind `closed` or `ready`. The promise exists only once somebody asks, and never counts as unhandled. */
export class LazyPromise implements Outcome {
  #status = Status.Pending;
  #reason: unknown = undefined;
  #deferred: Deferred<undefined> | undefined = undefined;

  get observed(): boolean {
    return this.#deferred !== undefined;
  }

  get promise(): Promise<undefined> {
    if (this.#deferred === undefined) {
      this.#deferred = new Deferred();
      if (this.#status === Status.Fulfilled) this.#deferred.resolve(undefined);
      else if (this.#status === Status.Rejected) this.#rejectObserved(this.#deferred);
    }
    return this.#deferred.promise;
  }

  /** Replaces the promise with a pending one. */
  reset(): void {
    this.#status = Status.Pending;
    this.#deferred = undefined;
  }

  resolve(): void {
    this.#status = Status.Fulfilled;
    this.#deferred?.resolve(undefined);
  }

  reject(reason: unknown): void {
    if (this.#status === Status.Pending) this.ensureRejected(reason);
  }

  /** Rejects the promise, or replaces a settled one with a rejected one. */
  ensureRejected(reason: unknown): void {
    if (this.#status !== Status.Pending) this.#deferred = undefined;
    this.#status = Status.Rejected;
    this.#reason = reason;
    if (this.#deferred !== undefined) this.#rejectObserved(this.#deferred);
  }

  #rejectObserved(deferred: Deferred<undefined>): void {
    markHandled(deferred.promise);
    deferred.reject(this.#reason);
  }
}
