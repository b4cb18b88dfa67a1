import { Deferred, LazyPromise } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { isObject, rejected } from '../base/intrinsics.js';
import type { WriterLockHolder } from '../engine/roles.js';
import type { WritableEngine } from '../engine/writable.js';
import { writableEngineOf } from './brands.js';
import { defineInterface, wrongThis } from './webidl.js';

/** A WritableStream, as far as a writer's constructor needs to know it. */
interface Lockable<W> {
  readonly locked: boolean;
  getWriter(): WritableStreamDefaultWriter<W>;
}

const NAME = 'WritableStreamDefaultWriter';

function releasedError(): Error {
  return cannot('use this writer', 'its lock on the stream was released');
}

/** A writer's lock on its stream, with the `closed` promise that it inherits and the `ready` promise. */
class WriterLock<W> extends LazyPromise implements WriterLockHolder {
  /** It is undefined once the lock has been released. */
  stream: WritableEngine<W> | undefined;
  readonly ready = new LazyPromise();
  /** Whether the promises have yet to be rejected for the release. An error is costly to make, so that waits for a getter. */
  #owesRejection = false;

  /** @spec SetUpWritableStreamDefaultWriter */
  constructor(stream: WritableEngine<W>) {
    super();
    stream.lock(this, 'get a writer');
    this.stream = stream;
    const { state, storedError } = stream;
    if (state === 'erroring' || state === 'errored') this.ready.reject(storedError);
    else if (!(stream.open && stream.backpressure)) this.ready.resolve();
    if (state === 'closed') this.resolve();
    else if (state === 'errored') this.reject(storedError);
  }

  backpressure(applied: boolean): void {
    if (applied) this.ready.reset();
    else this.ready.resolve();
  }

  erroring(reason: unknown): void {
    this.ready.ensureRejected(reason);
  }

  release(): void {
    if (this.stream === undefined) return;
    this.stream.unlock();
    this.stream = undefined;
    this.#owesRejection = true;
    if (this.observed || this.ready.observed) this.update();
  }

  /** Brings the promises up to date. */
  update(): this {
    if (this.#owesRejection) {
      this.#owesRejection = false;
      const error = releasedError();
      this.ready.ensureRejected(error);
      this.ensureRejected(error);
    }
    return this;
  }
}

/**
 * Writes chunks to a stream, and holds its lock until `releaseLock()`.
 * @example
 * ```ts
 * const writer = new WritableStream<string>({ write: (line) => console.log(line) }).getWriter();
 * for (const line of ['one', 'two']) await writer.write(line);
 * await writer.close();
 * ```
 */
export class WritableStreamDefaultWriter<W = any> {
  readonly #lock: WriterLock<W>;

  /** Locks `stream`, as `stream.getWriter()` does. */
  constructor(stream: Lockable<W>) {
    this.#lock = new WriterLock(writableEngineOf(stream, 'The stream'));
  }

  /** Fulfils when the stream has closed. Rejects when it errors, or when the lock is released. */
  get closed(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.update().promise : rejected(wrongThis(NAME, this));
  }

  /** How much more the queue takes before it is full. Negative if it is overfull, null if the stream has errored. */
  get desiredSize(): number | null {
    const stream = this.#lock.stream;
    if (stream === undefined) throw releasedError();
    return stream.desiredSize;
  }

  /** Fulfils when `desiredSize` is above zero. Rejects when the stream errors, or when the lock is released. */
  get ready(): Promise<void> {
    return isObject(this) && #lock in this ? this.#lock.update().ready.promise : rejected(wrongThis(NAME, this));
  }

  /** Errors the stream, discards its queued chunks, and passes `reason` to the sink. */
  abort(reason?: any): Promise<void> {
    if (!(isObject(this) && #lock in this)) return rejected(wrongThis(NAME, this));
    return this.#lock.stream?.abort(reason) ?? rejected(releasedError());
  }

  /** Closes the stream after its queued chunks, and resolves when the sink has closed. */
  close(): Promise<void> {
    if (!(isObject(this) && #lock in this)) return rejected(wrongThis(NAME, this));
    return this.#lock.stream?.close() ?? rejected(releasedError());
  }

  /** Unlocks the stream. Writes already made go on. */
  releaseLock(): void {
    this.#lock.release();
  }

  /** Queues a chunk, and resolves when the sink has taken it. Do not change the chunk until then. */
  write(chunk?: W): Promise<void> {
    if (!(isObject(this) && #lock in this)) return rejected(wrongThis(NAME, this));
    const lock = this.#lock;
    const size = lock.stream?.measure(chunk as W);
    if (lock.stream === undefined) return rejected(releasedError());
    const outcome = new Deferred();
    lock.stream.write(chunk as W, size!, outcome);
    return outcome.promise;
  }
}

defineInterface(WritableStreamDefaultWriter, NAME, ['constructor'], ({ closed, ready }) => ({ closed, ready }));
