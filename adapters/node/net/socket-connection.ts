import type { Socket } from 'node:net';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { cannot, Deferred, markHandled, onAbort, readableStreamOf, writableStreamOf } from '../../../src/internal.js';
import { abortError } from '../shared/errors.js';
import type { Connection } from './connection.js';
import type { Limits } from './options.js';
import {
  errorBehindEnd,
  interceptWriteErrors,
  type Pausable,
  readIntoSharedBuffer,
  resetUnlessEnded,
} from './socket-internals.js';
import { SocketSink } from './socket-sink.js';
import { closedHere, SocketSource } from './socket-source.js';
import { afterPoll, within } from './timers.js';

/**
 *          close(), or a cancel             all is sent, and            the peer ends, or
 *          without a reason                 the peer may send           a linger time is up
 *    open ─────────────────────▶ closing ─────────────────▶ lingering ─────────────────────▶ closed
 *      │                            │                                                          ▲
 *      └────── a write fails ───────┴─────▶ draining ───────── no more bytes come ─────────────┘
 *
 * Every state also leads straight to `closed`, when both sides have ended or the socket is destroyed.
 *
 * - `open`: the socket is paused while too many bytes wait unread.
 * - `closing`: the queued writes and the end are being sent. Bytes that no read waits for are discarded.
 * - `lingering`: bytes are still discarded. If they reached a closed socket they would draw a reset, and the kernel
 *   would drop what it has yet to send.
 * - `draining`: the error of a write waits until the bytes that the kernel has received are in the stream.
 */
type State = 'open' | 'closing' | 'lingering' | 'draining' | 'closed';

export interface SocketConnectionOptions {
  limits: Limits;
  /** It must not have aborted yet. */
  signal?: AbortSignal;
  /** The name or address that a client has dialled. */
  host?: string;
  /** The connection whose streams this one runs over. */
  parent?: SocketConnection;
  /** What to pause, if not the socket. */
  flow?: Pausable;
  /** Is called at the socket's `'end'`, and returns the error that the end stands for, unless it is a clean one. */
  checkEnd?: (socket: Socket) => Error | undefined;
}

/** How long the end that a cancel asks for waits for a server's handler, which may be about to throw. */
const MAX_HANDLER_WAIT = 1000;
/** More than a kernel holds for a socket. It stops a peer that refuses our bytes and goes on sending its own. */
const MAX_DRAINED = 32 * 2 ** 20;

const byReadable = new WeakMap<object, SocketConnection>();

/** Returns the connection whose readable side `stream` is, if there is one. */
export function connectionOf(stream: unknown): SocketConnection | undefined {
  return byReadable.get(stream as object);
}

/** Ties a connected socket to its two streams, and ends all three together. */
export class SocketConnection<S extends Socket = Socket> {
  /** What the user gets. */
  readonly connection: Connection<S>;
  readonly host: string | undefined;
  readonly limits: Limits;
  /** A server sets this while its handler runs, and resolves it afterwards. */
  runningHandler: Deferred | undefined = undefined;
  readonly #socket: S;
  readonly #source: SocketSource;
  readonly #sink: SocketSink;
  readonly #parent: SocketConnection | undefined;
  #state: State = 'open';
  #bytesReceived = 0;
  /** What `close()` returns. */
  #closing: Promise<void> | undefined = undefined;
  #closed: Deferred | undefined = undefined;
  /** Is resolved when the peer sends bytes to a connection that lingers. */
  #lateBytes: Deferred | undefined = undefined;
  #silenceTimer: NodeJS.Timeout | undefined = undefined;

