import { Buffer } from 'node:buffer';
import type { Writable } from 'node:stream';
import { markHandled, type Outcome, Scheduler, type Writer, type WriterLockHolder } from '../../../src/internal.js';
import { ownCopy } from '../shared/chunks.js';
import { prematureClose, throwLater, toFailure } from '../shared/errors.js';

/** The callback of `_write`, `_writev` and `_final`. */
export type Done = (error?: Error | null) => void;

/** Returns a chunk of a Writable that is not in object mode in a form that is safe to give to a sink. */
function toWebChunk(chunk: Buffer | string, encoding: BufferEncoding): Buffer | string {
  if (typeof chunk === 'string') {
    // Strings come with `decodeStrings: false`. A sink is not told the encoding, and would assume UTF-8.
    return /^utf-?8$/i.test(encoding) ? chunk : ownCopy(Buffer.from(chunk, encoding));
  }
  // Through a slice, a sink could read or detach all of its buffer, which is often Node's shared pool.
  return chunk.length === chunk.buffer.byteLength ? chunk : ownCopy(chunk);
}

/** Writes what a Writable is given to a web stream, which it locks. Node makes one call at a time. */
export class StreamWriter implements WriterLockHolder {
  readonly #writable: Writable;
  readonly #stream: Writer;
  readonly #onFailure: (error: Error, done: Done | undefined) => void;
  #done: Done | undefined = undefined;
  #writes = 0;
  #ending = false;
  #failed = false;
  readonly #written: Outcome = {
    resolve: () => void (--this.#writes === 0 && this.#succeed()),
    reject: (reason) => this.reject(reason),
  };

  /** @param onFailure Is called when the web stream has failed, with Node's callback if a write or the close waits. */
  constructor(writable: Writable, stream: Writer, onFailure: (error: Error, done: Done | undefined) => void) {
    this.#writable = writable;
    this.#stream = stream;
    this.#onFailure = onFailure;
    stream.lock(this, 'convert to a Node stream', new Scheduler());
    if (stream.state === 'errored') this.reject(stream.storedError);
  }

  write(chunk: unknown, encoding: BufferEncoding, done: Done): void {
    this.#done = done;
    this.#writes = 1;
    this.#enqueue(chunk, encoding);
  }

  writev(writes: { chunk: unknown; encoding: BufferEncoding }[], done: Done): void {
    this.#done = done;
    this.#writes = writes.length;
    for (const { chunk, encoding } of writes) this.#enqueue(chunk, encoding);
  }

  final(done: Done): void {
    const stream = this.#stream;
    this.#done = done;
    this.#ending = true;
    if (stream.open) markHandled(stream.close());
    else if (stream.state === 'closed') this.#succeed();
    else if (stream.state === 'errored') this.reject(stream.storedError);
  }

  /** Passes a destroy on to the web stream. Rejects if its sink fails to abort. */
  async abort(error: Error | null): Promise<void> {
    const stream = this.#stream;
    const reason = error ?? prematureClose();
    const done = this.#takeCallback();
    this.#failed = true;
    if (done !== undefined) process.nextTick(done, reason);
    const healthy = stream.state === 'writable';
    const aborted = stream.abort(reason);
    // The sink is aborted only after its write or close in flight, which may never end.
    if (healthy && done === undefined) await aborted;
    else markHandled(aborted);
  }

  /** The stream has closed. */
  resolve(): void {
    if (this.#ending) this.#succeed();
  }

  /** The stream has errored, or has refused a write. Node hears of it when the engine is done changing its state. */
  reject(reason: unknown): void {
    process.nextTick(() => {
      if (this.#failed && this.#done === undefined) return;
      this.#failed = true;
      this.#onFailure(toFailure(reason), this.#takeCallback());
    });
  }

  // Node's own buffer gives the backpressure, and an error follows once the stream is erroring.
  backpressure(): void {}
  erroring(): void {}

  #enqueue(given: any, encoding: BufferEncoding): void {
    const chunk = this.#writable.writableObjectMode ? given : toWebChunk(given, encoding);
    this.#stream.write(chunk, this.#stream.measure(chunk), this.#written);
  }

  #takeCallback(): Done | undefined {
    const done = this.#done;
    this.#done = undefined;
    return done;
  }

  #succeed(): void {
    try {
      this.#takeCallback()?.();
    } catch (error) {
      throwLater(error);
    }
  }
}
