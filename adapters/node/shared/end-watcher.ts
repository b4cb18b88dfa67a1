import { Socket } from 'node:net';
import process from 'node:process';
import { finished, type Readable, type Writable } from 'node:stream';
import { setImmediate } from 'node:timers';
import { Deferred } from '../../../src/internal.js';
import { prematureClose } from './errors.js';
import { hidesClose, isComplete } from './states.js';

type NodeStream = Readable | Writable;

/** A stream made with `emitClose: false` emits nothing when it is destroyed without an error. */
function onSilentClose(stream: NodeStream, listener: (error?: Error | null) => void): void {
  // A socket has that option, and emits the event itself.
  if (!hidesClose(stream) || stream instanceof Socket) return;
  const { _destroy: destroy } = stream;
  stream._destroy = (error, done) =>
    destroy.call(stream, error, (outcome) => {
      done(outcome);
      setImmediate(listener, outcome);
    });
}

/** A server's request would take its socket with it, and so the response. Node's own consumers spare it this way too. */
function spareResponse(stream: NodeStream): void {
  const request = stream as { method?: unknown; httpVersionMajor?: number; socket?: unknown };
  if (typeof request.method === 'string' && request.httpVersionMajor === 1) request.socket = null;
}

/** Learns how one side of a Node stream ends, whatever state it is in. Meanwhile its errors count as handled. */
export class EndWatcher {
  done = false;
  /** Set unless the side ended cleanly. */
  failure: Error | undefined = undefined;
  readonly #stream: NodeStream;
  readonly #onDone: () => void;
  readonly #unlisten: () => void;
  #waiting: Deferred | undefined = undefined;
  readonly #release = (): void => {
    this.#stream.removeListener('close', this.#release);
    this.#unlisten();
  };

  /** @param onDone Called once, and never at once. */
  constructor(stream: NodeStream, side: 'readable' | 'writable', onDone: () => void) {
    const readable = side === 'readable';
    const onEnded = (error?: Error | null): void => {
      // `finished` reports success for some streams that were already being destroyed.
      const cutShort = stream.destroyed && isComplete(stream, side) === false;
      this.#finish(error || stream.errored || (cutShort ? prematureClose() : undefined));
    };
    this.#stream = stream;
    this.#onDone = onDone;
    this.#unlisten = finished(stream, { readable, writable: !readable }, onEnded);
    onSilentClose(stream, (error) => {
      onEnded(error);
      this.#release();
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
      spareResponse(stream);
      stream.destroy((reason || undefined) as Error | undefined);
    }
    return this.promise;
  }

  #finish(failure: Error | undefined): void {
    if (this.done) return;
    const stream = this.#stream;
    this.done = true;
    this.failure = failure;
    // A stream may emit an error while it closes. A Duplex starts to close right after the end of its second side.
    if (stream.closed) this.#unlisten();
    else if (failure !== undefined || stream.destroyed) stream.on('close', this.#release);
    else process.nextTick(() => (stream.destroyed ? stream.on('close', this.#release) : this.#unlisten()));
    this.#onDone();
    this.#waiting?.resolve();
  }
}
