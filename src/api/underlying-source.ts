import { afterResult, afterThrow, type Callback, callAsPromise } from '../base/callbacks.js';
import { cannot, mustBe } from '../base/errors.js';
import { apply, isObject } from '../base/intrinsics.js';
import { ByteEngine } from '../engine/bytes.js';
import { pulled, pullFailed, type ReadableEngine } from '../engine/readable.js';
import type { Source } from '../engine/roles.js';
import { ValueEngine } from '../engine/values.js';
import { createByteController, type ReadableByteStreamController } from './byte-controller.js';
import { createDefaultController, type ReadableStreamDefaultController } from './default-controller.js';
import { highWaterMarkOf, sizeOf, toStrategy } from './strategies.js';
import { hasEnum, toCallback, toCount, toOptionalObject } from './webidl.js';

/** What any underlying source may have. `C` is its controller. */
interface SourceCallbacks<C> {
  /** Called by the constructor. The first pull waits for the promise that it returns. */
  start?: (controller: C) => any;
  /** Called when the stream wants more, but not again until the promise it returns has settled. */
  pull?: (controller: C) => void | PromiseLike<void>;
  /** Called when the stream is cancelled, so that the source can release what it holds. */
  cancel?: (reason?: any) => void | PromiseLike<void>;
}

/** Where a stream of values gets them. */
export interface UnderlyingDefaultSource<R = any> extends SourceCallbacks<ReadableStreamDefaultController<R>> {
  /** A stream of values has no `type`. */
  type?: undefined;
}

/** Where a byte stream gets its bytes. */
export interface UnderlyingByteSource extends SourceCallbacks<ReadableByteStreamController> {
  /** Makes the stream a byte stream. */
  type: 'bytes';
  /** Gives the source a `byobRequest` of this size for reads that bring no memory. */
  autoAllocateChunkSize?: number;
}

/** A controller of either kind. */
export type ReadableStreamController<R> = ReadableStreamDefaultController<R> | ReadableByteStreamController;

/** A source of either kind. */
export interface UnderlyingSource<R = any> extends SourceCallbacks<ReadableStreamController<R>> {
  /** `'bytes'` makes the stream a byte stream. */
  type?: 'bytes';
  /** Gives a byte source a `byobRequest` of this size for reads that bring no memory. */
  autoAllocateChunkSize?: number;
}

/** Calls a user's underlying source. */
class UserSource implements Source {
  constructor(
    private readonly stream: ReadableEngine,
    private readonly self: unknown,
    private readonly controller: unknown,
    private readonly onPull: Callback | undefined,
    private readonly onCancel: Callback | undefined,
  ) {}

  pull(): void {
    const { stream, onPull } = this;
    // Without a callback the pull is left unfinished, which only holds back further pulls.
    if (onPull === undefined) return;
    let result: unknown;
    try {
      result = apply(onPull, this.self, [this.controller]);
    } catch (error) {
      return afterThrow(error, stream, pullFailed);
    }
    afterResult(result, stream, pulled, pullFailed, stream.scheduler);
  }

  cancel(reason: unknown): Promise<unknown> {
    return callAsPromise(this.onCancel, this.self, [reason]);
  }
}

/** Converts the arguments of `new ReadableStream()`, and starts the source. */
export function engineForSource(source: unknown, queuing: unknown): ReadableEngine {
  const members = toOptionalObject(source, 'The underlying source');
  const strategy = toStrategy(queuing);
  const givenChunkSize = members.autoAllocateChunkSize;
  const chunkSize = givenChunkSize === undefined ? undefined : toCount(givenChunkSize, '`autoAllocateChunkSize`');
  const cancel = toCallback(members.cancel, "The source's `cancel`");
  const pull = toCallback(members.pull, "The source's `pull`");
  const start = toCallback(members.start, "The source's `start`");

  let stream: ReadableEngine;
  let controller: unknown;
  if (hasEnum(members.type, 'bytes', "The source's `type`")) {
    if (strategy.size !== undefined) throw cannot('make a byte stream', 'its strategy must have no `size`', RangeError);
    const highWaterMark = highWaterMarkOf(strategy, 0);
    if (chunkSize === 0) throw mustBe('`autoAllocateChunkSize`', 'at least 1', chunkSize);
    controller = createByteController((stream = new ByteEngine(highWaterMark, chunkSize)));
  } else {
    controller = createDefaultController((stream = new ValueEngine(highWaterMarkOf(strategy, 1), sizeOf(strategy))));
  }
  if (pull !== undefined || cancel !== undefined) {
    stream.attach(new UserSource(stream, source, controller, pull, cancel));
  }

  const result = start === undefined ? undefined : apply(start, source, [controller]);
  // Waiting for `start` matters only if it can still reject, or if a pull may follow.
  if (isObject(result) || (pull !== undefined && stream.open)) afterResult(result, stream, pulled, pullFailed);
  return stream;
}
