import { cannot } from '../base/errors.js';
import type { ReadableEngine } from '../engine/readable.js';
import type { ValueEngine } from '../engine/values.js';
import { assertInternal, defineInterface, INTERNAL } from './webidl.js';

/** Throws if the source may no longer enqueue or close. */
export function assertOpen(stream: ReadableEngine, action: string): void {
  if (!stream.open) throw cannot(action, `the stream is ${stream.state === 'errored' ? 'errored' : 'closed'}`);
}

/**
 * Lets an underlying source feed its stream. The stream passes it to `start` and `pull`.
 * @example
 * ```ts
 * const words = new ReadableStream<string>({
 *   start(controller) {
 *     controller.enqueue('hello');
 *     controller.close();
 *   },
 * });
 * ```
 */
export class ReadableStreamDefaultController<R = any> {
  readonly #stream: ValueEngine<R>;

  private constructor(token: unknown, stream: ValueEngine<R>) {
    assertInternal(token, 'ReadableStreamDefaultController');
    this.#stream = stream;
  }

  /** How much more the queue takes before it is full. Negative if it is overfull, null if the stream has errored. */
  get desiredSize(): number | null {
    return this.#stream.desiredSize;
  }

  /** Ends the stream. Queued chunks can still be read. */
  close(): void {
    assertOpen(this.#stream, 'close');
    this.#stream.close();
  }

  /** Gives a chunk to the read that waits, or queues it. Throws if the stream is closed or errored. */
  enqueue(chunk?: R): void;
  /**
   * A native constructor infers its chunks from the last signature, and would add `undefined` to them from the first.
   * @hidden
   */
  enqueue(chunk: R): void;
  enqueue(chunk?: R): void {
    assertOpen(this.#stream, 'enqueue');
    this.#stream.enqueue(chunk as R);
  }

  /** Errors the stream with `reason`, and discards its queued chunks. */
  error(reason?: any): void {
    this.#stream.error(reason);
  }
}

defineInterface(ReadableStreamDefaultController, 'ReadableStreamDefaultController');

export function createDefaultController(stream: ValueEngine): ReadableStreamDefaultController {
  return new (ReadableStreamDefaultController as any)(INTERNAL, stream);
}
