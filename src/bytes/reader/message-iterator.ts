import { rejected, resolved } from '../../base/intrinsics.js';
import { inheritFromAsyncIterator } from '../../base/iteration.js';
import type { Decoder } from '../decode/byte-cursor.js';
import { DecodeOne } from './decode-operations.js';
import type { MessageReader } from './message-reader.js';
import type { OperationQueue } from './operation-queue.js';

/** Whether an iteration is over. Its calls that are still pending then resolve as done, and read nothing. */
interface Iteration {
  done: boolean;
}

function toResult<T>(message: T | undefined): IteratorResult<T, undefined> {
  return message === undefined ? { value: undefined, done: true } : { value: message, done: false };
}

class NextMessage<T> extends DecodeOne<T, IteratorResult<T, undefined>> {
  constructor(
    private readonly iteration: Iteration,
    messages: MessageReader,
    decoder: Decoder<T>,
    signal: AbortSignal | undefined,
  ) {
    super(messages, decoder, toResult, signal);
  }

  override advance(): void {
    if (!this.iteration.done) return super.advance();
    this.rewind();
    this.resolve(toResult<T>(undefined));
  }

  override reject(reason: unknown): void {
    this.iteration.done = true;
    super.reject(reason);
  }
}

/** The result of a ByteReader's `messages`. */
export class MessageIterator<T> implements AsyncIterableIterator<T> {
  declare [Symbol.asyncIterator]: () => this;
  readonly #iteration: Iteration = { done: false };
  readonly #reader: OperationQueue;
  readonly #messages: MessageReader;
  readonly #decoder: Decoder<T>;
  readonly #signal: AbortSignal | undefined;

  constructor(reader: OperationQueue, messages: MessageReader, decoder: Decoder<T>, signal: AbortSignal | undefined) {
    this.#reader = reader;
    this.#messages = messages;
    this.#decoder = decoder;
    this.#signal = signal;
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.#iteration.done) return resolved(toResult<T>(undefined));
    try {
      this.#reader.assertNoDecoderRuns();
      const value = this.#messages.tryNext(this.#decoder, this.#signal);
      if (value !== undefined) return resolved({ value, done: false });
    } catch (error) {
      this.#iteration.done = true;
      return rejected(error);
    }
    return new NextMessage(this.#iteration, this.#messages, this.#decoder, this.#signal).runInContext(this.#reader);
  }

  return(value?: unknown): Promise<IteratorResult<T, any>> {
    this.#iteration.done = true;
    this.#reader.wake();
    return resolved({ value, done: true });
  }
}

inheritFromAsyncIterator(MessageIterator.prototype);
