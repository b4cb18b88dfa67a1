import type { Socket } from 'node:net';
import { Deferred } from '../../../src/internal.js';
import type { SinkWatch } from '../from-node/from-writable.js';

/** How a socket's writable side ends, as its connection reports it. A EndWatcher would add a kilobyte of listeners to each. */
export class SocketWatch implements SinkWatch {
  done = false;
  failure: Error | undefined = undefined;
  #waiting: Deferred | undefined = undefined;

  constructor(
    private readonly socket: Socket,
    private readonly onDone: () => void,
  ) {}

  get promise(): Promise<void> {
    const waiting = (this.#waiting ??= new Deferred());
    if (this.done) waiting.resolve();
    return waiting.promise;
  }

  destroy(reason: unknown): Promise<void> {
    if (!this.done) this.socket.destroy((reason || undefined) as Error | undefined);
    return this.promise;
  }

  /** Only the first call counts. */
  finish(failure: Error | undefined): void {
    if (this.done) return;
    this.done = true;
    this.failure = failure;
    this.onDone();
    this.#waiting?.resolve();
  }
}
