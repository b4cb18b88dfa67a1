// Every patch of a socket or a server, and every use of a runtime's internals. Each internal is looked for at run time.
// Where a missing one would go unnoticed, test/node/net/socket-internals.test.js fails.
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { SecureContext, Server as TlsServer } from 'node:tls';
import { BLOCK_SIZE } from '../../../src/internal.js';
import { prematureClose } from '../shared/errors.js';
import { fs } from '../shared/fs.js';
import { isNode } from '../shared/runtime.js';

/** The callback of a socket's `_write`, `_writev`, `_final` or `_destroy`. */
export type Callback = (error?: Error | null) => void;

/** What stops and starts the flow of a socket's bytes. */
export interface Pausable {
  pause(): unknown;
  resume(): unknown;
}

interface Handle {
  fd?: number;
  /** Whether Node wants the handle to read. Whatever pauses a socket or gives it to a child process clears this. */
  reading?: boolean;
  /** The handle under a TLS handle. */
  _parent?: Handle;
  /** Holds the stream under a TLS handle that does not run over a socket. */
  _parentWrap?: { stream?: Readable };
  /** The handle under a TLS handle of Deno. */
  _nativeTcpHandle?: Handle | null;
  readStart?(): number;
  readStop?(): number;
  hasRef?(): boolean;
  emitEof?(): void;
  useUserBuffer?(buffer: Uint8Array): void;
  /** Of a pipe. It returns an error's number. */
  fchmod?(mode: number): number;
  reset?: unknown;
  terminate?: unknown;
}

interface Internals {
  _handle?: Handle | null;
  /** The socket under a TLS socket. */
  _parent?: Internals | null;
  _sharedCreds?: SecureContext;
  /** Restarts the timer of `setTimeout`. */
  _unrefTimer?(): void;
  resetAndClosing?: boolean;
  _resetAndClosing?: boolean;
  [key: symbol]: unknown;
}

const internalsOf = (object: Socket | TlsServer): Internals => object as unknown as Internals;

// Reading

/** The memory that every socket reads into. Node holds a raw pointer to it, so it is never transferred. */
const sharedBuffer = /* @__PURE__ */ new ArrayBuffer(BLOCK_SIZE);
/** What a socket holds in place of the shared buffer, which `util.inspect` would otherwise print. */
const PLACEHOLDER = new Uint8Array(1);
/** The keys under which a socket keeps its option `onread`. Null if they cannot be found. */
let onreadKeys: { buffer: symbol; callback: symbol } | null | undefined;

function findOnreadKeys(): typeof onreadKeys {
  const onread = { buffer: PLACEHOLDER, callback: () => true };
  const probe = internalsOf(new Socket({ onread } as object));
  const keyOf = (value: unknown): symbol | undefined =>
    Object.getOwnPropertySymbols(probe).find((key) => probe[key] === value);
  const buffer = keyOf(onread.buffer);
  const callback = keyOf(onread.callback);
  return buffer && callback ? { buffer, callback } : null;
}

/**
 * Makes a connected socket read into the shared buffer, as the option `onread` would. Accepted sockets and TLS over a
 * socket do not take that option, and Deno and Bun only imitate it. If this cannot be done, the socket goes on emitting
 * `'data'`.
 * @param receive Gets bytes that are valid only until it returns.
 * @returns Whether it could be done.
 */
export function readIntoSharedBuffer(socket: Socket, receive: (bytes: Uint8Array) => void): boolean {
  const internals = internalsOf(socket);
  if (!isNode || typeof internals._handle?.useUserBuffer !== 'function') return false;
  if (onreadKeys === undefined) onreadKeys = findOnreadKeys();
  if (!onreadKeys) return false;
  internals[onreadKeys.buffer] = PLACEHOLDER;
  internals[onreadKeys.callback] = (count: number) => receive(new Uint8Array(sharedBuffer, 0, count));
  internals._handle.useUserBuffer(new Uint8Array(sharedBuffer));
  return true;
}

/** Returns what to pause in place of a TLS socket of Deno, which goes on reading while paused and can then lose its end. */
export function pausableUnder(socket: Socket): Pausable | undefined {
  const raw = internalsOf(socket)._handle?._nativeTcpHandle;
  if (typeof raw?.readStop !== 'function') return undefined;
  return { pause: () => raw.readStop!(), resume: () => socket.destroyed || raw.readStart!() };
}

// Reading from the descriptor

/** Node takes the length of a read as a 32-bit integer. */
const MAX_READ = 2 ** 30;
/** Another try would meet these errors too, or they say nothing about the connection. */
const LASTING_ERRORS = ['EAGAIN', 'EINTR', 'EBADF'];

/**
 * Reads what the kernel holds for a socket. libuv has made the descriptor non-blocking.
 * @returns How many bytes were read, which is 0 both if none have come and at the end. Or the error of the connection,
 * in the form that Node gives it. The kernel reports that only once, and an end from then on.
 */
