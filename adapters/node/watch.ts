import { finished, type Readable, type Writable } from 'node:stream';
import { setImmediate } from 'node:timers';
import { Deferred } from '../../src/base/deferred.js';
import { prematureClose } from './errors.js';

/** Learns how one side of a Node stream ends, whatever state it is in. Meanwhile its errors count as handled. */
export class Watch {
  done = false;
  /** Set unless the side ended cleanly. */
  failure: Error | undefined = undefined;
  readonly #stream: Readable | Writable;
  readonly #onDone: () => void;
  readonly #unlisten: () => void;
  #waiting: Deferred | undefined = undefined;

  /** @param onDone Called once, and never at once. */
  constructor(stream: Readable | Writable, side: 'readable' | 'writable', onDone: () => void) {
    const readable = side === 'readable';
    this.#stream = stream;
    this.#onDone = onDone;
    this.#unlisten = finished(stream, { readable, writable: !readable }, (error) => {
      const complete = readable ? (stream as Readable).readableEnded : (stream as Writable).writableFinished;
      // `finished` reports success for some streams that were already being destroyed.
      this.#finish(error || (complete === false && stream.destroyed ? prematureClose() : undefined));
    });
  }

  /** Resolves once the side is done, however that came. */
  get promise(): Promise<void> {
    const waiting = (this.#waiting ??= new Deferred());
    if (this.done) waiting.resolve();
    return waiting.promise;
  }

  /** Destroys the stream, unless this side has ended cleanly. */
  destroy(reason: unknown): Promise<void> {
    const stream = this.#stream;
    if (!stream.destroyed && !(this.done && this.failure === undefined)) {
      // The callback is for a stream made with `emitClose: false`, which would tell nothing.
      (stream.destroy as (error: unknown, callback: (error?: Error) => void) => void)(reason || undefined, (error) =>
        setImmediate(() => this.#finish(error || prematureClose())),
      );
    }
    return this.promise;
  }

  #finish(failure: Error | undefined): void {
    if (this.done) return;
    this.done = true;
    this.failure = failure;
    // A stream that has failed may emit another error while it closes.
    if (failure === undefined || this.#stream.closed) this.#unlisten();
    else this.#stream.once('close', this.#unlisten);
    this.#onDone();
    this.#waiting?.resolve();
  }
}
