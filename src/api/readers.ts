import { Deferred, LazyPromise } from '../base/deferred.js';
import { toDictionary } from '../base/dictionary.js';
import { cannot, mustBe } from '../base/errors.js';
import { isObject, rejected } from '../base/intrinsics.js';
import { transfer } from '../base/transfer.js';
import { ByteEngine } from '../engine/bytes.js';
import { PullIntoDescriptor } from '../engine/pull-into.js';
import { type ReadableEngine, releasedError } from '../engine/readable.js';
import type { ReadRequest } from '../engine/roles.js';
import { toRegion, typeOf } from './array-buffer-view.js';
import { readableEngineOf } from './brands.js';
import { defineInterface, toCount, wrongThis } from './webidl.js';

/** The result of a read that got a chunk. */
export interface ReadableStreamReadValueResult<T> {
  /** False, because more may follow. */
  done: false;
  /** The chunk. After a BYOB read, it is the filled part of the caller's memory. */
  value: T;
}

/** The result of a read that found the end. */
export interface ReadableStreamReadDoneResult<T> {
  /** True, because nothing follows. */
  done: true;
  /**
   * After a BYOB read, a view of the caller's memory. It is empty, unless the stream ended before `min` elements.
   * It is undefined after a default read, and after a cancel.
   */
  value: T | undefined;
}

/** What a reader's `read()` resolves with. */
export type ReadableStreamReadResult<T> = ReadableStreamReadValueResult<T> | ReadableStreamReadDoneResult<T>;

/** What a default reader's `read()` resolves with. It is another name for `ReadableStreamReadResult`. */
export type ReadableStreamDefaultReadResult<T> = ReadableStreamReadResult<T>;

/** What a BYOB reader's `read()` resolves with. It is another name for `ReadableStreamReadResult`. */
export type ReadableStreamBYOBReadResult<T extends ArrayBufferView> = ReadableStreamReadResult<T>;

/** The options of a BYOB reader's `read()`. */
export interface ReadableStreamBYOBReaderReadOptions {
  /** How many elements to wait for. The default is 1. Fewer come only at the end. */
  min?: number;
}

/** A ReadableStream, as far as a reader's constructor needs to know it. */
interface Lockable<R> {
  readonly locked: boolean;
  getReader(): ReadableStreamDefaultReader<R>;
}

const READ_INTO_INSTEAD = ' Use ByteReader.readInto(), which needs no transfer.';

/** A read whose result goes to a promise. */
class PromisedRead<T> implements ReadRequest<T> {
  readonly result = new Deferred<ReadableStreamReadResult<T>>();

  chunk(value: T): void {
    this.result.resolve({ done: false, value });
  }

  close(value?: T): void {
    this.result.resolve({ done: true, value });
  }

  error(reason: unknown): void {
    this.result.reject(reason);
  }
}

/**
 * What the two readers share: the lock on the stream, and the `closed` promise.
 * @spec ReadableStreamGenericReader
 */
class ReaderLock<E extends ReadableEngine> extends LazyPromise {
  /** It is undefined once the lock has been released. */
  stream: E | undefined;
  /** Whether `closed` has yet to be rejected for the release. An error is costly to make, so that waits for the getter. */
  #owesRejection = false;

  constructor(stream: E) {
    super();
    stream.lock(this, 'get a reader');
    this.stream = stream;
  }

  get closed(): Promise<undefined> {
    if (this.#owesRejection) this.ensureRejected(releasedError());
    this.#owesRejection = false;
    return this.promise;
  }

  cancel(reason: unknown): Promise<void> {
    return this.stream?.cancel(reason) ?? rejected(releasedError());
  }

  release(): void {
    const stream = this.stream;
    if (stream === undefined) return;
    this.stream = undefined;
    if (this.observed) this.ensureRejected(releasedError());
    else this.#owesRejection = true;
    stream.unlock();
  }
}

/**
 * Reads a stream chunk by chunk, and holds its lock until `releaseLock()`.
 * @example
 * ```ts
 * const reader = ReadableStream.from(['one', 'two']).getReader();
 * for (let result = await reader.read(); !result.done; result = await reader.read()) console.log(result.value);
 * ```
 */
export class ReadableStreamDefaultReader<R = any> {
  readonly #lock: ReaderLock<ReadableEngine<R>>;

  /** Locks `stream`, as `stream.getReader()` does. */
  constructor(stream: Lockable<R>) {
    this.#lock = new ReaderLock(readableEngineOf(stream, 'The stream'));
  }

  /** Fulfils when the stream closes. Rejects when it errors, or when the lock is released. */
  get closed(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.closed : rejected(wrongThis(DEFAULT_READER, this));
  }

