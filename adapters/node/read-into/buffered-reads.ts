// Serves `readInto` on a Readable that is not a ByteReadable, by copying from its buffer.
import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { bufferedLength, noop, Queue } from '../../../src/internal.js';
import { type ReadIntoRequest, ReadRequestQueue } from './read-request-queue.js';

/** More than the pipe of a child process and Node's buffer hold together. */
const MAX_KEPT = 4 * 2 ** 20;

/** A minipass that is paused emits nothing at its end. A `'data'` listener that comes and goes takes it out of that mode. */
function unpauseMinipass(readable: Readable & { paused?: unknown; emittedEnd?: unknown }): void {
  if (readable.paused !== true || readable.emittedEnd !== false || readable.listenerCount('data') > 0) return;
  readable.once('resume', () => readable.removeListener('data', noop)).on('data', noop);
}

/** Waits for the bytes of any Readable, and leaves it in the mode in which it found it. */
class BufferedReads extends ReadRequestQueue {
  #listening = false;
  /** Whether the stream is meant to flow, for as long as our `'readable'` listener hides that. */
  #flowing: boolean | null | undefined = undefined;
  /** Whether a `'resume'` event may come of the removal of that listener. */
  #restoring = false;
  readonly #onReadable = (): void => this.advance();
  readonly #onResume = (): void => void (this.#restoring || (this.#flowing = true));

  protected fetch(request: ReadIntoRequest | undefined): boolean {
    const { readable } = this;
    if (request === undefined) return false;
    if (!this.#listening) {
      if (this.#flowing === undefined) {
        this.#flowing = readable.listenerCount('readable') > 0 ? null : readable.readableFlowing;
      }
      unpauseMinipass(readable);
      this.#listening = true;
      readable.on('readable', this.#onReadable).on('resume', this.#onResume);
    }
    // streamx would return a chunk even for a size of 0.
    if (bufferedLength(readable) === 0) readable.read(0);
    return bufferedLength(readable) > 0;
  }

  /** The mode is restored before the last callback runs, so that it undoes nothing that the callback does. */
  protected override settle(error: Error | null, count: number): void {
    if (this.#listening && this.requests.length === 1) {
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

/** When a child process exits, Node resumes its output, which would drop what comes between two calls. This keeps it. */
class ChildOutputReads extends BufferedReads {
  readonly #kept = new Queue<Buffer>();
  #keptLength = 0;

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
    this.#keptLength -= count;
    if (count === bytes.length) kept.shift();
    else kept.first = bytes.subarray(count);
    return true;
  }

  readonly #keep = (bytes: Buffer): void => {
    const { readable } = this;
    this.#kept.push(bytes);
    this.#keptLength += bytes.length;
    if (this.#keptLength <= MAX_KEPT && readable.readableFlowing && readable.listenerCount('data') === 1) return;
    // It was not Node that resumed the stream but the user, who consumes or discards the rest.
    this.#kept.clear();
    this.#keptLength = 0;
    readable.removeListener('data', this.#keep);
  };
}

/** Makes the queue for a Readable that has none yet. */
export function createBufferedReads(readable: Readable): ReadRequestQueue {
  // A pipe cannot be known by its class: in Bun it is a plain Readable.
  const { unref, remoteAddress, connecting } = readable as Partial<Socket>;
  const isPipe = unref !== undefined && remoteAddress === undefined && !connecting;
  return isPipe ? new ChildOutputReads(readable) : new BufferedReads(readable);
}
