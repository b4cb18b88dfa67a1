import { Deferred } from '../base/deferred.js';
import { mustBe } from '../base/errors.js';
import { apply } from '../base/intrinsics.js';
import { TransformEngine } from '../engine/transform.js';
import { ValueEngine } from '../engine/values.js';
import { WritableEngine } from '../engine/writable.js';
import { type ReadableStream, wrapReadable } from './readable-stream.js';
import { markOf, type QueuingStrategy, sizeOf, toStrategy } from './strategies.js';
import { assertInternal, defineInterface, INTERNAL, toCallback, toOptionalObject } from './webidl.js';
import { wrapWritable, type WritableStream } from './writable-stream.js';

/** Turns written chunks into chunks to read. Each callback waits for the promise that the one before returned. */
export interface Transformer<I = any, O = any> {
  /** Called at once. */
  start?: (controller: TransformStreamDefaultController<O>) => any;
  /** Called for each written chunk. Without it, chunks pass unchanged. */
  transform?: (chunk: I, controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  /** Called after the last chunk. */
  flush?: (controller: TransformStreamDefaultController<O>) => void | PromiseLike<void>;
  /** Called in place of `flush` when the readable side is cancelled or the writable side aborted. */
  cancel?: (reason: any) => void | PromiseLike<void>;
  readableType?: undefined;
  writableType?: undefined;
}

/** Lets a transformer feed the readable side. */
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

  /** Gives a chunk to the readable side. */
  enqueue(chunk?: O): void {
    this.#stream.enqueue(chunk as O);
  }

  /** Fails both sides. */
  error(reason?: any): void {
    this.#stream.error(reason);
  }

  /** Closes the readable side and fails the writable side. */
  terminate(): void {
    this.#stream.terminate();
  }
}

/** A writable and a readable stream with a transformer between them. */
export class TransformStream<I = any, O = any> {
  readonly #readable: ReadableStream<O>;
  readonly #writable: WritableStream<I>;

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

    const readable = new ValueEngine<O>(markOf(reading, 0), sizeOf(reading));
    const writable = new WritableEngine<I>(markOf(writing, 1), sizeOf(writing));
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
