import { Buffer } from 'node:buffer';
import { Writable } from 'node:stream';
import type { WritableStream } from '../../../src/index.js';
import {
  bytesOfChunk,
  createSinkController,
  isBytes,
  releaseBlock,
  Scheduler,
  type Sink,
  type SinkController,
  toDictionary,
  toLength,
  writableStreamOf,
  type Writer,
} from '../../../src/internal.js';
import { toNodeChunk, toWritable } from '../shared/arguments.js';
import { prematureClose, toFailure } from '../shared/errors.js';
import { wasEnded, writesObjects } from '../shared/states.js';
import { EndWatcher } from '../shared/end-watcher.js';

export interface FromNodeWritableOptions {
  /** In bytes, or in objects in object mode. By default that of the Writable. */
  highWaterMark?: number;
}

/** What a sink needs to know of its Writable's end. */
export type SinkWatch = Pick<EndWatcher, 'done' | 'failure' | 'promise' | 'destroy'>;

/** A chunk that is not bytes counts for nothing. It fails when its turn comes. */
function sizeInBytes(chunk: any): number {
  if (typeof chunk === 'string') return Buffer.byteLength(chunk);
  try {
    return (isBytes(chunk) ? chunk : bytesOfChunk(chunk)).length;
  } catch {
    return 0;
  }
}

/** Whether every write has succeeded. Another `write`, as of HTTP messages and Bun's pipes, may not keep count. */
function isIdle(writable: Writable): boolean {
  return writable.write === Writable.prototype.write && writable.writableLength === 0 && writable.writable;
}

function endedByNode(): Error {
  return prematureClose('it was ended from the Node side');
}

/** Writes to a Writable without a copy, and so finishes a write only when Node is done with its chunk. */
export class NodeSink implements Sink<unknown> {
  readonly stream: SinkController & Writer;
  readonly watch: SinkWatch;
  readonly #writable: Writable;
  readonly #objectMode: boolean;
  /** How many of the stream's writes Node has been given, and how many of those it has finished. */
  #sent = 0;
  #finished = 0;
  /** Callbacks that are still to come for writes that Node finished at once. */
  #stale = 0;
  /** Whether the stream waits for the answer to a write. */
  #waiting = false;
  #scheduler: Scheduler | undefined = undefined;
  #failure: Error | undefined = undefined;

  /** @param recycles Whether the Writable is known to be done with a chunk at its callback. */
  constructor(
    writable: Writable,
    highWaterMark = writable.writableHighWaterMark ?? 16384,
    readonly recycles = false,
    watch = (onDone: () => void): SinkWatch => new EndWatcher(writable, 'writable', onDone),
  ) {
    this.#objectMode = writesObjects(writable);
    // A pipe would never write to a stream with a mark of 0.
    this.stream = createSinkController(Math.max(1, highWaterMark), this.#objectMode ? undefined : sizeInBytes);
    this.#writable = writable;
    this.watch = watch(() => this.#ended());
    this.stream.attach(this);
    this.stream.started();
  }

  write(): void {
    if (this.#sent === 0 && this.#failure === undefined) this.#send();
    if (this.#finished > 0 || this.#failure !== undefined)
      (this.#scheduler ??= new Scheduler()).later(NodeSink.#answer, this);
    else this.#waiting = true;
  }

  async close(): Promise<void> {
    const writable = this.#writable;
    if (!writable.destroyed && !wasEnded(writable)) writable.end();
    await this.watch.promise;
    if (this.watch.failure !== undefined) throw this.watch.failure;
  }

  abort(): Promise<void> {
    return this.watch.promise;
  }

  /** A write that is stuck would hold up `abort` for ever. */
  interrupt(reason: unknown): void {
    this.watch.destroy(reason);
  }

  /** Gives Node all the writes that have queued up, so that they can leave in one `writev`. */
  #send(): void {
    const writable = this.#writable;
    // The watch will tell why.
    if (writable.destroyed) return;
    // Node would destroy the Writable for this write, and drop the earlier ones that it still holds.
    if (wasEnded(writable)) return void (this.#failure = endedByNode());
    const writes = this.stream.pendingWrites;
    const count = writable._writev ? writes.length : 1;
    let hasLength = false;
    if (count > 1) writable.cork();
    try {
      try {
        for (; this.#sent < count; this.#sent++) {
          const { chunk, size } = writes.at(this.#sent);
          writable.write(toNodeChunk(chunk, this.#objectMode), this.#onWritten);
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
    // Node would report such writes only in its next tick.
    if (hasLength && isIdle(writable)) {
      this.#stale += this.#sent - this.#finished;
      this.#finished = this.#sent;
    }
  }

  readonly #onWritten = (error: Error | null | undefined): void => {
    if (!error && this.#stale > 0) return void this.#stale--;
    // A socket reports success for a write that its destruction cut short.
    if (!error && !this.#writable.destroyed) this.#finished++;
    // The watch knows the cause better than a write that was only turned away.
    else if (this.#writable.destroyed) return;
    else this.#failure ??= error!;
    if (this.#waiting) NodeSink.#answer(this);
  };

  #ended(): void {
    const { stream } = this;
    this.#failure ??= this.watch.failure ?? endedByNode();
    if (this.#waiting) NodeSink.#answer(this);
    else if (stream.pendingWrites.length === 0 && !stream.closing) stream.error(this.#failure);
  }

  static #answer(sink: NodeSink): void {
    const { stream } = sink;
    sink.#waiting = false;
    if (sink.#finished === 0) {
      if (!wasEnded(sink.#writable)) sink.interrupt(sink.#failure);
      return stream.writeFailed(sink.#failure);
    }
    const { chunk } = stream.pendingWrites.at(0);
    if (sink.recycles && isBytes(chunk)) releaseBlock(chunk);
    sink.#finished--;
    sink.#sent--;
    stream.wrote();
    if (sink.watch.done) sink.#ended();
  }
}

/** Checks the options, and returns how to make the stream. */
export function prepareWritable(
  writable: Writable,
  options: FromNodeWritableOptions | undefined,
): () => WritableStream {
  const { highWaterMark } = toDictionary(options, 'The options');
  if (highWaterMark !== undefined) toLength(highWaterMark, 'The option `highWaterMark`');
  return () => writableStreamOf(new NodeSink(writable, highWaterMark).stream);
}

/**
 * Makes a web stream of a Node Writable. A write finishes at Node's callback, `close` ends the Writable, and `abort`
 * destroys it.
 */
export function fromNodeWritable<W = Uint8Array | string>(
  writable: NodeJS.WritableStream,
  options?: FromNodeWritableOptions,
): WritableStream<W> {
  return prepareWritable(toWritable(writable), options)();
}
