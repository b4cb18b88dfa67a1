import { type Callback, callAsPromise, toPromise } from '../base/callbacks.js';
import { Deferred, follow } from '../base/deferred.js';
import { mustBe } from '../base/errors.js';
import { apply, isObject, rejected, resolved, then } from '../base/intrinsics.js';
import { ASYNC_ITERATOR } from '../base/iteration.js';
import { microtask } from '../base/schedule.js';
import { pulled } from '../engine/readable.js';
import { ValueEngine } from '../engine/values.js';
import { toCallback } from './webidl.js';

type Result = IteratorResult<unknown>;

/** A synchronous or asynchronous iterator, behind two methods that reject instead of throwing. */
interface OpenIterator {
  next(): Promise<unknown>;
  close(reason: unknown): Promise<unknown>;
}

function methodOf(target: object, key: PropertyKey): Callback | undefined {
  return toCallback((target as Record<PropertyKey, unknown>)[key] ?? undefined, `The iterable's ${String(key)}`);
}

function toResult(result: unknown): Result {
  if (!isObject(result)) throw mustBe("An iterator's result", 'an object', result);
  return result as Result;
}

/**
 * Waits for the value in a synchronous iterator's result. `abandon` is called if that fails before the end.
 * @spec AsyncFromSyncIteratorContinuation
 */
function awaitValue(step: () => unknown, abandon?: () => void): Promise<Result> {
  const outcome = new Deferred<Result>();
  try {
    const result = toResult(step());
    const done = !!result.done;
    const fail = (reason: unknown): never => {
      if (!done) abandon?.();
      throw reason;
    };
    follow(
      outcome,
      then(resolved(result.value), (value) => ({ value, done }) as Result, fail),
    );
  } catch (error) {
    follow(outcome, rejected(error));
  }
  return outcome.promise;
}

/** Gets the iterator of an async iterable, or else of an iterable, as Web IDL does for an `async_sequence`. */
function openIterator(iterable: unknown): OpenIterator {
  const asyncMethod = isObject(iterable) ? methodOf(iterable, ASYNC_ITERATOR) : undefined;
  const method = asyncMethod ?? (isObject(iterable) ? methodOf(iterable, Symbol.iterator) : undefined);
  if (method === undefined) throw mustBe('The argument', 'an iterable or async iterable object', iterable);
  const iterator = apply(method, iterable, []);
  if (!isObject(iterator)) throw mustBe('An iterator', 'an object', iterator);
  const nextMethod = (iterator as Iterator<unknown>).next;
  const callNext = (): unknown => apply(nextMethod, iterator, []);

  if (asyncMethod === undefined) {
    const callReturn = (...args: unknown[]): unknown => {
      const close = methodOf(iterator, 'return');
      return close === undefined ? { done: true } : apply(close, iterator, args);
    };
    const abandon = (): void => {
      try {
        callReturn();
      } catch {
        // The rejected value is the error to report.
      }
    };
    return {
      next: () => awaitValue(callNext, abandon),
      close: (reason) => then(awaitValue(() => callReturn(reason))),
    };
  }
  return {
    next: () => callAsPromise(callNext, undefined, []),
    close(reason) {
      try {
        const close = methodOf(iterator, 'return');
        return close === undefined
          ? resolved()
          : then(toPromise(apply(close, iterator, [reason])), (result) => void toResult(result));
      } catch (error) {
        return rejected(error);
      }
    },
  };
}

/** @spec ReadableStreamFromIterable */
export function engineForIterable<R>(iterable: unknown): ValueEngine<R> {
  const iterator = openIterator(iterable);
  const stream = new ValueEngine<R>(0);
  // There is one pull at a time. The value is kept here, because passing it through a promise would unwrap a thenable.
  let value: unknown;
  const unpack = (next: unknown): boolean => {
    const result = toResult(next);
    if (result.done) return true;
    value = result.value;
    return false;
  };
  const forward = (done: boolean): void => {
    const chunk = value as R;
    value = undefined;
    if (done) stream.close();
    else stream.enqueue(chunk);
    microtask(pulled, stream);
  };
  stream.attach({
    pull: () => void then(then(iterator.next(), unpack), forward, (reason) => stream.error(reason)),
    cancel: iterator.close,
  });
  microtask(pulled, stream);
  return stream;
}
