import type { Buffer } from 'node:buffer';
import { Writable } from 'node:stream';
import { holdsCallback } from '../../../src/internal.js';
import { ownCopy } from '../shared/chunks.js';
import { NodeSink, type NodeSinkOptions } from './node-sink.js';

/** Whether this is a Writable without `_write`, whose own `write` has taken over Node's duty to call back. */
function implementsWrite(writable: Writable): boolean {
  return writable._write === Writable.prototype._write && writable.write.length > 1;
}

/**
 * Writes to a stream whose `write` may never call back (streamx, Express's compression), or does so while it still holds
 * the chunk (minipass). As with `pipe`, a write has finished when the stream has room for more. The stream may use the
 * chunk after that, so it gets a copy.
 */
export class DrainSink extends NodeSink {
  /** The callback of the write that has yet to finish. */
  #callback: (() => void) | undefined = undefined;
  #awaitsDrain = false;

  constructor(writable: Writable, options: NodeSinkOptions) {
    super(writable, options);
    // One listener serves all writes: compression moves it to another stream, from which it cannot be removed.
    writable.on('drain', this.#onDrain);
    // The watcher does not listen to such a stream, and its `write` may not pass an error to the callback.
    if (options.keepsOpen) writable.on('error', this.#onError);
  }

  protected override get batches(): boolean {
    return false;
  }

  protected override get copies(): boolean {
    return true;
  }

  protected override writeChunk(chunk: unknown, callback: () => void): void {
    const { writable, objectMode } = this;
    let calledBack = false;
    let awaitsCallback = false;
    const onWritten = (error?: Error | null): void => {
      calledBack = true;
      if (error) {
        this.interrupt(error);
        this.expectErrorEvent();
      } else if (awaitsCallback) this.#finishWrite();
    };
    this.#callback = callback;
    // minipass may emit 'drain' before it returns false.
    this.#awaitsDrain = true;
    const copy = objectMode || typeof chunk === 'string' ? chunk : ownCopy(chunk as Buffer);
    const hasRoom: boolean | undefined = writable.write(copy, onWritten);

    awaitsCallback =
      !calledBack && (holdsCallback(writable, onWritten) || (hasRoom === undefined && implementsWrite(writable)));
    // No 'drain' need follow an empty chunk.
    const isEmpty = !objectMode && (copy as Buffer | string).length === 0;
    const isFull = hasRoom === undefined ? writable.writableNeedDrain === true : hasRoom === false;
    this.#awaitsDrain = isFull && !isEmpty && !awaitsCallback;
    if (!awaitsCallback && !this.#awaitsDrain) this.#finishWrite();
  }

  protected override ended(): void {
    this.writable.removeListener('drain', this.#onDrain).removeListener('error', this.#onError);
    super.ended();
  }

  readonly #onError = (error: Error): void => this.interrupt(error);

  readonly #onDrain = (): void => {
    if (this.#awaitsDrain) this.#finishWrite();
  };

  #finishWrite(): void {
    const callback = this.#callback;
    this.#callback = undefined;
    callback?.();
  }
}
