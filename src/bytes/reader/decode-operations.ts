// The operations that call decoders.
import { isObject, resolved, then } from '../../base/intrinsics.js';
import { Scheduler } from '../../base/schedule.js';
import { type AnyDecoder, DECODE_ACTION, type MessageDecoder } from '../decode/message-decoder.js';
import { Awaiting, Operation } from './operation.js';
import type { OperationQueue } from './operation-queue.js';

/** What a call that decodes was given. Its reader's `messages` must have been made. */
export interface DecodeCall<T> {
  readonly operations: OperationQueue;
  readonly decoder: AnyDecoder<T>;
  readonly maxBytes: number;
  readonly signal: AbortSignal | undefined;
}

/** Returns the next message if the call's turn and the message have both come, so that it needs no operation. */
export function tryDecode<T>({ operations, decoder, maxBytes, signal }: DecodeCall<T>): T | undefined {
  if (!operations.admits(signal)) return undefined;
  const messages = operations.messages!;
  const message = messages.next(decoder, maxBytes);
  if (message !== undefined) operations.afterRead();
  // The decoder has aborted its own call, which so gets no turn.
  else if (signal?.aborted) messages.rewind();
  return message;
}

abstract class DecodeOperation<T, Result> extends Operation<Result> {
  protected readonly messages: MessageDecoder;

  /** @param action What fails at an end inside a message, as in `Cannot ${action}`. */
  constructor(
    protected readonly call: DecodeCall<T>,
    private readonly action = DECODE_ACTION,
  ) {
    super(call.signal);
    this.messages = call.operations.messages!;
  }

  get decodes(): boolean {
    return true;
  }

  override rewind(): void {
    this.messages.rewind();
  }

  /** Whether the decoder should be called now. */
  protected get canAdvance(): boolean {
    return this.awaiting === Awaiting.Bytes && this.messages.canAdvance(this.call.maxBytes);
  }

  /** Says what it means that no message was found: true at a clean end, and false if more bytes may come. */
  protected reachEnd(): boolean {
    const { operations } = this.call;
    if (operations.stream.open) return false;
    this.messages.assertCleanEnd(this.action, operations.ended);
    this.rewind();
    operations.reportEnd();
    return true;
  }
}

/** Resolves with what `toResult` makes of the next message, or of `undefined` at the end. */
export class DecodeOne<T, Result> extends DecodeOperation<T, Result> {
  /** Runs the decoder in the caller's async context. Without one, it runs wherever bytes arrive. */
  private scheduler: Scheduler | undefined = undefined;

  constructor(
    call: DecodeCall<T>,
    private readonly toResult: (message: T | undefined) => Result,
    action?: string,
  ) {
    super(call, action);
  }

  /** Runs the operation, whose decoder is user code, and so is only ever called in the present async context. */
  runInContext(): Promise<Result> {
    this.call.operations.run(this);
    if (!this.settled) this.scheduler = new Scheduler();
    return this.promise;
  }

  advance(): void {
    const { scheduler, call } = this;
    if (!this.canAdvance) return;
    if (scheduler === undefined || scheduler.isRunning) {
      const message = this.messages.next(call.decoder, call.maxBytes);
      if (message !== undefined) call.operations.beforeFulfilling();
      if (message !== undefined || this.reachEnd()) this.resolve(this.toResult(message));
    } else {
      this.awaiting = Awaiting.Microtask;
      scheduler.later(DecodeOne.resume, this);
    }
  }

  private static resume(operation: DecodeOne<any, any>): void {
    operation.awaiting = Awaiting.Bytes;
    operation.call.operations.wake();
  }
}

/**
 * Calls `onMessage` with every message, in the async context in which the operation was made. It awaits, in turn:
 *
 *     Bytes ── they arrive ──► Microtask ── it runs ──► Callback
 *       ▲                                                  │
 *       └── the bytes run out, or a call that onMessage ───┘
 *           has made is pending when it has finished
 */
export class DecodeEach<T> extends DecodeOperation<T, void> {
  private readonly scheduler = new Scheduler();

  constructor(
    call: DecodeCall<T>,
    private readonly onMessage: (message: T) => unknown,
  ) {
    super(call);
  }

  advance(): void {
    if (!this.canAdvance) return;
    this.awaiting = Awaiting.Microtask;
    this.scheduler.later(DecodeEach.deliver, this);
  }

  /** After an abort the reader goes on, though `onMessage` may not have finished. */
  override reject(reason: unknown): void {
    if (this.isYielding) this.messages.keepViews();
    super.reject(reason);
  }

  /** It is called in the operation's context, which the reactions to a promise inherit. */
  private static deliver<T>(operation: DecodeEach<T>): void {
    operation.awaiting = Awaiting.Callback;
    let pending: object | undefined;
    try {
      pending = operation.deliverQueued();
    } catch (error) {
      operation.reject(error);
    }
    if (pending === undefined) {
      operation.awaiting = Awaiting.Bytes;
    } else {
      then(
        resolved(pending),
        () => DecodeEach.deliver(operation),
        (error) => {
          operation.reject(error);
          operation.call.operations.wake();
        },
      );
    }
    operation.call.operations.wake();
  }

  /** Delivers the messages that have arrived. It stops early at a promise from `onMessage`, and returns that. */
  private deliverQueued(): object | undefined {
    const { messages, onMessage } = this;
    const { operations, decoder, maxBytes, signal } = this.call;
    while (operations.current === this && !this.settled && !signal?.aborted) {
      const message = messages.next(decoder, maxBytes);
      if (message === undefined) {
        if (this.reachEnd()) this.resolve();
        break;
      }
      const result = onMessage(message);
      if (isObject(result) && typeof (result as PromiseLike<unknown>).then === 'function') return result;
    }
    return undefined;
  }
}
