import { Deferred, follow } from '../base/deferred.js';
import { isObject, rejected, resolved, then } from '../base/intrinsics.js';
import { inheritFromAsyncIterator } from '../base/iteration.js';
import { type ReadableEngine, unwatched } from '../engine/readable.js';
import type { ReadRequest } from '../engine/roles.js';
import { define, defineMembers, wrongThis } from './webidl.js';

/** The options of a stream's `values()`. */
export interface ReadableStreamIteratorOptions {
  /** Leaves the stream readable when the loop is left early. By default it is cancelled. */
  preventCancel?: boolean;
}

/** `Symbol.asyncDispose`, for compilers that know it. */
type AsyncDisposeKey = SymbolConstructor extends { asyncDispose: infer Key extends symbol } ? Key : never;

/**
 * Iterates over the chunks of a stream, and holds its lock until the end, an error or `return()`.
 * It works with `await using` in runtimes whose own async iterators do.
 */
export interface ReadableStreamAsyncIterator<R>
  extends AsyncIterableIterator<R>, Record<AsyncDisposeKey, () => PromiseLike<void>> {
  /** Resolves with the next chunk, or with `done` at the end. Rejects with the stream's error. */
  next(): Promise<IteratorResult<R, undefined>>;
  /** Unlocks the stream after the pending calls of `next()`, and cancels it with `value` unless `preventCancel` was set. */
  return(value?: any): Promise<IteratorResult<R>>;
  /** Returns this iterator. */
  [Symbol.asyncIterator](): ReadableStreamAsyncIterator<R>;
}

const NAME = 'ReadableStream AsyncIterator';
/** Stands for no chunk. It is a symbol, because resolving a promise with an object would look for its `then`. */
const END = Symbol();
const FULFILLED = resolved();

/** The state of one iteration. Each call waits for the one before, as Web IDL demands. */
class Iteration<R> {
  readonly #stream: ReadableEngine<R>;
  readonly #preventCancel: boolean;
  #ongoing: Promise<any> | undefined = undefined;
  #finished = false;
  #locked = true;

  constructor(stream: ReadableEngine<R>, preventCancel: boolean) {
    this.#stream = stream;
    this.#preventCancel = preventCancel;
    stream.lock(unwatched, 'iterate');
  }

  next(): Promise<IteratorResult<R>> {
    return (this.#ongoing = this.#ongoing === undefined ? this.#read() : this.#afterOngoing(() => this.#read()));
  }

  return(value: unknown): Promise<IteratorResult<R>> {
    this.#ongoing = this.#ongoing === undefined ? this.#stop(value) : this.#afterOngoing(() => this.#stop(value));
    return then(this.#ongoing, () => ({ value, done: true }));
  }

  unlock(): void {
    if (this.#locked) this.#stream.unlock();
    this.#locked = false;
  }

  #afterOngoing<T>(step: () => Promise<T>): Promise<T> {
    const result = new Deferred<T>();
    const run = (): void => follow(result, step());
    then(this.#ongoing!, run, run);
    return result.promise;
  }

  #read(): Promise<IteratorResult<R>> {
    if (this.#finished || !this.#locked) return resolved({ value: undefined, done: true });
    const request = new IterationRead(this);
    this.#stream.read(request);
    request.waits = true;
    const { queuedChunk } = request;
    // Either way, the result comes one microtask after the chunk.
    return queuedChunk === END
      ? then(request.promise, this.#onRead, this.#onError)
      : then(FULFILLED, () => this.#onRead(queuedChunk));
  }

  readonly #onRead = (value: unknown): IteratorResult<R> => {
    this.#ongoing = undefined;
    if (value !== END) return { value: value as R, done: false };
    this.#finished = true;
    return { value: undefined, done: true };
  };

  readonly #onError = (reason: unknown): never => {
    this.#ongoing = undefined;
    this.#finished = true;
    throw reason;
  };

  #stop(reason: unknown): Promise<void> {
    if (this.#finished) return resolved();
    this.#finished = true;
    const result = this.#preventCancel || !this.#locked ? resolved() : this.#stream.cancel(reason);
    this.unlock();
    return result;
  }
}

/** Whether a promise that is resolved with `value` might not be fulfilled with it at once. */
function mayBeThenable(value: any): boolean {
  try {
    return value?.then !== undefined;
  } catch {
    return true;
  }
}

/** One read of an iteration. A chunk that the stream gives at once needs no promise of its own. */
class IterationRead extends Deferred<unknown> implements ReadRequest<unknown> {
  queuedChunk: unknown = END;
  waits = false;

  constructor(private readonly iteration: Iteration<any>) {
    super();
  }

  chunk(chunk: unknown): void {
    if (this.waits || mayBeThenable(chunk)) this.resolve(chunk);
    else this.queuedChunk = chunk;
  }

  close(): void {
    this.iteration.unlock();
    this.resolve(END);
  }

  error(reason: unknown): void {
    this.iteration.unlock();
    this.reject(reason);
  }
}

/** What the user gets. It checks `this`, and shows nothing but `next` and `return`. */
class StreamIterator<R> {
  readonly #iteration: Iteration<R>;

  constructor(iteration: Iteration<R>) {
    this.#iteration = iteration;
  }

  next(): Promise<IteratorResult<R>> {
    return isObject(this) && #iteration in this ? this.#iteration.next() : rejected(wrongThis(NAME, this));
  }

  return(value?: unknown): Promise<IteratorResult<R>> {
    return isObject(this) && #iteration in this ? this.#iteration.return(value) : rejected(wrongThis(NAME, this));
  }
}

const prototype = StreamIterator.prototype;
inheritFromAsyncIterator(prototype);
Reflect.deleteProperty(prototype, 'constructor');
define(prototype, Symbol.toStringTag, NAME);
defineMembers(prototype, ['next', 'return'], ['return']);

/** Locks `stream` to a new iterator. */
export function iterate<R>(stream: ReadableEngine<R>, preventCancel: boolean): ReadableStreamAsyncIterator<R> {
  return new StreamIterator(new Iteration(stream, preventCancel)) as unknown as ReadableStreamAsyncIterator<R>;
}
