import { Deferred } from '../base/deferred.js';
import { mustBe } from '../base/errors.js';
import { apply } from '../base/intrinsics.js';
import { TransformEngine } from '../engine/transform.js';
import { ValueEngine } from '../engine/values.js';
import { WritableEngine } from '../engine/writable.js';
import { type ReadableStream, wrapReadable } from './readable-stream.js';
import { highWaterMarkOf, type QueuingStrategy, sizeOf, toStrategy } from './strategies.js';
import { assertInternal, defineInterface, INTERNAL, toCallback, toOptionalObject } from './webidl.js';
import { wrapWritable, type WritableStream } from './writable-stream.js';

/** Turns written chunks into chunks to read. Each callback waits for the promise that the one before returned. */
export interface Transformer<I = any, O = any> {
  /** Called by the constructor. The first chunk waits for the promise that it returns. */
  start?: (controller: TransformStreamDefaultController<O>) => any;
  /** Called for each written chunk. Without it, chunks pass unchanged. */
  transform?: (chunk: I, controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  /** Called after the last chunk, when the writable side closes. It may enqueue more. */
  flush?: (controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  /** Called in place of `flush` when the readable side is cancelled or the writable side aborted. */
  cancel?: (reason: any) => void | PromiseLike<void>;
  /** Reserved by the standard. Any value is refused. */
  readableType?: undefined;
  /** Reserved by the standard. Any value is refused. */
  writableType?: undefined;
}

/**
 * Lets a transformer feed the readable side. The stream passes it to `start`, `transform` and `flush`.
 * @example
 * ```ts
 * const untilBlank = new TransformStream<string, string>({
 *   transform: (line, controller) => (line === '' ? controller.terminate() : controller.enqueue(line)),
 * });
 * ```
 */
export class TransformStreamDefaultController<O = any> {
  readonly #stream: TransformEngine<unknown, O>;

  private constructor(token: unknown, stream: TransformEngine<unknown, O>) {
    assertInternal(token, 'TransformStreamDefaultController');
    this.#stream = stream;
  }

  /** How much more the readable side takes before it is full. Null if it has errored. */
  get desiredSize(): number | null {
    return this.#stream.readable.desiredSize;
  }

  /** Gives a chunk to the readable side. Throws if that is closed or errored. */
  enqueue(chunk?: O): void;
  /**
   * A native constructor infers its chunks from the last signature, and would add `undefined` to them from the first.
   * @hidden
   */
  enqueue(chunk: O): void;
  enqueue(chunk?: O): void {
    this.#stream.enqueue(chunk as O);
  }

  /** Errors both sides with `reason`, and discards their queued chunks. */
  error(reason?: any): void {
    this.#stream.error(reason);
  }

  /** Closes the readable side after its queued chunks, and errors the writable side. */
  terminate(): void {
    this.#stream.terminate();
  }
}

/**
 * A writable and a readable stream with a transformer between them.
 * @example
 * ```ts
 * const lengths = new TransformStream<string, number>({
 *   transform: (word, controller) => controller.enqueue(word.length),
 * });
 * for await (const length of ReadableStream.from(['one', 'three']).pipeThrough(lengths)) console.log(length);
 * ```
 */
export class TransformStream<I = any, O = any> {
  readonly #readable: ReadableStream<O>;
  readonly #writable: WritableStream<I>;

  /** By default the writable side queues one chunk, and a chunk is transformed only when a read waits. */
  constructor(
    transformer?: Transformer<I, O>,
    writableStrategy?: QueuingStrategy<I>,
    readableStrategy?: QueuingStrategy<O>,
  ) {
    const members = toOptionalObject(transformer, 'The transformer');
    const writing = toStrategy(writableStrategy);
    const reading = toStrategy(readableStrategy);
    const cancel = toCallback(members.cancel, "The transformer's `cancel`");
    const flush = toCallback(members.flush, "The transformer's `flush`");
    const readableType = members.readableType;
    const start = toCallback(members.start, "The transformer's `start`");
    const transform = toCallback(members.transform, "The transformer's `transform`");
    const writableType = members.writableType;
    if (readableType !== undefined) throw mustBe('`readableType`', 'undefined', readableType, RangeError);
    if (writableType !== undefined) throw mustBe('`writableType`', 'undefined', writableType, RangeError);

    const readable = new ValueEngine<O>(highWaterMarkOf(reading, 0), sizeOf(reading));
    const writable = new WritableEngine<I>(highWaterMarkOf(writing, 1), sizeOf(writing));
    this.#readable = wrapReadable(readable);
    this.#writable = wrapWritable(writable);

    const stream = new TransformEngine(writable, readable);
    const controller = new (TransformStreamDefaultController as any)(INTERNAL, stream);
    const started = new Deferred<unknown>();
    stream.startAfter(started, { self: transformer, controller, transform, flush, cancel });
    started.resolve(start === undefined ? undefined : apply(start, transformer, [controller]));
  }

  /** Where the transformed chunks come out. */
  get readable(): ReadableStream<O> {
    return this.#readable;
  }

  /** Where chunks go in. */
  get writable(): WritableStream<I> {
    return this.#writable;
  }
}

defineInterface(TransformStreamDefaultController, 'TransformStreamDefaultController');
defineInterface(TransformStream, 'TransformStream');
