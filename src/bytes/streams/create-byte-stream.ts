import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import { toCallback, toDictionary } from '../../api/webidl.js';
import { BLOCK_SIZE } from '../../base/blocks.js';
import { callAsPromise, type Callback } from '../../base/callbacks.js';
import type { ByteChunk } from '../../base/chunk.js';
import { Deferred, follow } from '../../base/deferred.js';
import { cannot, mustBe } from '../../base/errors.js';
import { apply, isObject, markHandled, resolved, then } from '../../base/intrinsics.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteProducer, Failure, Source } from '../../engine/roles.js';
import { toLength } from '../arguments.js';

/** Where `createByteStream` gets its bytes. No two of its methods run at the same time. */
export interface ByteSource {
  /** Prepares the source. It is called at once, and `readInto` and `close` wait for it. */
  start?(): void | PromiseLike<void>;
  /**
   * Writes bytes to the start of `view`, and returns their number, or 0 at the end.
   * The view may be the consumer's own memory, even shared memory: do not transfer it, and do not use it afterwards.
   */
  readInto(view: Uint8Array): number | PromiseLike<number>;
  /** Releases what the source holds. It is called once: after the end, with the error after a failure, or with the reason after a cancel. */
  close?(reason?: unknown): void | PromiseLike<void>;
}

/** The options of `createByteStream`. */
export interface ByteStreamOptions {
  /** The size of the view for reads that bring no memory. The default is 64 KiB. */
  chunkSize?: number;
}

/** Runs a ByteSource for a stream. */
export class ByteSourceDriver implements Source {
  readonly #readInto: Callback;
  readonly #close: Callback | undefined;
  /** Whether `start` or `readInto` is running. */
  #busy = true;
  #closed: Deferred<unknown> | undefined = undefined;
  #cancelReason: unknown = undefined;

  constructor(
    private readonly stream: ByteProducer,
    private readonly source: ByteSource,
  ) {
    const { start, readInto, close } = toDictionary(source, 'The source');
    if (typeof readInto !== 'function') throw mustBe("The source's `readInto`", 'a function', readInto);
    this.#readInto = readInto;
    this.#close = toCallback(close, "The source's `close`");
    const onStart = toCallback(start, "The source's `start`");
    stream.attach(this);
    if (onStart === undefined) this.#finished(0);
    else then(callAsPromise(onStart, source, []), () => this.#finished(0), this.#failed);
  }

  pull(): void {
    let view: Uint8Array;
    let length: number;
    let result: unknown;
    this.#busy = true;
    try {
      view = this.stream.acquireBuffer();
      length = view.length;
      result = apply(this.#readInto, this.source, [view]);
      if (isObject(result)) {
        return void then(resolved(result), (count) => this.#answered(count, view, length), this.#failed);
      }
    } catch (error) {
      return this.#failed(error);
    }
    this.#answered(result, view, length);
  }

  cancel(reason: unknown): Promise<unknown> {
    if (this.#closed === undefined) {
      this.#closed = new Deferred();
      this.#cancelReason = reason;
      if (!this.#busy) this.#closeSource(reason);
    }
    return this.#closed.promise;
  }

  #answered(count: unknown, view: Uint8Array, length: number): void {
    try {
      if (view.length < length) throw cannot('read', "the view given to the source's `readInto` was detached");
      if (toLength(count, "The result of the source's `readInto`") > length) {
        throw cannot('read', `the source reports ${count} bytes, but the view holds ${length}`, RangeError);
      }
    } catch (error) {
      return this.#failed(error);
    }
    if (count === 0) this.#stop(undefined);
    else this.#finished(count as number);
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
