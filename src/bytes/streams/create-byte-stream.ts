import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import { toCallback } from '../../api/webidl.js';
import { BLOCK_SIZE } from '../../base/blocks.js';
import { callAsPromise, type Callback } from '../../base/callbacks.js';
import type { ByteChunk } from '../../base/chunk.js';
import { Deferred, follow } from '../../base/deferred.js';
import { toDictionary } from '../../base/dictionary.js';
import { cannot, mustBe } from '../../base/errors.js';
import { apply, isObject, markHandled, resolved, then } from '../../base/intrinsics.js';
import { LazySignal } from '../../base/lazy-signal.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteProducer, Failure, Source } from '../../engine/roles.js';
import { toLength } from '../arguments.js';
import { FIRST_READ_SIZE, nextReadSize } from './read-size.js';

/** Where `createByteStream` gets its bytes. No two of its methods run at the same time. */
export interface ByteSource {
  /** Prepares the source. It is called at once, and `readInto` and `close` wait for it. */
  start?(): void | PromiseLike<void>;
  /**
   * Writes bytes to the start of `view`, and returns their number, or 0 or null at the end.
   * The view may be the consumer's own memory, even shared memory: do not transfer it, and do not use it afterwards.
   *
   * A cancel waits for the call in flight. `options.signal` aborts at that cancel, with its reason, so that a call that
   * waits can return or throw. All calls get the same signal.
   */
  readInto(view: Uint8Array, options: { readonly signal: AbortSignal }): number | null | PromiseLike<number | null>;
  /**
   * Keeps a call without options compiling, and its result usable as a number, as both were before `readInto` had a
   * signal and could return null. A source has nothing more to implement for it.
   * @hidden
   */
  readInto(view: Uint8Array, ...none: never[]): any;
  /**
   * Moves past up to `length` bytes without reading them, and returns their number, or 0 at the end. A ByteReader uses
   * it for the bytes that it would discard. Without it, those are read.
   */
  skip?(length: number): number | PromiseLike<number>;
  /** Releases what the source holds. It is called once: after the end, with the error after a failure, or with the reason after a cancel. */
  close?(reason?: unknown): void | PromiseLike<void>;
}

/** The options of `createByteStream`. */
export interface ByteStreamOptions {
  /** The size of the view for reads that bring no memory. The default is 64 KiB. */
  chunkSize?: number;
}

/** The getter is the object's own, so that a copy made by spreading has the signal too. */
function readOptionsWith(signal: LazySignal): { readonly signal: AbortSignal } {
  return {
    get signal() {
      return signal.get("get the `signal` of the source's `readInto`");
    },
  };
}

/** Checks the number of bytes that one of the source's methods reports. */
function toCount(result: unknown, what: string): number {
  return result === null ? 0 : toLength(result, what);
}

/** Runs a ByteSource for a stream. */
export class ByteSourceDriver implements Source {
  readonly #readInto: Callback;
  readonly #skip: Callback | undefined;
  readonly #close: Callback | undefined;
  readonly #canceled = new LazySignal();
  readonly #readOptions = readOptionsWith(this.#canceled);
  /** Whether `start`, `readInto` or `skip` is running. */
  #busy = true;
  #closed: Deferred<unknown> | undefined = undefined;
  #cancelReason: unknown = undefined;
  /** How much memory to ask for next, if not the stream's chunk size. */
  #readSize: number | undefined;

