import { afterResult, afterThrow, type Callback, callAsPromise } from '../base/callbacks.js';
import { mustBe } from '../base/errors.js';
import { apply } from '../base/intrinsics.js';
import { LazySignal } from '../base/lazy-signal.js';
import type { Sink } from '../engine/roles.js';
import { started, startFailed, WritableEngine, writeFailed, wrote } from '../engine/writable.js';
import { highWaterMarkOf, sizeOf, toStrategy } from './strategies.js';
import { assertInternal, defineInterface, INTERNAL, toCallback, toOptionalObject } from './webidl.js';

/** Where a writable stream puts its chunks. Each callback waits for the promise that the one before returned. */
export interface UnderlyingSink<W = any> {
  /** Called by the constructor. The first write waits for the promise that it returns. */
  start?: (controller: WritableStreamDefaultController) => any;
  /** Called for each chunk. If it throws or rejects, the stream errors. */
  write?: (chunk: W, controller: WritableStreamDefaultController) => void | PromiseLike<void>;
  /** Called after the last write, when the stream is closed. */
  close?: () => void | PromiseLike<void>;
  /** Called in place of `close` when the stream is aborted. Queued chunks are discarded. */
  abort?: (reason?: any) => void | PromiseLike<void>;
  /** Reserved by the standard. Any value is refused. */
  type?: undefined;
}

/** A writable stream whose controller has a `signal`, which is made only when it is asked for. */
class SignalingEngine extends WritableEngine {
  #signal: LazySignal | undefined = undefined;

  get signal(): AbortSignal {
    return (this.#signal ??= new LazySignal()).get("get the controller's `signal`");
  }

  protected override interrupt(reason: unknown): void {
    (this.#signal ??= new LazySignal()).abort(reason);
  }
}

/**
 * Lets an underlying sink error its stream, and hear of an abort. The stream passes it to `start` and `write`.
 * @example
 * ```ts
 * const uploads = new WritableStream<string>({
 *   async write(body, { signal }) {
 *     await fetch('http://localhost:8080/log', { method: 'POST', body, signal });
 *   },
 * });
 * ```
 */
export class WritableStreamDefaultController {
  readonly #stream: SignalingEngine;

  private constructor(token: unknown, stream: SignalingEngine) {
    assertInternal(token, 'WritableStreamDefaultController');
    this.#stream = stream;
  }

  /** Aborts as soon as the stream is aborted, so that a write in flight can stop early. */
  get signal(): AbortSignal {
    return this.#stream.signal;
  }

  /** Errors the stream with `reason`, and discards its queued chunks. */
  error(reason?: any): void {
    this.#stream.error(reason);
  }
}

defineInterface(WritableStreamDefaultController, 'WritableStreamDefaultController');

/** Calls a user's underlying sink. */
class UserSink implements Sink<unknown> {
  constructor(
    private readonly stream: WritableEngine,
    private readonly self: unknown,
    private readonly controller: unknown,
    private readonly onWrite: Callback | undefined,
    private readonly onClose: Callback | undefined,
    private readonly onAbort: Callback | undefined,
  ) {}

  write(chunk: unknown): void {
    const { stream, onWrite } = this;
    let result: unknown;
    try {
      if (onWrite !== undefined) result = apply(onWrite, this.self, [chunk, this.controller]);
    } catch (error) {
      return afterThrow(error, stream, writeFailed);
    }
    afterResult(result, stream, wrote, writeFailed, stream.scheduler);
  }

  close(): Promise<unknown> {
    return callAsPromise(this.onClose, this.self, []);
  }

  abort(reason: unknown): Promise<unknown> {
    return callAsPromise(this.onAbort, this.self, [reason]);
  }
}

/** Converts the arguments of `new WritableStream()`, and starts the sink. */
export function engineForSink(sink: unknown, queuing: unknown): WritableEngine {
  const members = toOptionalObject(sink, 'The underlying sink');
  const strategy = toStrategy(queuing);
  const abort = toCallback(members.abort, "The sink's `abort`");
  const close = toCallback(members.close, "The sink's `close`");
  const start = toCallback(members.start, "The sink's `start`");
  const type = members.type;
  const write = toCallback(members.write, "The sink's `write`");
  if (type !== undefined) throw mustBe("The sink's `type`", 'undefined', type, RangeError);

  const stream = new SignalingEngine(highWaterMarkOf(strategy, 1), sizeOf(strategy));
  const controller = new (WritableStreamDefaultController as any)(INTERNAL, stream);
  stream.attach(new UserSink(stream, sink, controller, write, close, abort));
  afterResult(start === undefined ? undefined : apply(start, sink, [controller]), stream, started, startFailed);
  return stream;
}
