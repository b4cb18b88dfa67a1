import process from 'node:process';
import type { Readable } from 'node:stream';
import { toReadable } from './arguments.js';
import { type Fill, FillQueue, fillQueues, type ReadIntoCallback } from './fill-queue.js';

/** Waits for the bytes of any Readable, and leaves it in the mode in which it found it. */
class BufferedFills extends FillQueue {
  #listening = false;
  /** Whether the stream was paused, while that is still to be restored. */
  #paused: boolean | undefined = undefined;
  readonly #onReadable = (): void => this.advance();

  protected fetch(fill: Fill | undefined): boolean {
    const { readable } = this;
    if (fill !== undefined) {
      if (!this.#listening) {
        this.#paused ??= readable.readableFlowing === false && readable.listenerCount('readable') === 0;
        readable.on('readable', this.#onReadable);
      }
      this.#listening = true;
      readable.read(0);
      return readable.readableLength > 0;
    }
    if (this.#listening) {
      this.#listening = false;
      readable.removeListener('readable', this.#onReadable);
      process.nextTick(() => this.#restore());
    }
    return false;
  }

  /** When its last 'readable' listener goes, a stream with 'data' listeners resumes, even one that was paused. */
  #restore(): void {
    if (this.#listening) return;
    if (this.#paused && this.readable.readableFlowing) this.readable.pause();
    this.#paused = undefined;
  }
}

/**
 * Reads up to `length` bytes of any Readable into `buffer` at `offset`. The count is 0 only at the end.
 * The bytes are not emitted as `'data'`. From the first call on, an error of the stream goes to the next call.
 */
export function readInto<B extends ArrayBufferView>(
  readable: NodeJS.ReadableStream,
  buffer: B,
  offset: number,
  length: number,
  callback: ReadIntoCallback<B>,
): void;
/** The same with a promise for the count. By default it reads into the whole buffer. */
export function readInto(
  readable: NodeJS.ReadableStream,
  buffer: ArrayBufferView,
  offset?: number,
  length?: number,
): Promise<number>;
export function readInto(
  stream: NodeJS.ReadableStream,
  buffer: ArrayBufferView,
  offset = 0,
  length = buffer?.byteLength - offset,
  callback?: ReadIntoCallback<any>,
): Promise<number> | void {
  if (callback === undefined) {
    return new Promise((resolve, reject) =>
      readInto(stream, buffer, offset, length, (error, _buffer, _offset, count) =>
        error ? reject(error) : resolve(count),
      ),
    );
  }
  const readable: Readable = toReadable(stream);
  (fillQueues.get(readable) ?? new BufferedFills(readable)).add(buffer, offset, length, callback);
}