  /**
   * @param sizing Whether the views have the stream's chunk size, or follow the source's speed. A user's source may rely
   * on the former, as one that calls `crypto.getRandomValues` does.
   */
  constructor(
    private readonly stream: ByteProducer,
    private readonly source: ByteSource,
    sizing: 'fixed' | 'adaptive' = 'fixed',
  ) {
    this.#readSize = sizing === 'adaptive' ? FIRST_READ_SIZE : undefined;
    const { start, readInto, skip, close } = toDictionary(source, 'The source');
    if (typeof readInto !== 'function') throw mustBe("The source's `readInto`", 'a function', readInto);
    this.#readInto = readInto;
    // A source may have a `skip` that is data of its own, such as an offset.
    this.#skip = typeof skip === 'function' ? skip : undefined;
    this.#close = toCallback(close, "The source's `close`");
    const onStart = toCallback(start, "The source's `start`");
    stream.attach(this);
    if (onStart === undefined) this.#finished(0);
    else then(callAsPromise(onStart, source, []), () => this.#finished(0), this.#failed);
  }

  pull(): void {
    const skippable = this.#skip === undefined ? 0 : this.stream.skippable;
    this.#busy = true;
    if (skippable > 0) this.#startSkip(skippable);
    else this.#startRead();
  }

  cancel(reason: unknown): Promise<unknown> {
    if (this.#closed === undefined) {
      this.#closed = new Deferred();
      this.#cancelReason = reason;
      this.#canceled.abort(reason);
      if (!this.#busy) this.#closeSource(reason);
    }
    return this.#closed.promise;
  }

  #startRead(): void {
    let view: Uint8Array;
    let length: number;
    let result: unknown;
    try {
      view = this.stream.acquireBuffer(this.#readSize);
      length = view.length;
      result = apply(this.#readInto, this.source, [view, this.#readOptions]);
      if (isObject(result)) {
        return void then(resolved(result), (count) => this.#finishRead(count, view, length), this.#failed);
      }
    } catch (error) {
      return this.#failed(error);
    }
    this.#finishRead(result, view, length);
  }

  #finishRead(result: unknown, view: Uint8Array, length: number): void {
    let count: number;
    try {
      if (view.length < length) throw cannot('read', "the view given to the source's `readInto` was detached");
      count = toCount(result, "The result of the source's `readInto`");
      if (count > length) {
        throw cannot('read', `the source reports ${count} bytes, but the view holds ${length}`, RangeError);
      }
    } catch (error) {
      return this.#failed(error);
    }
    this.#readSize &&= nextReadSize(this.#readSize, count);
    if (count === 0) this.#stop(undefined);
    else this.#finished(count);
  }

  #startSkip(length: number): void {
    then(callAsPromise(this.#skip, this.source, [length]), (count) => this.#finishSkip(count, length), this.#failed);
  }

  #finishSkip(result: unknown, length: number): void {
    let count: number;
    try {
      count = toCount(result, "The result of the source's `skip`");
      if (count > length) {
        throw cannot('skip', `the source reports ${count} bytes, but was asked for ${length}`, RangeError);
      }
    } catch (error) {
      return this.#failed(error);
    }
    if (count === 0) return this.#stop(undefined);
    // The stream may have been cancelled meanwhile.
    if (this.#closed !== undefined) return this.#finished(0);
    this.#busy = false;
    this.stream.skipped(count);
  }

  #finished(count: number): void {
    const canceled = this.#closed !== undefined;
    this.#busy = false;
    this.stream.commit(count);
    if (canceled) this.#closeSource(this.#cancelReason);
  }

  readonly #failed = (reason: unknown): void => this.#stop({ reason });

  /** The consumer hears of the end only after `close`, so that a failure of that is heard too. */
  #stop(failure: Failure | undefined): void {
    if (this.#closed !== undefined) return this.#finished(0);
    const { stream } = this;
    markHandled((this.#closed = new Deferred()).promise);
    then(
      this.#closeSource(failure?.reason),
      () => (failure === undefined ? stream.end() : stream.error(failure.reason)),
      (reason) => stream.error(failure === undefined ? reason : failure.reason),
    );
  }

  #closeSource(reason: unknown): Promise<unknown> {
    const closing = callAsPromise(this.#close, this.source, [reason]);
    follow(this.#closed!, closing);
    return closing;
  }
}

/**
 * Makes a byte stream from a source that fills the memory it is given. It reads only when a consumer does, and serves
 * default readers, BYOB readers, pipes and a ByteReader alike.
 *
 * @throws A `TypeError` if the source has no `readInto`.
 * @example
 * ```js
 * const zeros = createByteStream({ readInto: (view) => view.fill(0).length });
 * console.log((await new ByteReader(zeros).readExactly(3)).join()); // => 0,0,0
 * ```
 */
export function createByteStream(source: ByteSource, options?: ByteStreamOptions): ReadableStream<ByteChunk> {
  const { chunkSize = BLOCK_SIZE } = toDictionary(options, 'The options');
  const stream = new DirectEngine(toLength(chunkSize, 'The option `chunkSize`', 1), false);
  new ByteSourceDriver(stream, source);
  return wrapReadable(stream) as ReadableStream<ByteChunk>;
}
