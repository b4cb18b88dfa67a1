import { Deferred, LazyPromise } from '../base/deferred.js';
import { cannot, mustBe } from '../base/errors.js';
import { isObject, rejected } from '../base/intrinsics.js';
import { transfer } from '../base/transfer.js';
import { ByteEngine } from '../engine/bytes.js';
import { PullIntoDescriptor } from '../engine/pull-into.js';
import { type ReadableEngine, releasedError } from '../engine/readable.js';
import type { ReadRequest } from '../engine/roles.js';
import { readableEngineOf } from './brands.js';
import { defineInterface, toCount, toDictionary, toRegion, wrongThis } from './webidl.js';

export interface ReadableStreamReadValueResult<T> {
  done: false;
  value: T;
}

export interface ReadableStreamReadDoneResult<T> {
  done: true;
  value: T | undefined;
}

export type ReadableStreamReadResult<T> = ReadableStreamReadValueResult<T> | ReadableStreamReadDoneResult<T>;

export interface ReadableStreamBYOBReaderReadOptions {
  /** How many elements to wait for. Fewer come only at the end. */
  min?: number;
}

/** A ReadableStream, as far as a reader's constructor needs to know it. */
interface Lockable<R> {
  readonly locked: boolean;
  getReader(): ReadableStreamDefaultReader<R>;
}

const READ_INTO_INSTEAD = ' Use ByteReader.readInto(), which leaves it attached.';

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
 * What the two readers share: the lock, and the `closed` promise.
 * @spec ReadableStreamGenericReader
 */
class Lock<E extends ReadableEngine> extends LazyPromise {
  /** Undefined once released. */
  stream: E | undefined;
  /** Whether `closed` has yet to show the release. An error is costly to make, so that waits until someone looks. */
  #releaseUnseen = false;

  constructor(stream: E) {
    super();
    stream.lock(this, 'get a reader');
    this.stream = stream;
  }

  get closed(): Promise<undefined> {
    if (this.#releaseUnseen) this.ensureRejected(releasedError());
    this.#releaseUnseen = false;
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
    else this.#releaseUnseen = true;
    stream.unlock();
  }
}

/** Reads a stream chunk by chunk. */
export class ReadableStreamDefaultReader<R = any> {
  readonly #lock: Lock<ReadableEngine<R>>;

  /** Locks `stream`, as `stream.getReader()` does. */
  constructor(stream: Lockable<R>) {
    this.#lock = new Lock(readableEngineOf(stream, 'The stream'));
  }

  /** Fulfils when the stream closes. Rejects when it errors, or when the lock is released. */
  get closed(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.closed : rejected(wrongThis(DEFAULT_READER, this));
  }

  /** Tells the source that no more is wanted, and discards what is queued. */
  cancel(reason?: any): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.cancel(reason) : rejected(wrongThis(DEFAULT_READER, this));
  }

  /** Resolves with the next chunk, or with `done` at the end. */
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

/** Reads a byte stream into the caller's memory. */
export class ReadableStreamBYOBReader {
  readonly #lock: Lock<ByteEngine>;

  /** Locks `stream`, as `stream.getReader({ mode: 'byob' })` does. */
  constructor(stream: Lockable<Uint8Array>) {
    const engine = readableEngineOf(stream, 'The stream');
    if (!(engine instanceof ByteEngine)) {
      throw cannot(
        'get a BYOB reader',
        "this is no byte stream. Give its source `type: 'bytes'`, or use toByteStream()",
      );
    }
    this.#lock = new Lock(engine);
  }

  /** Fulfils when the stream closes. Rejects when it errors, or when the lock is released. */
  get closed(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.closed : rejected(wrongThis(BYOB_READER, this));
  }

  /** Tells the source that no more is wanted. Reads that wait end without their memory. */
  cancel(reason?: any): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.cancel(reason) : rejected(wrongThis(BYOB_READER, this));
  }

  /** Transfers the buffer of `view`, fills it, and resolves with a new view of the filled part. */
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
      const { buffer, offset, length, type } = toRegion(view, action, READ_INTO_INSTEAD);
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
      if (min * elementSize > length)
        throw mustBe('`min`', `at most the view's ${length / elementSize}`, min, RangeError);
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

export type ReadableStreamReader<R> = ReadableStreamDefaultReader<R> | ReadableStreamBYOBReader;

const DEFAULT_READER = 'ReadableStreamDefaultReader';
const BYOB_READER = 'ReadableStreamBYOBReader';
defineInterface(ReadableStreamDefaultReader, DEFAULT_READER, ['constructor']);
defineInterface(ReadableStreamBYOBReader, BYOB_READER, ['constructor', 'read']);
