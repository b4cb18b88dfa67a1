import type { Buffer } from 'node:buffer';
import type { Http2Stream } from 'node:http2';
import { Writable } from 'node:stream';
import {
  cannot,
  createSinkController,
  EndWatcher,
  http2StreamOf,
  isBytes,
  microtask,
  noop,
  releaseBlock,
  type Sink,
  type SinkController,
  then,
  wasEnded,
  type Writer,
} from '../../../src/internal.js';
import { sizeInBytes, toNodeChunk } from '../shared/chunks.js';
import { prematureClose, toFailure } from '../shared/errors.js';
import { neverTransfers } from './writable-kinds.js';

/** A batch of writes ends once it holds this much. Node copies its strings to one buffer, and fails if that is too large. */
const BATCH_SIZE = 16 * 2 ** 20;

export interface NodeSinkOptions {
  highWaterMark?: number;
  objectMode?: boolean;
  /** Whether the Writable is known to be done with a chunk at its callback, so that pooled memory can be reused. */
  recycles?: boolean;
  /** Whether the Writable must be neither ended nor destroyed. The sink then hears of errors only from its own writes. */
  keepsOpen?: boolean;
}

/** Whether every write has succeeded. Another `write`, such as that of an HTTP message, may not keep count. */
function isIdle(writable: Writable): boolean {
  return writable.write === Writable.prototype.write && writable.writableLength === 0 && writable.writable;
}

function endedByNode(): Error {
  return prematureClose('it was ended from the Node side');
}

function shrunkError(): Error {
  return cannot('write the chunk', 'its buffer was detached or shrunk before the write had finished');
}

/**
 * Writes to a Writable without a copy, and so finishes a write only when Node is done with its chunk.
 * Its owner has `watcher` listen to the Writable, or tells it of the end.
 */
export class NodeSink implements Sink<unknown> {
  readonly stream: SinkController & Writer;
  readonly watcher: EndWatcher;
  readonly recycles: boolean;
  protected readonly writable: Writable;
  protected readonly objectMode: boolean;
  readonly #keepsOpen: boolean;
  readonly #http2Stream: Http2Stream | undefined;
  /** How many of the stream's writes Node has been given, and how many of those it has finished. */
  #sent = 0;
  #finished = 0;
  /** How many callbacks are still to come for writes that were already counted as finished. */
  #lateCallbacks = 0;
  /** Schedules the answer to the stream's write. It is set while that write waits for Node. */
  #wake: (() => void) | undefined = undefined;
  #failure: Error | undefined = undefined;

  constructor(writable: Writable, options: NodeSinkOptions) {
    const { objectMode = false, recycles = false, keepsOpen = false } = options;
    const highWaterMark = options.highWaterMark ?? writable.writableHighWaterMark ?? (objectMode ? 16 : 16384);
    // A pipe would never write to a stream with a high-water mark of 0.
    this.stream = createSinkController(Math.max(1, highWaterMark), objectMode ? undefined : sizeInBytes);
    this.watcher = new EndWatcher(writable, () => this.ended());
    this.recycles = recycles;
    this.writable = writable;
    this.objectMode = objectMode;
    this.#keepsOpen = keepsOpen;
    this.#http2Stream = http2StreamOf(writable);
    this.stream.attach(this);
    this.stream.started();
  }

