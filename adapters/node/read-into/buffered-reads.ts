// Serves `readInto` on a Readable that is not a ByteReadable, by copying from its buffer.
import type { Readable } from 'node:stream';
import { bufferedLength, KeptOutput, mayBeChildOutput, noop } from '../../../src/internal.js';
import { ReadIntoQueue, type ReadIntoRequest, type Supplier } from './read-into-queue.js';

/** A minipass that is paused emits nothing at its end. A `'data'` listener that comes and goes takes it out of that mode. */
function unpauseMinipass(readable: Readable & { paused?: unknown; emittedEnd?: unknown }): void {
  if (readable.paused !== true || readable.emittedEnd !== false || readable.listenerCount('data') > 0) return;
  readable.once('resume', () => readable.removeListener('data', noop)).on('data', noop);
}

/** Waits for the bytes of any Readable, and leaves it in the mode in which it found it. */
export class BufferedReads implements Supplier {
  readonly queue: ReadIntoQueue;
  readonly #readable: Readable;
  readonly #kept: KeptOutput | undefined;
  #listening = false;
  /** Whether the stream is meant to flow, for as long as our `'readable'` listener hides that. */
  #flowing: boolean | null | undefined = undefined;
  /** Whether a `'resume'` event may come of the removal of that listener. */
  #restoring = false;
  readonly #onReadable = (): void => this.queue.advance();
  readonly #onResume = (): void => void (this.#restoring || (this.#flowing = true));

  constructor(readable: Readable) {
    this.#readable = readable;
    this.queue = new ReadIntoQueue(readable, this);
    this.#kept = mayBeChildOutput(readable) ? new KeptOutput(readable) : undefined;
  }

  settleFromKept(): boolean {
    return this.#kept?.settleFirst(this.queue) ?? false;
  }

  requestMore(request: ReadIntoRequest | undefined): boolean {
    const readable = this.#readable;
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
  beforeSettle(): void {
    if (this.#listening && this.queue.length === 1) {
      this.#listening = false;
      this.#restoring = true;
      this.#readable.removeListener('readable', this.#onReadable).removeListener('resume', this.#onResume);
      process.nextTick(() => this.#restore());
    }
  }

  /** When its last `'readable'` listener goes, a stream flows if it has `'data'` listeners, and else has no mode. */
  #restore(): void {
    process.nextTick(() => (this.#restoring = false));
    if (this.#listening) return;
    if (this.#flowing === false) this.#readable.pause();
    else if (this.#flowing) this.#readable.resume();
    this.#flowing = undefined;
  }
}
