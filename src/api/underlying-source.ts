import { afterResult, afterThrow, type Callback, callAsPromise } from '../base/callbacks.js';
import { cannot, mustBe } from '../base/errors.js';
import { apply, isObject } from '../base/intrinsics.js';
import { ByteEngine } from '../engine/bytes.js';
import { pulled, pullFailed, type ReadableEngine } from '../engine/readable.js';
import type { Source } from '../engine/roles.js';
import { ValueEngine } from '../engine/values.js';
import { createByteController, type ReadableByteStreamController } from './byte-controller.js';
import { createDefaultController, type ReadableStreamDefaultController } from './default-controller.js';
import { markOf, sizeOf, toStrategy } from './strategies.js';
import { hasEnum, toCallback, toCount, toOptionalObject } from './webidl.js';

/** What any underlying source may have. `C` is its controller. */
interface SourceCallbacks<C> {
  /** Called at once. Pulls wait for the promise it returns. */
  start?: (controller: C) => any;
  /** Called when the stream wants more, but not again until the promise it returns has settled. */
  pull?: (controller: C) => void | PromiseLike<void>;
  /** Called when the consumer wants no more. */
  cancel?: (reason?: any) => void | PromiseLike<void>;
}

/** Where a stream of values gets them. */
export interface UnderlyingDefaultSource<R = any> extends SourceCallbacks<ReadableStreamDefaultController<R>> {
  type?: undefined;
}

/** Where a byte stream gets its bytes. */
export interface UnderlyingByteSource extends SourceCallbacks<ReadableByteStreamController> {
  type: 'bytes';
  /** Gives the source a `byobRequest` of this size for reads that bring no memory. */
  autoAllocateChunkSize?: number;
}

export type ReadableStreamController<R> = ReadableStreamDefaultController<R> | ReadableByteStreamController;

/** A source of either kind. */
export interface UnderlyingSource<R = any> extends SourceCallbacks<ReadableStreamController<R>> {
  type?: 'bytes';
  autoAllocateChunkSize?: number;
}

/** Calls a user's underlying source. */
class ScriptSource implements Source {
  constructor(
    private readonly stream: ReadableEngine,
    private readonly self: unknown,
    private readonly controller: unknown,
    private readonly onPull: Callback | undefined,
    private readonly onCancel: Callback | undefined,
  ) {}

  pull(): void {
    const { stream, onPull } = this;
    // Nobody can tell that a pull with nothing to call never ends.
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
    const highWaterMark = markOf(strategy, 0);
    if (chunkSize === 0) throw mustBe('`autoAllocateChunkSize`', 'at least 1', chunkSize);
    controller = createByteController((stream = new ByteEngine(highWaterMark, chunkSize)));
  } else {
    controller = createDefaultController((stream = new ValueEngine(markOf(strategy, 1), sizeOf(strategy))));
  }
  if (pull !== undefined || cancel !== undefined)
    stream.attach(new ScriptSource(stream, source, controller, pull, cancel));

  const result = start === undefined ? undefined : apply(start, source, [controller]);
  // The end of the start shows only in a pull or an error.
  if (isObject(result) || (pull !== undefined && stream.open)) afterResult(result, stream, pulled, pullFailed);
  return stream;
}