  /** The answer starts the next write, so it runs in the async context of the pipe or writer, not of Node's callback. */
  write(): void {
    if (this.#sent === 0 && this.#failure === undefined) this.#send();
    const { scheduler } = this.stream;
    if (this.#finished > 0 || this.#failure !== undefined) {
      if (scheduler === undefined) microtask(NodeSink.#answer, this);
      else scheduler.later(NodeSink.#answer, this);
    } else if (scheduler === undefined) {
      then(new Promise<NodeSink>((resolve) => (this.#wake = () => resolve(this))), NodeSink.#answer);
    } else {
      this.#wake = () => scheduler.later(NodeSink.#answer, this);
    }
  }

  async close(): Promise<void> {
    const { writable, watcher } = this;
    if (this.#keepsOpen) watcher.finish(undefined);
    else if (!writable.destroyed && !wasEnded(writable)) writable.end();
    await watcher.promise;
    if (watcher.failure !== undefined) throw watcher.failure;
  }

  abort(): Promise<void> {
    return this.watcher.promise;
  }

  /** Destroys the Writable at once, because a write that is stuck would hold up `abort` for ever. */
  interrupt(reason: unknown): void {
    if (this.#keepsOpen) this.watcher.finish(toFailure(reason));
    else this.watcher.destroy(reason);
  }

  /** Handles the `'error'` event that follows the failure of a write, if the watcher does not listen. */
  protected expectErrorEvent(): void {
    if (this.#keepsOpen && this.writable.listenerCount('error') === 0) this.writable.once('error', noop);
  }

  /** Whether the Writable is given all the writes that have queued up, so that they can leave in one `writev`. */
  protected get batches(): boolean {
    return Boolean(this.writable._writev);
  }

  /** Whether the Writable is given copies, and not the caller's memory. */
  protected get copies(): boolean {
    return false;
  }

  protected writeChunk(chunk: unknown, callback: (error?: Error | null) => void): void {
    this.writable.write(chunk, callback);
  }

  /** Is called once the Writable has finished or failed, and again after each write that was still to be answered. */
  protected ended(): void {
    const { stream } = this;
    this.#failure ??= this.watcher.failure ?? endedByNode();
    if (stream.pendingWrites.length > 0) this.#stopWaiting();
    else if (!stream.closing) stream.error(this.#failure);
  }

  #send(): void {
    const { writable } = this;
    // A watcher that listens will report the cause.
    if (writable.destroyed) return this.#keepsOpen ? this.interrupt(writable.errored ?? prematureClose()) : undefined;
    // Node would destroy the Writable for this write, and drop the earlier ones that it still holds.
    if (wasEnded(writable)) return void (this.#failure = endedByNode());
    const writes = this.stream.pendingWrites;
    const count = writes.length > 1 && this.batches ? this.#batchLength() : 1;
    let hasLength = false;
    if (count > 1) writable.cork();
    try {
      try {
        for (; this.#sent < count; this.#sent++) {
          const { chunk: given, size } = writes.at(this.#sent);
          const chunk = toNodeChunk(given, this.objectMode);
          if (!this.objectMode && typeof chunk !== 'string' && (chunk as Buffer).length < size) throw shrunkError();
          this.writeChunk(chunk, this.#onWritten);
          hasLength = size > 0;
        }
      } catch (error) {
        // The chunks before a bad one are written first.
        if (this.#sent === 0) throw error;
      } finally {
        if (count > 1) writable.uncork();
      }
    } catch (error) {
      this.#failure = toFailure(error);
      return this.interrupt(error);
    }
    // Node calls back only in its next tick for writes that finish at once.
    if (hasLength && isIdle(writable)) {
      this.#lateCallbacks += this.#sent - this.#finished;
      this.#finished = this.#sent;
    }
  }

  /** How many of the pending writes go into the next batch. */
  #batchLength(): number {
    const writes = this.stream.pendingWrites;
    let count = 0;
    for (let total = 0; count < writes.length && total < BATCH_SIZE; count++) {
      const { chunk, size } = writes.at(count);
      total += typeof chunk === 'string' ? chunk.length : size;
    }
    return count;
  }

  readonly #onWritten = (error?: Error | null): void => {
    if (!error && this.#lateCallbacks > 0) return void this.#lateCallbacks--;
    if (error) this.expectErrorEvent();
    // A socket reports success for a write that its destruction cut short. The watcher will report the cause.
    if (this.writable.destroyed && !this.#keepsOpen) return;
    // So does an HTTP/2 stream that was reset, and a response over it never counts as destroyed.
    if (!error && (this.#http2Stream?.aborted || this.#http2Stream?.destroyed)) return;
    if (this.#wasShrunkByCaller()) {
      // Node may have written less, or whatever the memory came to hold, so nothing may follow it.
      this.interrupt((this.#failure ??= shrunkError()));
    } else if (error) {
      this.#failure ??= error;
    } else {
      this.#finished++;
    }
    this.#stopWaiting();
  };

  /** Whether the chunk that Node has just finished was detached or shrunk meanwhile, and not by the Writable itself. */
  #wasShrunkByCaller(): boolean {
    const writes = this.stream.pendingWrites;
    if (this.objectMode || this.copies || this.#finished >= writes.length) return false;
    const { chunk, size } = writes.at(this.#finished);
    return typeof chunk !== 'string' && sizeInBytes(chunk) < size && neverTransfers(this.writable);
  }

  #stopWaiting(): void {
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.();
  }

  static #answer(sink: NodeSink): void {
    const { stream } = sink;
    if (sink.#finished === 0) {
      if (!wasEnded(sink.writable)) sink.interrupt(sink.#failure);
      return stream.writeFailed(sink.#failure);
    }
    const { chunk } = stream.pendingWrites.at(0);
    if (sink.recycles && isBytes(chunk)) releaseBlock(chunk);
    sink.#finished--;
    sink.#sent--;
    stream.wrote();
    if (sink.watcher.done) sink.ended();
  }
}