function readFrom(fd: number, target: Uint8Array): number | Error {
  try {
    return fs.readSync(fd, target, 0, Math.min(target.length, MAX_READ), null);
  } catch (error) {
    const { errno, code, syscall } = error as NodeJS.ErrnoException;
    if (syscall !== 'read' || LASTING_ERRORS.includes(code!)) return 0;
    return Object.assign(new Error(`read ${code}`), { errno, code, syscall });
  }
}

/** The key under which a socket counts the bytes that were read from its descriptor here, and so not counted by Node. */
const directBytesRead = Symbol('directBytesRead');

function getBytesRead(this: Socket): number {
  return Reflect.get(Socket.prototype, 'bytesRead', this) + (internalsOf(this)[directBytesRead] as number);
}

/** Reads from a socket's descriptor between Node's own reads, and keeps the socket's count and timer as Node would. */
export class SocketDescriptor {
  readonly #socket: Socket;
  readonly #handle: Handle;

  /** Returns nothing for TLS, whose descriptor gives ciphertext, on Windows, or if an internal is missing. */
  static of(socket: Socket): SocketDescriptor | undefined {
    const { _handle: handle, _unrefTimer: restartTimer } = internalsOf(socket);
    if (!isNode || !handle || !['TCP', 'Pipe'].includes(handle.constructor.name) || !(handle.fd! >= 0))
      return undefined;
    const methods = [restartTimer, handle.readStart, handle.readStop, handle.hasRef];
    return methods.every((method) => typeof method === 'function') ? new SocketDescriptor(socket, handle) : undefined;
  }

  private constructor(socket: Socket, handle: Handle) {
    this.#socket = socket;
    this.#handle = handle;
    internalsOf(socket)[directBytesRead] = 0;
    Object.defineProperty(socket, 'bytesRead', { configurable: true, get: getBytesRead });
  }

