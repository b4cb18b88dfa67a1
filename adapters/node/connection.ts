import type { Socket } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import { type ReadableStream, wrapReadable } from '../../src/api/readable-stream.js';
import { wrapWritable, type WritableStream } from '../../src/api/writable-stream.js';
import { onAbort } from '../../src/base/abort.js';
import { Deferred } from '../../src/base/deferred.js';
import { markHandled } from '../../src/base/intrinsics.js';
import { abortError, prematureClose } from './errors.js';
import { NodeSink } from './from-writable.js';
import { resetOnDestroy } from './socket-internals.js';
import { Intake, SocketSource } from './socket-source.js';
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

/** How long `close` waits for the end of a peer that is still sending. */
const LINGER_MS = 2000;

/** Closes a socket so that the peer does not take it for a clean end, unless all has been sent and that is the truth. */
export function abortSocket(socket: Socket, reason: unknown): void {
  if (socket.destroyed) return;
  if (!socket.writableEnded || socket.writableLength > 0) resetOnDestroy(socket);
  socket.destroy((reason || undefined) as Error | undefined);
}

class SocketSink extends NodeSink {
  constructor(private readonly socket: Socket) {
    super(socket, undefined, true);
  }

  override interrupt(reason: unknown): void {
    abortSocket(this.socket, reason);
  }
}

/** Ties a connected socket to its two streams, and ends all three together. */
export class Link<S extends Socket> {
  readonly connection: Connection<S>;
  readonly source: SocketSource;
  readonly #socket: S;
  readonly #sink: NodeSink;
  readonly #closed = new Deferred();
  #closing: Promise<void> | undefined = undefined;

  /** @param signal Must not have aborted yet. */
  constructor(socket: S, signal?: AbortSignal) {
    const source = (this.source = new SocketSource(socket, (reason) => this.#cancel(reason)));
    const stopListening = signal && onAbort(signal, () => abortSocket(socket, abortError(signal)));
    this.#socket = socket;
    this.#sink = new SocketSink(socket);
    drainOnWriteError(socket, source);
    socket.on('error', (error) => {
      source.fail(error);
      // A TLS socket only reports some of its errors.
      socket.destroy(error);
    });
    socket.on('close', () => {
      stopListening?.();
      if (source.stream.open) source.fail(prematureClose('the connection was closed on this side'));
      this.#closed.resolve();
    });
    const close = (): Promise<void> => {
      if (this.#closing === undefined) markHandled((this.#closing = this.#close()));
      return this.#closing;
    };
    this.connection = {
      readable: wrapReadable(source.stream),
      writable: wrapWritable(this.#sink.stream),
      socket,
      close,
      [Symbol.asyncDispose]: close,
    };
  }

  #cancel(reason: unknown): Promise<void> {
    if (this.#closing === undefined) {
      if (reason === undefined && this.#sink.stream.writes.length === 0) this.#socket.destroy();
      else abortSocket(this.#socket, reason);
    }
    return this.#closed.promise;
  }

  async #close(): Promise<void> {
    const socket = this.#socket;
    const { stream, watch } = this.#sink;
    const writing = stream.writes.length > 0;
    this.source.open(Intake.Closing);
    if (stream.open) markHandled(stream.close());
    await watch.promise;
    // Bytes that reach a closed socket draw a reset, which could overtake what we have just sent.
    const linger = this.source.dropped ? setTimeout(() => socket.destroy(), LINGER_MS) : void socket.destroy();
    await this.#closed.promise;
    clearTimeout(linger);
    if (writing && watch.failure !== undefined) throw watch.failure;
  }
}