  /** Closes the stream, discards its queued chunks, and passes `reason` to the source. Reads that wait get `done`. */
  cancel(reason?: any): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.cancel(reason) : rejected(wrongThis(DEFAULT_READER, this));
  }

  /** Resolves with the next chunk, or with `done` at the end. Rejects with the stream's error. */
  read(): Promise<ReadableStreamReadResult<R>> {
    if (!(isObject(this) && #lock in this)) return rejected(wrongThis(DEFAULT_READER, this));
    const stream = this.#lock.stream;
    if (stream === undefined) return rejected(releasedError());
    const request = new PromisedRead<R>();
    stream.read(request);
    return request.result.promise;
  }

  /** Unlocks the stream. Reads that wait are rejected; no chunk is lost. */
  releaseLock(): void {
    this.#lock.release();
  }
}

/**
 * Reads a byte stream into the caller's memory ("bring your own buffer"), and holds its lock until `releaseLock()`.
 * @example
 * ```ts
 * const reader = toByteStream([Uint8Array.of(1, 2, 3)]).getReader({ mode: 'byob' });
 * let result = await reader.read(new Uint8Array(2));
 * while (!result.done) {
 *   console.log(result.value);
 *   result = await reader.read(new Uint8Array(result.value.buffer));
 * }
 * ```
 */
export class ReadableStreamBYOBReader {
  readonly #lock: ReaderLock<ByteEngine>;

  /** Locks `stream`, as `stream.getReader({ mode: 'byob' })` does. */
  constructor(stream: Lockable<Uint8Array>) {
    const engine = readableEngineOf(stream, 'The stream');
    if (!(engine instanceof ByteEngine)) {
      throw cannot(
        'get a BYOB reader',
        "this is not a byte stream. Give its source `type: 'bytes'`, or use toByteStream()",
      );
    }
    this.#lock = new ReaderLock(engine);
  }

  /** Fulfils when the stream closes. Rejects when it errors, or when the lock is released. */
  get closed(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.closed : rejected(wrongThis(BYOB_READER, this));
  }

  /** Closes the stream, discards its queued bytes, and passes `reason` to the source. Reads that wait lose their memory. */
  cancel(reason?: any): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.cancel(reason) : rejected(wrongThis(BYOB_READER, this));
  }

  /**
   * Fills the memory of `view`, and resolves with a new view of the filled part. The whole buffer is transferred, so
   * `view` is detached at once: go on with the buffer of the result. A buffer that cannot be transferred is refused.
   */
  read<T extends ArrayBufferView>(
    view: T,
    options?: ReadableStreamBYOBReaderReadOptions,
  ): Promise<ReadableStreamReadResult<T>> {
    const action = 'read into this view';
    const request = new PromisedRead<T>();
    let stream: ByteEngine | undefined;
    let descriptor: PullIntoDescriptor;
    try {
      if (!(isObject(this) && #lock in this)) throw wrongThis(BYOB_READER, this);
      const { buffer, offset, length } = toRegion(view, action, READ_INTO_INSTEAD);
      const type = typeOf(view);
      const min = options === undefined ? 1 : toMin(options);
      // Reading the options can run user code, which may have detached the view.
      if (length === 0 || (options !== undefined && toRegion(view, action).length === 0)) {
        throw cannot(
          action,
          'it is empty, or detached by an earlier read. Use the buffer of the view which that read returned',
        );
      }
      const elementSize = type.BYTES_PER_ELEMENT ?? 1;
      if (min === 0) throw mustBe('`min`', 'at least 1', min);
      if (min * elementSize > length) throw mustBe('`min`', "at most the view's length", min, RangeError);
      stream = this.#lock.stream;
      if (stream === undefined) throw releasedError();
      if (stream.state === 'errored') throw stream.storedError;
      const own = transfer(buffer, action, READ_INTO_INSTEAD);
      descriptor = new PullIntoDescriptor(own, offset, length, request, min * elementSize, type, elementSize);
    } catch (error) {
      return rejected(error);
    }
    stream.pullInto(descriptor);
    return request.result.promise;
  }

  /** Unlocks the stream. Reads that wait are rejected; no byte is lost. */
  releaseLock(): void {
    this.#lock.release();
  }
}

function toMin(options: unknown): number {
  const min = toDictionary(options, 'The options').min;
  return min === undefined ? 1 : toCount(min, '`min`');
}

/** A reader of either kind. */
export type ReadableStreamReader<R> = ReadableStreamDefaultReader<R> | ReadableStreamBYOBReader;

const DEFAULT_READER = 'ReadableStreamDefaultReader';
const BYOB_READER = 'ReadableStreamBYOBReader';
defineInterface(ReadableStreamDefaultReader, DEFAULT_READER, ['constructor']);
defineInterface(ReadableStreamBYOBReader, BYOB_READER, ['constructor', 'read']);
