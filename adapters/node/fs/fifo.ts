// Reads and writes a FIFO through the event loop. A blocking call would hold a thread of the pool, and could not be stopped.
import type { FileHandle } from 'node:fs/promises';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { BLOCK_SIZE, Deferred, noop } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';
import { isNode } from '../shared/runtime.js';
import { call, hasCode } from './calls.js';
import type { OpenFile, OutputFile } from './roles.js';

/**
 * Whether FIFOs and devices can be used without blocking. Only Linux waits for the first writer when it polls a FIFO, and
 * Deno forgets the part of a write that succeeded before `EAGAIN`.
 */
export const canPoll = (): boolean => isNode && process.platform === 'linux';

/** The native object behind a FileHandle. */
interface NativeHandle {
  releaseFD(): void;
}

/** Returns the internal that can take a descriptor from `handle`. test/node/fs/fifo.test.js fails if Node drops it. */
function nativeHandleOf(handle: FileHandle): NativeHandle | undefined {
  const fields = handle as unknown as Record<symbol, Partial<NativeHandle> | undefined>;
  const key = Object.getOwnPropertySymbols(handle).find((each) => typeof fields[each]?.releaseFD === 'function');
  return key && (fields[key] as NativeHandle);
}

/** Whether `handle` can pass its descriptor to a socket, as `fifoReader` and `fifoWriter` need. */
export function canHandOver(handle: FileHandle): boolean {
  return nativeHandleOf(handle) !== undefined;
}

/**
 * Makes a socket the only owner of the descriptor of `handle`, which must not be used afterwards. One from `fs.open` would
 * not do: a worker closes those again when it exits, and by then the number may stand for another file.
 */
function handOver(handle: FileHandle, options: object): Socket {
  const socket = new Socket({ fd: handle.fd, ...options } as SocketConstructorOpts);
  nativeHandleOf(handle)!.releaseFD();
  return socket;
}

/** Closes the descriptor through its owner, which is the handle until there is a socket. */
function closeOwner(handle: FileHandle, socket: Socket | undefined): Promise<void> {
  if (socket === undefined) return handle.close();
  return new Promise((resolve) => (socket.closed ? resolve() : socket.destroy().once('close', () => resolve())));
}

/**
 * Reads a FIFO that was opened with `O_NONBLOCK`. A socket waits for the first byte of each read, and the rest goes
 * straight to the view, so nothing is read ahead.
 */
export function fifoReader(handle: FileHandle): OpenFile {
  const { fd } = handle;
  const first = new Uint8Array(1);
  let socket: Socket | undefined;
  let waiting: Deferred<boolean>;
  const open = (): Socket => {
    const onread = { buffer: first, callback: () => (waiting.resolve(true), false) };
    return handOver(handle, { readable: true, writable: false, onread })
      .on('error', (error) => waiting.reject(error))
      .on('close', () => waiting.resolve(false));
  };
  return {
    async read(view, length) {
      waiting = new Deferred();
      if ((socket ??= open()).destroyed) return 0;
      socket.resume();
      if (!(await waiting.promise) || socket.destroyed) return 0;
      view[0] = first[0]!;
      try {
        return 1 + fs.readSync(fd, view, 1, length - 1, null);
      } catch {
        // Nothing more waits. Any other error comes again with the next read.
        return 1;
      }
    },
    interrupt: () => socket?.destroy(),
    close: () => closeOwner(handle, socket),
  };
}

/**
 * Writes to a FIFO that was opened with `O_NONBLOCK`. Only while the FIFO is full does a socket take some of the bytes,
 * and wait until they fit.
 * @param signal Ends that wait.
 */
export function fifoWriter(handle: FileHandle, signal: AbortSignal): OutputFile {
  const { fd } = handle;
  let socket: Socket | undefined;
  const stopWaiting = (): void => void socket!.destroy();
  const writeWhenReady = (bytes: Uint8Array): Promise<number> =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      // The write's callback gets the error.
      socket ??= handOver(handle, { readable: false, writable: true }).on('error', noop);
      signal.addEventListener('abort', stopWaiting);
      socket.write(bytes, (error) => {
        signal.removeEventListener('abort', stopWaiting);
        // A write that was cut off by `destroy` reports `ECANCELED` or nothing, depending on the version of Node.
        if (signal.aborted || error) reject(signal.aborted ? signal.reason : error);
        else resolve(bytes.length);
      });
    });
  return {
    async write(views, position) {
      // The descriptor's number is no longer ours then.
      if (socket?.destroyed) throw socket.errored ?? signal.reason;
      try {
        return await call<number>((done) => fs.writev(fd, views, position as number, done));
      } catch (error) {
        if (!hasCode(error, 'EAGAIN')) throw error;
      }
      // This is a copy, because the wait has no bound, and the caller could free the memory meanwhile by a transfer.
      return writeWhenReady(new Uint8Array(views[0]!.subarray(0, BLOCK_SIZE)));
    },
    commit: () => closeOwner(handle, socket),
    abandon: () => closeOwner(handle, socket).catch(noop),
  };
}
