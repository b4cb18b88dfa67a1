import type { Socket } from 'node:net';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import type { ReadableStream, WritableStream } from '../../../src/index.js';
import { markHandled, onAbort, readableStreamOf, writableStreamOf } from '../../../src/internal.js';
import { abortError, prematureClose } from '../shared/errors.js';
import { NodeSink } from '../from-node/node-sink.js';
import { resetOnDestroy } from './socket-internals.js';
import { Intake, SocketSource, type SourceOptions } from './socket-source.js';
import { drainOnWriteError } from './write-errors.js';

/** A socket as two web streams. Each can end alone. Cancelling or aborting one ends the connection. */
export interface Connection<S extends Socket = Socket> extends AsyncDisposable {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array | string>;
  /** For addresses, options and certificates. Do not read from it or write to it. */
  readonly socket: S;
  /**
   * Sends what has been written, ends the connection, and resolves when the socket has closed. It does so even while the
   * streams are locked. It rejects only if a write that was under way fails.
   */
  close(): Promise<void>;
}

interface LinkOptions extends SourceOptions {
  /** Must not have aborted yet. */
  signal?: AbortSignal;
  /** Whether the peer may send session tickets, which come before its first byte and are not delivered. */
  awaitsTickets?: boolean;
}

/** How long a connection that has sent all waits for the end of a peer that is still sending. */
export const LINGER_MS = 2000;

/** Stands for a socket's `_destroy`. The peer sees a clean end only if all has been sent, and so that is the truth. */
function destroyOrReset(this: Socket, error: Error | null, done: (error?: Error | null) => void): void {
  if (!this.writableEnded || this.writableLength > 0) resetOnDestroy(this);
  (Object.getPrototypeOf(this) as Socket)._destroy.call(this, error, done);
}

/** Resolves once the event loop has looked for input. A single immediate may come before that. */
function afterPoll(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}

/** Ties a connected socket to its two streams, and ends all three together. */
export class SocketConnection<S extends Socket> extends SocketSource<S> {
  readonly connection: Connection<S>;
  readonly #sink: NodeSink;
  readonly #awaitsTickets: boolean;
  /** Settles when the socket has closed, once somebody waits for that. Null after it has. */
  #closed: Promise<void> | undefined | null = undefined;
  #closing: Promise<void> | undefined = undefined;

  constructor(socket: S, { signal, awaitsTickets = false, ...options }: LinkOptions = {}) {
    super(socket, options);
    this.#sink = new NodeSink(socket, { recycles: true });
    const { watcher } = this.#sink;
    this.#awaitsTickets = awaitsTickets;
    socket._destroy = destroyOrReset;
    drainOnWriteError(socket, this);
    const stopListening = signal && onAbort(signal, () => socket.destroy(abortError(signal)));
    socket.on('finish', () => watcher.finish(undefined));
    socket.on('error', (error) => {
      watcher.finish(error);
      this.fail(error);
      // A TLS socket only reports some of its errors.
      socket.destroy(error);
    });
    socket.on('close', () => {
      stopListening?.();
      this.#closed = null;
      if (watcher.done && !this.stream.open) return;
      const error = prematureClose('the connection was closed on this side');
      watcher.finish(error);
      if (this.stream.open) this.fail(error);
    });
    const close = (): Promise<void> => this.#closeOnce(true);
    this.connection = {
      readable: readableStreamOf(this.stream),
      writable: writableStreamOf(this.#sink.stream),
      socket,
      close,
      [Symbol.asyncDispose]: close,
    };
  }

  /** Without a reason, and with nothing left to send, this is an orderly end that does not wait for the peer. */
  async cancel(reason: unknown): Promise<void> {
    const { stream } = this.#sink;
    if (this.#closing !== undefined) return this.#whenClosed();
    if (reason !== undefined || stream.pendingWrites.length > 0 || (stream.piped && stream.open))
      return this.#destroy(reason);
    this.#closeOnce(false);
    return this.#linger();
  }

  #closeOnce(lingers: boolean): Promise<void> {
    if (this.#closing === undefined) markHandled((this.#closing = this.#close(lingers)));
    return this.#closing;
  }

  async #close(lingers: boolean): Promise<void> {
    const { received, socket } = this;
    const { stream, watcher } = this.#sink;
    const writing = stream.pendingWrites.length > 0;
    this.open(Intake.Closing);
    if (stream.open) markHandled(stream.close());
    await watcher.promise;
    if (lingers && !socket.destroyed) await afterPoll();
    // Bytes that reach a closed socket draw a reset, which discards what the kernel has still to send.
    const moreToCome = this.received > received || (this.#awaitsTickets && received === 0 && socket.bytesWritten > 0);
    await (lingers && moreToCome ? this.#linger() : this.#destroy(undefined));
    if (writing && watcher.failure !== undefined) throw watcher.failure;
  }

  /** Gives the socket some time to close by itself. */
  async #linger(): Promise<void> {
    const timer = setTimeout(() => this.socket.destroy(), LINGER_MS);
    await this.#whenClosed();
    clearTimeout(timer);
  }

  #destroy(reason: unknown): Promise<void> | void {
    const closed = this.#whenClosed();
    this.socket.destroy((reason || undefined) as Error | undefined);
    return closed;
  }

  #whenClosed(): Promise<void> | void {
    if (this.#closed === null) return;
    return (this.#closed ??= new Promise((resolve) => this.socket.once('close', () => resolve())));
  }
}
