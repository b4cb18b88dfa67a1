import { Deferred } from '../base/deferred.js';
import { isObject, isolate, rejected, resolved, then } from '../base/intrinsics.js';
import { inheritFromAsyncIterator } from '../base/iteration.js';
import { type ReadableEngine, unwatched } from '../engine/readable.js';
import type { ReadRequest } from '../engine/roles.js';
import { define, defineMembers, wrongThis } from './webidl.js';

export interface ReadableStreamIteratorOptions {
  /** Leaves the stream readable when the loop is left early. */
  preventCancel?: boolean;
}

export interface ReadableStreamAsyncIterator<R> extends AsyncIterableIterator<R> {
  next(): Promise<IteratorResult<R, undefined>>;
  return(value?: any): Promise<IteratorResult<R>>;
  [Symbol.asyncIterator](): ReadableStreamAsyncIterator<R>;
}

const NAME = 'ReadableStream AsyncIterator';
/** No object, because resolving a promise with one would look for its `then`. */
const END = Symbol();

/** The state of one iteration. Each call waits for the one before, as Web IDL has it. */
class Iteration<R> {
  #ongoing: Promise<any> | undefined = undefined;
  #finished = false;
  #locked = true;

  constructor(
    private readonly stream: ReadableEngine<R>,
    private readonly preventCancel: boolean,
  ) {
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
    if (this.#locked) this.stream.unlock();
    this.#locked = false;
  }

  #afterOngoing<T>(step: () => Promise<T>): Promise<T> {
    const result = new Deferred<T>();
    const run = (): void => result.follow(step());
    then(this.#ongoing!, run, run);
    return result.promise;
  }

  #read(): Promise<IteratorResult<R>> {
    if (this.#finished || !this.#locked) return resolved({ value: undefined, done: true });
    const request = new IterationRead(this);
    this.stream.read(request);
    return then(request.result.promise, this.#onRead, this.#onError);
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
    const result = this.preventCancel || !this.#locked ? resolved() : this.stream.cancel(reason);
    this.unlock();
    return result;
  }
}

isolate(Iteration);

class IterationRead implements ReadRequest<unknown> {
  readonly result = new Deferred<unknown>();

  constructor(private readonly iteration: Iteration<any>) {}

  chunk(chunk: unknown): void {
    this.result.resolve(chunk);
  }

  close(): void {
    this.iteration.unlock();
    this.result.resolve(END);
  }

  error(reason: unknown): void {
    this.iteration.unlock();
    this.result.reject(reason);
  }
}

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

export function iterate<R>(stream: ReadableEngine<R>, preventCancel: boolean): ReadableStreamAsyncIterator<R> {
  return new StreamIterator(new Iteration(stream, preventCancel)) as unknown as ReadableStreamAsyncIterator<R>;
}
