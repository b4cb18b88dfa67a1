import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import process from 'node:process';
import type { Readable } from 'node:stream';
import { Queue } from '../../../src/internal.js';
import { toReadable } from '../shared/arguments.js';
import { type Fill, FillQueue, fillQueues, type ReadIntoCallback } from './read-request-queue.js';

/** More than the pipe of a child process and Node's buffer hold together. */
const MAX_KEPT = 4 * 2 ** 20;

/** Waits for the bytes of any Readable, and leaves it in the mode in which it found it. */
class BufferedFills extends FillQueue {
  #listening = false;
  /** Whether the stream is meant to flow, for as long as our `'readable'` listener hides that. */
  #flowing: boolean | null | undefined = undefined;
  /** Whether a `'resume'` event may come of the removal of that listener. */
  #restoring = false;
  readonly #onReadable = (): void => this.advance();
  readonly #onResume = (): void => void (this.#restoring || (this.#flowing = true));

  protected fetch(fill: Fill | undefined): boolean {
    const { readable } = this;
    if (fill === undefined) return false;
    if (!this.#listening) {
      if (this.#flowing === undefined) {
        this.#flowing = readable.listenerCount('readable') > 0 ? null : readable.readableFlowing;
      }
      this.#listening = true;
      readable.on('readable', this.#onReadable).on('resume', this.#onResume);
    }
    readable.read(0);
    return readable.readableLength > 0;
  }

  /** The mode is restored before the last callback runs, so that it undoes nothing that the callback does. */
  protected override settle(error: Error | null, count: number): void {
    if (this.#listening && this.fills.length === 1) {
      this.#listening = false;
      this.#restoring = true;
      this.readable.removeListener('readable', this.#onReadable).removeListener('resume', this.#onResume);
      process.nextTick(() => this.#restore());
    }
    super.settle(error, count);
  }

  /** When its last `'readable'` listener goes, a stream flows if it has `'data'` listeners, and else has no mode. */
  #restore(): void {
    process.nextTick(() => (this.#restoring = false));
    if (this.#listening) return;
    if (this.#flowing === false) this.readable.pause();
    else if (this.#flowing) this.readable.resume();
    this.#flowing = undefined;
  }
}

/** When a child process exits, Node resumes its output, and so would drop what comes between two calls. */
class PipeFills extends BufferedFills {
  readonly #kept = new Queue<Buffer>();
  #size = 0;

  constructor(readable: Readable) {
    super(readable);
    const onResume = (): void => {
      if (readable.listenerCount('data') === 0) readable.on('data', this.#keep);
    };
    readable.on('resume', onResume).once('close', () => {
      readable.removeListener('resume', onResume).removeListener('data', this.#keep);
    });
  }

  protected override settleFromEarlier(): boolean {
    const kept = this.#kept;
    const bytes = kept.first;
    if (bytes === undefined) return false;
    const count = this.settleWith(bytes);
    this.#size -= count;
    if (count === bytes.length) kept.shift();
    else kept.first = bytes.subarray(count);
    return true;
  }

  readonly #keep = (bytes: Buffer): void => {
    const { readable } = this;
    this.#kept.push(bytes);
    this.#size += bytes.length;
    if (this.#size <= MAX_KEPT && readable.readableFlowing && readable.listenerCount('data') === 1) return;
    // So it is the user who consumes or discards the rest.
    this.#kept.clear();
    this.#size = 0;
    readable.removeListener('data', this.#keep);
  };
}

function queueFor(readable: Readable): FillQueue {
  // Not by its class: in Bun the pipe is a plain Readable.
  const { unref, remoteAddress, connecting } = readable as Partial<Socket>;
  const isPipe = unref !== undefined && remoteAddress === undefined && !connecting;
  return isPipe ? new PipeFills(readable) : new BufferedFills(readable);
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
  (fillQueues.get(readable) ?? queueFor(readable)).add(buffer, offset, length, callback);
}
