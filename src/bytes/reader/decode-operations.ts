// The operations that call decoders.
import { isObject, resolved, then } from '../../base/intrinsics.js';
import { Scheduler } from '../../base/schedule.js';
import type { AnyDecoder, MessageReader } from './message-reader.js';
import { Operation } from './operation.js';
import type { OperationQueue } from './operation-queue.js';

abstract class DecodeOperation<T, Result> extends Operation<Result> {
  constructor(
    protected readonly messages: MessageReader,
    protected readonly decoder: AnyDecoder<T>,
    signal: AbortSignal | undefined,
    protected readonly action = 'decode the message',
  ) {
    super(signal);
  }

  override rewind(): void {
    this.messages.rewind();
  }
}

/** Resolves with what `toResult` makes of the next message, or of `undefined` at the end. */
export class DecodeOne<T, Result> extends DecodeOperation<T, Result> {
  /** The caller's async context. Without one, the decoder runs wherever bytes arrive. */
  private context: Scheduler | undefined = undefined;
  private wakeReader: (() => void) | undefined = undefined;
  private isScheduled = false;

  constructor(
    messages: MessageReader,
    decoder: AnyDecoder<T>,
    private readonly toResult: (message: T | undefined) => Result,
    signal: AbortSignal | undefined,
    action?: string,
  ) {
    super(messages, decoder, signal, action);
  }

  override get paused(): boolean {
    return this.isScheduled;
  }

  /** Runs the operation, whose decoder is user code, and so is only ever called in the present async context. */
  runInContext(reader: OperationQueue): Promise<Result> {
    reader.run(this);
    if (!this.settled) {
      this.context = new Scheduler();
      this.wakeReader = () => {
        this.isScheduled = false;
        reader.wake();
      };
    }
    return this.promise;
  }

  advance(): void {
    const { context, messages } = this;
    if (this.isScheduled || !messages.canAdvance()) return;
    if (context === undefined || context.isRunning) {
      const message = messages.next(this.decoder);
      if (message !== undefined || messages.reachEnd(this.action)) this.resolve(this.toResult(message));
    } else {
      this.isScheduled = true;
      context.later(this.wakeReader!, undefined);
    }
  }
}

/**
 * Calls `onMessage` with every message, in the async context in which the operation was made.
 *
 *     waiting ── bytes arrive ──► scheduled ── microtask ──► delivering
 *        ▲                                                       │
 *        └── the bytes run out, onMessage's promise is fulfilled, ┘
 *            or a call that onMessage has made is pending
 */
export class DecodeEach<T> extends DecodeOperation<T, void> {
  private state: 'waiting' | 'scheduled' | 'delivering' = 'waiting';
  private readonly context = new Scheduler();

  constructor(
    private readonly reader: OperationQueue,
    messages: MessageReader,
    decoder: AnyDecoder<T>,
    private readonly onMessage: (message: T) => unknown,
    signal: AbortSignal | undefined,
  ) {
    super(messages, decoder, signal);
  }

  override get paused(): boolean {
    return this.state !== 'waiting';
  }

  override get yielding(): boolean {
    return this.state === 'delivering' && !this.settled;
  }

  advance(): void {
    if (this.state !== 'waiting' || !this.messages.canAdvance()) return;
    this.state = 'scheduled';
    this.context.later(DecodeEach.deliver, this);
  }

  /** It is called in the operation's context, which the reactions to a promise inherit. */
  private static deliver<T>(operation: DecodeEach<T>): void {
    operation.state = 'delivering';
    let pending: object | undefined;
    try {
      pending = operation.deliverQueued();
    } catch (error) {
      operation.reject(error);
    }
    if (pending === undefined) {
      operation.state = 'waiting';
    } else {
      then(
        resolved(pending),
        () => DecodeEach.deliver(operation),
        (error) => operation.rejectAndWake(error),
      );
    }
    operation.reader.wake();
  }

  /** Delivers the messages that have arrived. It stops early at a promise from `onMessage`, and returns that. */
  private deliverQueued(): object | undefined {
    const { reader, messages, decoder, onMessage, signal } = this;
    while (reader.current === this && !this.settled && !signal?.aborted) {
      const message = messages.next(decoder);
      if (message === undefined) {
        if (messages.reachEnd(this.action)) this.resolve();
        break;
      }
      const result = onMessage(message);
      if (isObject(result) && typeof (result as PromiseLike<unknown>).then === 'function') return result;
    }
    return undefined;
  }

  private rejectAndWake(error: unknown): void {
    this.reject(error);
    this.reader.wake();
  }
}
