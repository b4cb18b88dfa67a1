// Every use of a socket's internals. Each is detected at run time, and its caller works without it.
import { Buffer } from 'node:buffer';
import { readSync } from 'node:fs';
import { type OnReadOpts, Socket } from 'node:net';
import process from 'node:process';

interface Handle {
  fd?: number;
  reading?: boolean;
  /** The handle under a TLS handle. */
  _parent?: Handle;
  _nativeTcpHandle?: Handle | null;
  readStart?(): number;
  readStop?(): number;
  emitEof?(): void;
  useUserBuffer?(buffer: Uint8Array): void;
  reset?: unknown;
  terminate?: unknown;
}

interface Internals {
  _handle?: Handle | null;
  /** The socket under a TLS socket. */
  _parent?: Internals | null;
  resetAndClosing?: boolean;
  _resetAndClosing?: boolean;
  [key: symbol]: unknown;
}

/** Deno and Bun imitate `onread` on top of chunks, or ignore it. */
export const isNode = process.versions.deno === undefined && process.versions.bun === undefined;

/** Where a socket keeps its `onread`. Null if that cannot be told. */
let keys: { buffer: symbol; callback: symbol } | null | undefined;

function findKeys(): typeof keys {
  const onread = { buffer: Buffer.alloc(1), callback: () => true };
  const probe = new Socket({ onread } as object) as unknown as Internals;
  const keyOf = (value: unknown): symbol | undefined =>
    Object.getOwnPropertySymbols(probe).find((key) => probe[key] === value);
  const buffer = keyOf(onread.buffer);
  const callback = keyOf(onread.callback);
  return buffer && callback ? { buffer, callback } : null;
}

/**
 * Gives `onread` to a socket that was made without it: an accepted one, or TLS over a socket. The socket stays the one
 * that its server counts. If this cannot be done, the socket goes on emitting `'data'`.
 */
export function addOnread(socket: Socket, { buffer, callback }: OnReadOpts & { buffer: Uint8Array }): void {
  const internals = socket as unknown as Internals;
  if (!isNode || typeof internals._handle?.useUserBuffer !== 'function') return;
  if (keys === undefined) keys = findKeys();
  if (!keys || internals[keys.buffer]) return;
  internals[keys.buffer] = buffer;
  internals[keys.callback] = callback;
  internals._handle.useUserBuffer(buffer);
}

/** Makes the coming `destroy` reset a TCP connection. `resetAndDestroy` takes no reason, and refuses TLS sockets. */
export function resetOnDestroy(socket: Socket): void {
  const internals = socket as unknown as Internals;
  const raw = internals._parent ?? internals;
  // Bun resets through the outer socket, and Deno has its own name for the flag.
  if (typeof internals._handle?.terminate === 'function') internals.resetAndClosing = true;
  else if (typeof raw._handle?.reset === 'function') raw[isNode ? 'resetAndClosing' : '_resetAndClosing'] = true;
}

/** Returns how to ask, as a TLS socket pushes its end, whether the socket under it is known to have ended. */
export function watchRawEnd(socket: Socket): () => boolean {
  const handle = (socket as unknown as Internals)._handle;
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

/** What stops and starts the flow of a socket's bytes. */
export interface Pausable {
  pause(): unknown;
  resume(): unknown;
}

/** The valve under a TLS socket of Deno, which goes on reading while it is paused, and can then lose its end. */
export function rawValve(socket: Socket): Pausable | undefined {
  const raw = (socket as unknown as Internals)._handle?._nativeTcpHandle;
  if (typeof raw?.readStop !== 'function') return undefined;
  return { pause: () => raw.readStop!(), resume: () => socket.destroyed || raw.readStart!() };
}

/** The reset behind an end, if there is one. When a reset follows a short read, libuv reports an end and does not ask. */
export function hiddenReset(socket: Socket): Error | undefined {
  const fd = (socket as unknown as Internals)._handle?.fd;
  if (!isNode || fd === undefined || fd < 0) return undefined;
  try {
    // The descriptor does not block, and nothing that follows an end is of use.
    readSync(fd, Buffer.alloc(1));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ECONNRESET') return error as Error;
  }
  return undefined;
}
