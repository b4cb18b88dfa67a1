// Writes to a stream of another implementation, such as the runtime's own, through the standard's public methods.
import { afterPromise } from '../base/callbacks.js';
import type { Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { markHandled, rejected, resolved, then } from '../base/intrinsics.js';
import type { Writer, WriterLockHolder, WriteState } from '../engine/roles.js';
import { WritableEngine, writeFailed, wrote } from '../engine/writable.js';

/** A writable stream of the runtime, as lib.dom and @types/node both describe it, or of any other implementation. */
export interface NativeWritable<W = any> {
  readonly locked: boolean;
  abort(reason?: any): Promise<void>;
  getWriter(): {
    readonly closed: Promise<unknown>;
    write(chunk: W): Promise<void>;
    close(): Promise<void>;
    abort(reason?: any): Promise<void>;
    releaseLock(): void;
  };
}

type PublicWriter<W> = ReturnType<NativeWritable<W>['getWriter']>;

/** As much of the writer's role as a holder needs who keeps count of its own writes, and is no pipe. */
export type PlainWriter<W> = Omit<Writer<W>, 'locked' | 'piped' | 'scheduler'>;

function closedError(): Error {
  return cannot('write', 'the stream is closing or closed');
}

function writeTo<W>(writer: PublicWriter<W>, chunk: W): Promise<unknown> {
  try {
    return resolved(writer.write(chunk));
  } catch {
    // Node 20 fails an internal assertion in place of rejecting a write to a stream that has closed.
    return rejected(closedError());
  }
}

/**
 * An engine that writes to another implementation's stream, which it locks at once and unlocks when it is unlocked.
 * A write finishes when that stream's write has.
 */
export class ForeignWritableEngine<W> extends WritableEngine<W> {
  readonly #writer: PublicWriter<W>;

  constructor(stream: NativeWritable<W>) {
    super(1);
    const writer = (this.#writer = stream.getWriter());
    let aborted: Promise<unknown>;
    this.attach({
      write: (chunk) => afterPromise(writeTo(writer, chunk), this, wrote, writeFailed),
      close: () => resolved(writer.close()),
      // The abort is passed on at once, because the write in flight may be waiting for it.
      interrupt: (reason) => markHandled((aborted ??= resolved(writer.abort(reason)))),
      abort: () => aborted,
    });
    writer.closed.then(
      () => this.closing || this.error(closedError()),
      (reason) => this.error(reason),
    );
    this.started();
  }

  override unlock(): void {
    super.unlock();
    this.#writer.releaseLock();
  }
}

/**
 * Writes to another implementation's stream, which it locks at once. Unlike the engine above it has no queue: each write
 * is that stream's at once, and so goes on after an unlock. It learns of the stream's end only when `closed` settles.
 */
export class ForeignWriter<W> implements PlainWriter<W> {
  state: WriteState = 'writable';
  storedError: unknown = undefined;
  readonly recycles = false;
  readonly #writer: PublicWriter<W>;

  constructor(stream: NativeWritable<W>) {
    this.#writer = stream.getWriter();
  }

  get open(): boolean {
    return this.state === 'writable';
  }

  lock(holder: WriterLockHolder): void {
    this.#writer.closed.then(
      () => {
        this.state = 'closed';
        holder.resolve();
      },
      (reason) => {
        this.state = 'errored';
        this.storedError = reason;
        holder.reject(reason);
      },
    );
  }

  /** The stream measures its chunks itself. */
  measure(): number {
    return 1;
  }

  write(chunk: W, _size: number, outcome: Outcome): void {
    then(
      writeTo(this.#writer, chunk),
      () => outcome.resolve(),
      (reason) => outcome.reject(reason),
    );
  }

  /** The standard lets only the holder of the lock close a stream, so there is nothing to be told of. */
  beforeClose(): void {}

  close(): Promise<void> {
    return this.#writer.close();
  }

  abort(reason: unknown): Promise<void> {
    return this.#writer.abort(reason);
  }

  unlock(): void {
    this.#writer.releaseLock();
  }
}
