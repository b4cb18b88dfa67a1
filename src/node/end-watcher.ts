import type { IncomingMessage } from 'node:http';
import { Deferred } from '../base/deferred.js';
import { onEnd } from './end-events.js';
import { closeIfSent, errorForReset } from './http2.js';
import { discardRequestBody } from './server-request.js';
import { isComplete, type NodeStream, type Side } from './states.js';

/**
 * Closes the connection of an HTTP/1 client's response, and does nothing to any other stream. Node would close it with the
 * response's error, which the request then emits too, where nothing may listen.
 */
function cancelHttp1Response(stream: NodeStream): void {
  const { httpVersionMajor, statusCode, socket } = stream as IncomingMessage;
  if (httpVersionMajor === 1 && typeof statusCode === 'number' && 'req' in stream) socket?.destroy();
}

/**
 * Records how one side of a Node stream has ended. It learns that from the stream's events after `listen`. An owner that
 * has its own listeners, as a connection does, saves the memory of these and calls `finish` itself.
 */
export class EndWatcher {
  readonly #stream: NodeStream;
  readonly #onDone: () => void;
  #side: Side | undefined = undefined;
  #done = false;
  #failure: Error | undefined = undefined;
  #waiting: Deferred | undefined = undefined;

  /** @param onDone Is called once, when the side has ended or failed. */
  constructor(stream: NodeStream, onDone: () => void) {
    this.#stream = stream;
    this.#onDone = onDone;
  }

  /** Whether the side has ended or failed. */
  get done(): boolean {
    return this.#done;
  }

  /** Why the side has failed, if it has. */
  get failure(): Error | undefined {
    return this.#failure;
  }

  /** Resolves once the side has ended or failed. */
  get promise(): Promise<void> {
    const waiting = (this.#waiting ??= new Deferred());
    if (this.#done) waiting.resolve();
    return waiting.promise;
  }

  /** Starts to listen to the stream, in whatever state it is. The watcher is never done before this has returned. */
  listen(side: Side): this {
    this.#side = side;
    onEnd(this.#stream, side, (failure) => this.finish(failure));
    return this;
  }

  /** Records the end of the side, which is clean if there is no `failure`. Only the first call counts. */
  finish(failure: Error | undefined): void {
    if (this.#done) return;
    this.#done = true;
    this.#failure = failure;
    this.#onDone();
    this.#waiting?.resolve();
  }

  /** Destroys the stream, unless this side has ended cleanly, and returns `promise`. */
  destroy(reason: unknown): Promise<void> {
    const stream = this.#stream;
    // An end that came before `listen` is reported only in a later tick.
    const hasEnded = this.#done
      ? this.#failure === undefined
      : this.#side === 'readable' && isComplete(stream, 'readable');
    if (!stream.destroyed && !hasEnded) {
      discardRequestBody(stream);
      cancelHttp1Response(stream);
      if (reason) closeIfSent(stream);
      stream.destroy((reason || errorForReset(stream)) as Error | undefined);
    }
    return this.promise;
  }
}
