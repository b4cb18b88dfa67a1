import { abortReason, onAbort } from '../../base/abort.js';
import type { Outcome } from '../../base/deferred.js';
import { cannot } from '../../base/errors.js';
import { rejected } from '../../base/intrinsics.js';
import { Queue } from '../../base/queue.js';
import { microtask } from '../../base/schedule.js';
import { ByteConsumerEngine } from '../../engine/byte-consumer.js';
import type { ByteEngine } from '../../engine/bytes.js';
import { releasedError, unwatched } from '../../engine/readable.js';
import type { ByteConsumer, LockOptions } from '../../engine/roles.js';
import { type Operation, throwIfFailed, type Turn } from './operation.js';

/** What runs decoders over the queued bytes. */
export interface QueueCursor {
  /** Whether a decoder is running. The queue must not change meanwhile. */
  readonly isOpen: boolean;
  /** Lets go of the queue's memory. */
  forget(): void;
}

/** Holds the lock on a byte stream, and gives operations their turn at its queue, one after another. */
export class OperationQueue implements Turn {
  readonly stream: ByteConsumer;
  cursor: QueueCursor | undefined = undefined;
  readonly #operations = new Queue<Operation<any>>();
  /** How many operations were aborted since `#dropSettled`. */
  #aborts = 0;
  #advancing = false;
  #released = false;
  #ended = false;

  /** The last three parameters are those of a consumer's `lock`. */
  constructor(
    stream: ByteEngine,
    maxBytes: number,
    action: string,
    holder: Outcome = unwatched,
    options?: LockOptions,
  ) {
    this.stream = new ByteConsumerEngine(stream, maxBytes, this, holder, action, options);
  }

  get released(): boolean {
    return this.#released;
  }

  get ended(): boolean {
    return this.#ended;
  }

  get hasQueued(): boolean {
    return this.#operations.length > 1 && !this.#operations.at(1).yielding;
  }

  /** The operation whose turn it is. */
  get current(): Operation<any> | undefined {
    return this.#operations.first;
  }

  /** Whether an operation that cannot be rewound has yet to finish. */
  get hasIrreversible(): boolean {
    for (let index = 0; index < this.#operations.length; index++) {
      if (this.#operations.at(index).irreversible) return true;
    }
    return false;
  }

  /** Whether an operation would have its turn at once. If the queue can also serve it, it needs no `run`. */
  admits(signal: AbortSignal | undefined): boolean {
    return (this.#operations.first?.yielding ?? true) && !this.#released && !signal?.aborted;
  }

  /** The bytes must not move while a decoder reads them. */
  assertNoDecoderRuns(): void {
    if (this.cursor?.isOpen) throw cannot('call the reader', 'one of its decoders is running');
  }

  /** Lets the source go on after bytes were consumed without an operation. */
  afterRead(): void {
    if (this.stream.buffered === 0) this.cursor?.forget();
    this.stream.handleQueueDrain();
  }

  run<O extends Operation<any>>(operation: O): O {
    const signal = operation.signal;
    if (this.#released || signal?.aborted) {
      operation.reject(this.#released ? releasedError() : abortReason(signal!));
      return operation;
    }
    this.#enqueue(operation);
    if (this.#operations.first === operation || this.#operations.first!.paused) this.wake();
    if (signal !== undefined && !operation.settled) {
      // The source has run, and may have aborted.
      if (signal.aborted) this.#abort(operation);
      else operation.stopListening = onAbort(signal, () => this.#abort(operation));
    }
    return operation;
  }

  /** Advances the operations as far as they go, then waits for the source or lets it run ahead. */
  wake(): void {
    const { stream } = this;
    if (this.#advancing || stream.isLendingView || this.cursor?.isOpen) return;
    const operations = this.#operations;
    this.#advancing = true;
    while (operations.length > 0 && this.#advance(operations.first!)) operations.shift();
    this.#advancing = false;
    const isIdle = operations.length === 0 || operations.first!.paused;
    if (!isIdle || this.#released || stream.buffered === 0) this.cursor?.forget();
    if (this.#released) return;
    if (isIdle) {
      stream.stopWaiting();
      stream.handleQueueDrain();
    } else {
      stream.waitForMore(operations.first!);
    }
  }

  /** Puts a copy of `bytes` before all that the waiting operations have seen. */
  unshift(bytes: Uint8Array): void {
    this.#rewindFirst();
    this.stream.unshift(bytes);
    this.wake();
  }

  reportEnd(): void {
    throwIfFailed(this.stream);
    this.#ended = true;
  }

  cancel(reason: unknown): Promise<void> {
    if (this.#released) return rejected(releasedError());
    this.#ended = true;
    const canceled = this.stream.cancel(reason);
    this.wake();
    return canceled;
  }

  release(): void {
    if (this.#released) return;
    const { stream } = this;
    this.#released = true;
    stream.stopWaiting();
    for (let index = 0; index < this.#operations.length; index++) {
      const operation = this.#operations.at(index);
      if (!operation.settled) operation.rewind?.(stream);
      if (!operation.settled && !(index === 0 && stream.isLendingView)) operation.reject(releasedError());
    }
    stream.unlock();
    this.wake();
  }

  /** Adds `operation` behind all others, except those that yield to it and those behind them. */
  #enqueue(operation: Operation<unknown>): void {
    const operations = this.#operations;
    let yielding = operations.first;
    while (yielding !== undefined && !yielding.yielding) yielding = yielding.overtook;
    if (yielding === undefined) return operations.push(operation);
    operation.overtook = yielding;
    operations.drain((other) => {
      if (other === yielding) operations.push(operation);
      operations.push(other);
    });
  }

  /** Returns whether the operation has settled. One that fails consumes nothing. */
  #advance(operation: Operation<unknown>): boolean {
    if (operation.settled) return true;
    try {
      if (this.#released) throw releasedError();
      // Operations that share a signal hear of it one by one.
      if (operation.signal?.aborted) throw abortReason(operation.signal);
      operation.advance(this);
    } catch (error) {
      operation.rewind?.(this.stream);
      operation.reject(error);
    }
    return operation.settled;
  }

  #rewindFirst(): void {
    const operation = this.#operations.first;
    if (operation !== undefined && !operation.settled) operation.rewind?.(this.stream);
  }

  #abort(operation: Operation<unknown>): void {
    if (operation === this.#operations.first) {
      // A decoder that aborts its own call finishes first, so that no message is lost.
      if (this.cursor?.isOpen) return microtask(() => operation.settled || this.#abort(operation));
      operation.rewind?.(this.stream);
      this.stream.stopWaiting();
    }
    operation.reject(abortReason(operation.signal!));
    if (++this.#aborts * 2 >= this.#operations.length) this.#dropSettled();
    this.wake();
  }

  /** Aborted operations would pile up, with their views, behind one that waits for long. The first is left to `wake`. */
  #dropSettled(): void {
    const operations = this.#operations;
    this.#aborts = 0;
    operations.drain((operation) => {
      if (operations.length === 0 || !operation.settled) operations.push(operation);
    });
  }
}