  /**
   * Whether Node itself would read now. It would not if the socket is paused, or was sent to another process, or is
   * destroyed, when the descriptor's number may already stand for another file.
   */
  get isReading(): boolean {
    return (
      internalsOf(this.#socket)._handle === this.#handle && this.#handle.reading === true && !this.#socket.destroyed
    );
  }

  /** Whether the socket keeps the process running. */
  get hasRef(): boolean {
    return this.#handle.hasRef!();
  }

  /**
   * Reads into `target`, which is allowed only while `isReading`. An error destroys the socket.
   * @returns How many bytes were read. After 0, Node's next read finds the bytes to come, or the end.
   */
  read(target: Uint8Array): number {
    const result = readFrom(this.#handle.fd!, target);
    if (typeof result !== 'number') {
      this.#socket.destroy(result);
    } else if (result > 0) {
      const internals = internalsOf(this.#socket);
      (internals[directBytesRead] as number) += result;
      internals._unrefTimer!();
      return result;
    }
    return 0;
  }

  /** Stops Node's own reads. Unlike `pause`, it leaves `isReading` as it is, so that `restart` undoes nobody's pause. */
  stop(): void {
    this.#handle.readStop!();
  }

  /** Undoes `stop`, unless Node has had a reason of its own to stop since. */
  restart(): void {
    if (this.isReading) this.#handle.readStart!();
  }
}

// Telling a clean end from a cut

/** The number of `EBADF` in libuv on Windows. */
const WINDOWS_EBADF = -4083;

/**
 * A named pipe of Windows cannot be half closed. So after our end, libuv waits for 50 ms of silence, closes the pipe, and
 * reports that as the peer's end. Only a pipe that libuv has closed answers an invalid mode with `EBADF`.
 */
function closedAfterHalfClose(socket: Socket): Error | undefined {
  try {
    if (internalsOf(socket)._handle?.fchmod?.(0) !== WINDOWS_EBADF) return undefined;
  } catch {
    // Node's permission model may refuse the call.
    return undefined;
  }
  return prematureClose('Windows cannot half-close a named pipe, so closing the writable side has closed both');
}

/** Returns the error behind an end, if there is one. When a reset follows a short read, libuv reports only an end. */
export function errorBehindEnd(socket: Socket): Error | undefined {
  if (isNode && process.platform === 'win32') return closedAfterHalfClose(socket);
  const fd = internalsOf(socket)._handle?.fd;
  if (!isNode || fd === undefined || fd < 0) return undefined;
  // Nothing that follows an end is of use.
  const result: number | NodeJS.ErrnoException = readFrom(fd, new Uint8Array(1));
  return typeof result !== 'number' && result.code === 'ECONNRESET' ? result : undefined;
}

/** Returns a function that tells, while a TLS socket pushes its end, whether what it runs over is known to have ended. */
function watchEndUnder(socket: Socket, transport: Readable | undefined): () => boolean {
  const handle = internalsOf(socket)._handle;
  const stream = transport ?? handle?._parentWrap?.stream;
  if (stream !== undefined) return () => stream.readableEnded;
  const raw = handle?._parent;
  if (isNode && typeof raw?.readStart === 'function') {
    // libuv stops reading by itself only at the end, and refuses to start what has not stopped. The second call shows
    // that it does refuse.
    return () => handle!.reading === true && raw.readStart!() === 0 && raw.readStart!() !== 0;
  }
  let ended = false;
  const emitEof = handle?.emitEof;
  if (typeof emitEof === 'function') {
    // Deno calls this for an end and for a reset alike.
    handle!.emitEof = () => {
      ended = true;
      emitEof.call(handle);
    };
  }
  return () => ended;
}

/**
 * Returns a function that tells whether a TLS socket has ended without the peer's `close_notify`. Node ends the socket
 * at that message or at the end of what TLS runs over, whichever comes first.
 * @param transport What TLS runs over, unless that is a socket.
 */
export function watchForMissingCloseNotify(socket: Socket, transport: Readable | undefined): () => boolean {
  const { push } = socket;
  const hasEndedUnder = watchEndUnder(socket, transport);
  let missing: boolean | undefined;
  // By the 'end' event, both may have come.
  socket.push = (chunk, encoding) => {
    if (chunk === null) missing ??= hasEndedUnder();
    return push.call(socket, chunk, encoding);
  };
  return () => missing === true;
}

// Writing

/** Keeps the error of a failed write from the socket, which would close at once, until `onError` calls `report`. */
export function interceptWriteErrors(socket: Socket, onError: (report: () => void) => void): void {
  const { _write: write, _writev: writev } = socket;
  let waiting: Callback;
  const onWritten: Callback = (error) => (error ? onError(waiting.bind(undefined, error)) : waiting());
  socket._write = (chunk, encoding, done) => {
    waiting = done;
    write.call(socket, chunk, encoding, onWritten);
  };
  socket._writev &&= (chunks, done) => {
    waiting = done;
    writev!.call(socket, chunks, onWritten);
  };
}

/** Makes each successful write wait for `afterWrite`, and the end of the writable side for `afterEnd`. */
export function extendWrites(
  socket: Socket,
  afterWrite: (done: Callback) => void,
  afterEnd: (done: Callback) => void,
): void {
  const { _write: write, _writev: writev, _final: final } = socket;
  const followedBy =
    (next: (done: Callback) => void, done: Callback): Callback =>
    (error) =>
      error ? done(error) : next(done);
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, followedBy(afterWrite, done));
  socket._writev &&= (chunks, done) => writev!.call(socket, chunks, followedBy(afterWrite, done));
  socket._final = (done) => final.call(socket, followedBy(afterEnd, done));
}

// Destroying

function destroyOrReset(this: Socket, error: Error | null, done: Callback): void {
  if (!this.writableEnded || this.writableLength > 0) {
    const internals = internalsOf(this);
    const raw = internals._parent ?? internals;
    // Bun resets through the outer socket, and Deno has its own name for the flag.
    if (typeof internals._handle?.terminate === 'function') internals.resetAndClosing = true;
    else if (typeof raw._handle?.reset === 'function') raw[isNode ? 'resetAndClosing' : '_resetAndClosing'] = true;
  }
  (Object.getPrototypeOf(this) as Socket)._destroy.call(this, error, done);
}

/**
 * Makes `destroy` reset a TCP connection, unless the socket has been ended and has sent everything. Node's
 * `resetAndDestroy` takes no reason, and refuses TLS sockets.
 */
export function resetUnlessEnded(socket: Socket): void {
  socket._destroy = destroyOrReset;
}

/** Makes the destruction of a socket wait until `onDestroy` calls `proceed`. */
export function interceptDestroy(socket: Socket, onDestroy: (error: Error | null, proceed: () => void) => void): void {
  const { _destroy: destroy } = socket;
  socket._destroy = (error, done) => onDestroy(error, () => destroy.call(socket, error, done));
}

// TLS over streams

const ADDRESSES = ['localAddress', 'localFamily', 'localPort', 'remoteAddress', 'remoteFamily', 'remotePort'] as const;
const METHODS = ['address', 'ref', 'unref', 'setKeepAlive', 'setNoDelay', 'getTypeOfService', 'setTypeOfService'];

/** Gives a TLS socket that runs over streams the addresses and the TCP options of the socket behind those streams. */
export function delegateToSocket(socket: Socket, under: Socket): void {
  for (const name of ADDRESSES) Object.defineProperty(socket, name, { configurable: true, get: () => under[name] });
  const methods = under as unknown as Record<string, (...args: unknown[]) => unknown>;
  for (const name of METHODS.filter((each) => each in under)) {
    const value = (...args: unknown[]): unknown => {
      const result = methods[name](...args);
      return result === under ? socket : result;
    };
    Object.defineProperty(socket, name, { configurable: true, writable: true, value });
  }
}

/** Returns the context with which a server secures its connections. */
export function secureContextOf(server: TlsServer): SecureContext | undefined {
  return internalsOf(server)._sharedCreds;
}

/** Makes a server secure its connections with `context`, which `tls.createServer` does not take. */
export function useSecureContext(server: TlsServer, context: SecureContext): void {
  internalsOf(server)._sharedCreds = context;
}

/** Makes a `tls.Server` of Bun emit plain sockets as `'connection'`, and leave their handshakes to its listener. */
export function acceptWithoutTls(server: TlsServer): void {
  internalsOf(server)[Symbol.for('::buntls::')] = undefined;
  server.removeAllListeners('connection');
}
