import { rejected, resolved } from '../../base/intrinsics.js';
import { inheritFromAsyncIterator } from '../../base/iteration.js';
import { type DecodeCall, DecodeOne, tryDecode } from './decode-operations.js';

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
    call: DecodeCall<T>,
  ) {
    super(call, toResult);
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
  readonly #call: DecodeCall<T>;

  constructor(call: DecodeCall<T>) {
    this.#call = call;
  }

  next(): Promise<IteratorResult<T, undefined>> {
    if (this.#iteration.done) return resolved(toResult<T>(undefined));
    try {
      this.#call.operations.beginCall();
      const value = tryDecode(this.#call);
      if (value !== undefined) return resolved({ value, done: false });
    } catch (error) {
      this.#iteration.done = true;
      return rejected(error);
    }
    return new NextMessage(this.#iteration, this.#call).runInContext();
  }

  return(value?: unknown): Promise<IteratorResult<T, any>> {
    this.#iteration.done = true;
    this.#call.operations.wake();
    return resolved({ value, done: true });
  }
}

inheritFromAsyncIterator(MessageIterator.prototype);
