import { abortReason, onAbort } from '../../base/abort.js';
import type { Outcome } from '../../base/deferred.js';
import { cannot } from '../../base/errors.js';
import { rejected } from '../../base/intrinsics.js';
import { microtask } from '../../base/schedule.js';
import { ByteConsumerEngine } from '../../engine/byte-consumer.js';
import type { ByteEngine } from '../../engine/bytes.js';
import { releasedError, unwatched } from '../../engine/readable.js';
import type { ByteConsumer, LockOptions } from '../../engine/roles.js';
import type { MessageDecoder } from '../decode/message-decoder.js';
import { throwIfFailed } from '../errors.js';
import { Awaiting, type Operation, type Turn } from './operation.js';
import { OperationList } from './operation-list.js';

/** Holds the lock on a byte stream, and gives operations their turn at its queue, one after another. */
export class OperationQueue implements Turn {
  readonly stream: ByteConsumer;
  /** What runs decoders over the queued bytes, once one has been given. */
  messages: MessageDecoder | undefined = undefined;
  readonly #operations = new OperationList();
  #advancing = false;
  #released = false;
  #ended = false;
  #canceled = false;
  /** The position at the release. What later readers consume does not count. */
  #finalPosition: number | undefined = undefined;
  /** Whether a message with views is in a promise whose reactions cannot have run yet. */
  #hasViewsInFlight = false;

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

  get canceled(): boolean {
    return this.#canceled;
  }

  get hasQueued(): boolean {
    const second = this.#operations.first?.next;
    return second !== undefined && !second.isYielding;
  }

  /** The operation whose turn it is. */
  get current(): Operation<any> | undefined {
    return this.#operations.first;
  }

  /** Whether an operation that cannot be rewound has yet to finish. */
  get hasIrreversible(): boolean {
    return this.#operations.hasIrreversible;
  }

  /** The stream's position, without the bytes that a waiting call would put back if it failed. */
  get position(): number {
    const { first } = this.#operations;
    return this.#finalPosition ?? this.stream.position - (first === undefined || first.settled ? 0 : first.held);
  }

  /** Whether an operation would have its turn at once. If the queue can also serve it, it needs no `run`. */
  admits(signal: AbortSignal | undefined): boolean {
    return (this.#operations.first?.isYielding ?? true) && !this.#released && !signal?.aborted;
  }

  /** Prepares for a user's call. The bytes must not move under a decoder, nor under the views that `onMessage` has. */
  beginCall(): void {
    const { messages } = this;
    if (messages === undefined) return;
    if (messages.cursor.isOpen) throw cannot('call the reader', 'one of its decoders is running');
    if (this.#hasViewsInFlight || this.#operations.first?.isYielding) messages.keepViews();
  }

  /** Is for a message that is about to fulfil a promise. Its views stay valid if a call overlaps with that. */
  beforeFulfilling(): void {
    const messages = this.messages!;
    if (this.hasQueued) messages.keepViews();
    if (!messages.cursor.hasViews || this.#hasViewsInFlight) return;
    this.#hasViewsInFlight = true;
    microtask(() => (this.#hasViewsInFlight = false));
  }

  /** Lets the source go on after bytes were consumed without an operation. */
  afterRead(): void {
    if (this.stream.compact()) this.messages?.forget();
    this.stream.handleQueueDrain();
  }

  run<O extends Operation<any>>(operation: O): O {
    const signal = operation.signal;
    if (this.#released || signal?.aborted) {
      operation.reject(this.#released ? releasedError() : abortReason(signal!));
      return operation;
    }
    this.#operations.add(operation);
    const first = this.#operations.first!;
    if (first === operation || first.awaiting !== Awaiting.Bytes) this.wake();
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
    if (this.#advancing || stream.isLendingView || this.messages?.cursor.isOpen) return;
    const operations = this.#operations;
    this.#advancing = true;
    for (let first; (first = operations.first) !== undefined && this.#advance(first);) operations.remove(first);
    this.#advancing = false;
    const awaiting = operations.first?.awaiting;
    if (awaiting === Awaiting.Bytes && !this.#released) {
      this.messages?.forget();
      return stream.waitForMore(operations.first!);
    }
    if (this.#released) return this.messages?.forget();
    stream.stopWaiting();
    if (awaiting === Awaiting.Microtask) stream.handleQueueDrain();
    else this.afterRead();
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
    this.#ended = this.#canceled = true;
    const canceled = this.stream.cancel(reason);
    this.wake();
    return canceled;
  }

  release(): void {
    if (this.#released) return;
    const { stream } = this;
    this.#released = true;
    stream.stopWaiting();
    const { first } = this.#operations;
    for (let operation = first; operation !== undefined; operation = operation.next) {
      if (!operation.settled) operation.rewind?.(stream);
      if (!operation.settled && !(operation === first && stream.isLendingView)) operation.reject(releasedError());
    }
    this.#finalPosition = stream.position;
    stream.compact();
    stream.unlock();
    this.wake();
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
    const isFirst = operation === this.#operations.first;
    if (isFirst) {
      // A decoder that aborts its own call finishes first, so that no message is lost.
      if (this.messages?.cursor.isOpen) return microtask(() => operation.settled || this.#abort(operation));
      operation.rewind?.(this.stream);
      this.stream.stopWaiting();
    }
    operation.reject(abortReason(operation.signal!));
    // The first is left to `wake`. Others would pile up, with their views, behind one that waits for long.
    if (!isFirst) this.#operations.remove(operation);
    this.wake();
  }
}
