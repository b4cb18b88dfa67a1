import fs, { type PathLike } from 'node:fs';
import { type FileHandle, stat } from 'node:fs/promises';
import { Socket, type SocketConstructorOpts } from 'node:net';
import process from 'node:process';
import { promisify } from 'node:util';
import { cannot, Deferred, noop, withCode } from '../../../src/internal.js';
import { isNode } from '../net/socket-internals.js';

/** A file of any kind, ready to be read. */
export interface OpenFile {
  /** A position of null is the current one. */
  read(view: Uint8Array, length: number, position: number | null): Promise<number>;
  /** Ends a read that could wait for ever. */
  interrupt?(): void;
  close(): Promise<void>;
}

function directoryError(name: string): Error {
  return withCode('EISDIR', cannot(`read ${name}`, 'it is a directory', Error));
}

/** Reads by descriptor, which costs less than a FileHandle. */
function plainFile(fd: number): OpenFile {
  return {
    read: (view, length, position) =>
      new Promise((resolve, reject) =>
        fs.read(fd, view, 0, length, position, (error, count) => (error ? reject(error) : resolve(count))),
      ),
    close: () => promisify(fs.close)(fd),
  };
}

/**
 * Polls a FIFO. A blocking read of one would hold a thread of the pool, and could not be cancelled. A socket waits for
 * the first byte of each read, and the rest goes straight to the view, so nothing is read ahead.
 */
function polledFifo(fd: number): OpenFile {
  const first = new Uint8Array(1);
  let socket: Socket | undefined;
  let waiting: Deferred<boolean>;
  const open = (): Socket => {
    const onread = { buffer: first, callback: () => (waiting.resolve(true), false) };
    return new Socket({ fd, readable: true, writable: false, onread } as SocketConstructorOpts)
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
    close: () =>
      socket === undefined
        ? plainFile(fd).close()
        : new Promise((resolve) => (socket!.closed ? resolve() : socket!.destroy().once('close', () => resolve()))),
  };
}

export async function openFile(path: PathLike, start: number | undefined): Promise<OpenFile> {
  const open = (flags: number): Promise<number> => promisify(fs.open)(path, fs.constants.O_RDONLY | flags);
  // If this fails, so does `open`, with the error that users know.
  const stats = await stat(path).catch(noop);
  if (stats?.isDirectory()) throw directoryError(`'${path}'`);
  if (!stats?.isFIFO()) return plainFile(await open(0));
  if (start) throw withCode('ESPIPE', cannot(`read '${path}' from offset ${start}`, 'a FIFO cannot seek', Error));
  // Only Linux waits for the first writer when it polls a FIFO.
  if (isNode && process.platform === 'linux') return polledFifo(await open(fs.constants.O_NONBLOCK));
  const file = plainFile(await open(0));
  return { ...file, read: (view, length) => file.read(view, length, null) };
}

export async function borrowFile(handle: FileHandle): Promise<OpenFile> {
  if ((await handle.stat()).isDirectory()) throw directoryError('this FileHandle');
  return {
    read: async (view, length, position) => (await handle.read(view, 0, length, position)).bytesRead,
    close: () => Promise.resolve(),
  };
}