  constructor(socket: S, options: SocketConnectionOptions) {
    const { limits, signal, flow = socket, checkEnd = errorBehindEnd } = options;
    this.host = options.host;
    this.#socket = socket;
    this.limits = limits;
    this.#parent = options.parent;
    this.#source = new SocketSource(flow, limits.highWaterMark, this);
    this.#sink = new SocketSink(socket);

    const receive = (bytes: Uint8Array | string): void => this.#receive(bytes);
    const stopListening = signal && onAbort(signal, () => socket.destroy(abortError(signal)));
    resetUnlessEnded(socket);
    interceptWriteErrors(socket, (report) => this.#drain(report));
    socket.resume();
    this.#takeBuffered();
    if (readIntoSharedBuffer(socket, receive)) this.#source.allowDirectReads(socket);
    socket.on('data', receive);
    socket.on('end', () => this.#peerEnded(checkEnd));
    socket.on('finish', () => this.#sink.watcher.finish(undefined));
    socket.on('error', (error) => {
      this.#fail(error, receive);
      // A TLS socket only reports some of its errors.
      socket.destroy(error);
    });
    socket.on('close', () => {
      stopListening?.();
      if (!this.#sink.watcher.done || this.#source.stream.open) this.#fail(closedHere(), receive);
      this.#state = 'closed';
      this.#handler?.resolve();
      this.#closed?.resolve();
    });

    const close = (): Promise<void> => {
      this.#handler?.resolve();
      return this.#closeOnce(true);
    };
    const readable = readableStreamOf(this.#source.stream) as Connection['readable'];
    const writable = writableStreamOf(this.#sink.stream);
    this.connection = { readable, writable, socket, close, [Symbol.asyncDispose]: close };
    byReadable.set(readable, this);
  }

  /** Cancels the readable side. Without a reason, and with nothing left to send, the peer sees a clean end. */
  async cancel(reason: unknown): Promise<void> {
    if (this.#closing === undefined) {
      const { stream } = this.#sink;
      const sending = stream.pendingWrites.length > 0 || (stream.piped && stream.open);
      if (reason !== undefined || sending) return this.#destroy(reason);
      // A throw inside `for await` cancels first, and reaches the server only once the cancel has resolved.
      const handler = stream.open ? this.#handler : undefined;
      if (handler !== undefined) this.#sink.endAfter = within(MAX_HANDLER_WAIT, handler.promise);
      this.#closeOnce(false);
      if (handler !== undefined) return;
    }
    // Leaving a loop must not wait for a peer that goes on sending.
    await Promise.race([this.#whenClosed(), (this.#lateBytes ??= new Deferred()).promise]);
  }

  /** The server's handler that runs for this connection, or for the one under it. */
  get #handler(): Deferred | undefined {
    return this.runningHandler ?? (this.#parent && this.#parent.#handler);
  }

  #receive(bytes: Uint8Array | string): void {
    if (typeof bytes === 'string') {
      this.#socket.destroy(cannot('read bytes', 'the socket was given an encoding'));
      return;
    }
    this.#bytesReceived += bytes.length;
    if (this.#state === 'open' || this.#state === 'draining') return this.#source.push(bytes);
    this.#source.pushIfWanted(bytes);
    if (this.#state !== 'lingering') return;
    this.#silenceTimer!.refresh();
    this.#lateBytes?.resolve();
  }

  #takeBuffered(): void {
    const socket = this.#socket;
    for (let chunk; socket.readableLength > 0 && (chunk = socket.read()) !== null;) this.#receive(chunk);
  }

  #peerEnded(checkEnd: (socket: Socket) => Error | undefined): void {
    // After a failed write the kernel reports an end, whatever became of the peer.
    if (this.#state === 'draining') return;
    const failure = checkEnd(this.#socket);
    if (failure === undefined) this.#source.end();
    else this.#socket.destroy(failure);
  }

  /** Fails each stream that has not ended, the readable one after the bytes that have come. */
  #fail(error: Error, dataListener: (bytes: Uint8Array) => void): void {
    this.#sink.watcher.finish(error);
    this.#socket.removeListener('data', dataListener);
    this.#takeBuffered();
    this.#source.stream.error(error);
  }

  /** Reports a failed write once a whole turn of the event loop has brought no bytes. */
  #drain(report: () => void): void {
    if (!this.#source.stream.open || this.#socket.destroyed) return report();
    this.#state = 'draining';
    this.#source.stopPausing();
    const limit = this.#bytesReceived + MAX_DRAINED;
    const check = (before: number): void => {
      if (this.#bytesReceived === before || this.#bytesReceived > limit) report();
      else setImmediate(check, this.#bytesReceived);
    };
    setImmediate(check, -1);
  }

  #closeOnce(waitsForSender: boolean): Promise<void> {
    if (this.#closing === undefined) markHandled((this.#closing = this.#close(waitsForSender)));
    return this.#closing;
  }

  /** @param waitsForSender Whether to linger for a peer that is still sending, even if nothing was written to it. */
  async #close(waitsForSender: boolean): Promise<void> {
    const socket = this.#socket;
    const { stream, watcher } = this.#sink;
    const { lingerTimeout, maxLingerTime } = this.limits;
    const receivedBefore = this.#bytesReceived;
    if (this.#state === 'open') this.#state = 'closing';
    this.#source.stopPausing();
    if (stream.open) markHandled(stream.close());
    const writing = stream.pendingWrites.length > 0;
    await watcher.promise;
    if (socket.bytesWritten > 0) {
      await this.#linger(maxLingerTime);
    } else if (waitsForSender && !socket.destroyed) {
      await afterPoll();
      // No bytes of ours can be lost, so the peer gets only a short time to notice the end.
      if (this.#bytesReceived > receivedBefore) await this.#linger(Math.min(lingerTimeout, maxLingerTime));
    }
    await this.#destroy(undefined);
    if (writing && watcher.failure !== undefined) throw watcher.failure;
  }

  /** Waits for the socket to close by itself, for at most `maxTime` and while the peer is not silent for too long. */
  async #linger(maxTime: number): Promise<void> {
    if (this.#socket.destroyed) return;
    this.#state = 'lingering';
    this.#silenceTimer = setTimeout(() => this.#socket.destroy(), this.limits.lingerTimeout);
    await within(maxTime, this.#whenClosed());
    clearTimeout(this.#silenceTimer);
  }

  #destroy(reason: unknown): Promise<void> {
    this.#socket.destroy((reason || undefined) as Error | undefined);
    return this.#whenClosed();
  }

  #whenClosed(): Promise<void> {
    return this.#state === 'closed' ? Promise.resolve() : (this.#closed ??= new Deferred()).promise;
  }
}
