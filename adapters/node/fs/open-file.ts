import fs, { type PathLike, type Stats } from 'node:fs';
import { type FileHandle, stat } from 'node:fs/promises';
import { Socket, type SocketConstructorOpts } from 'node:net';
import process from 'node:process';
import { promisify } from 'node:util';
import { cannot, Deferred, noop, withCode } from '../../../src/internal.js';
import { isNode } from '../shared/runtime.js';

/** A file of any kind, ready to be read. */
export interface OpenFile {
  /** Reads up to `length` bytes to the start of `view`. A position of null is the file's current one. */
  read(view: Uint8Array, length: number, position: number | null): Promise<number>;
  /** Ends a read that could wait for ever. */
  interrupt?(): void;
  close(): Promise<void>;
}

/** A regular file that can be read at any offset, and more than once, without anybody noticing. */
export interface SeekableFile extends OpenFile {
  /** The size that the file reported when it was opened. */
  readonly initialSize: number;
  readv(views: Uint8Array[], position: number): Promise<number>;
  stat(): Promise<Stats>;
}

/** The files of procfs are regular too, but report no size, and make up their bytes for each read. */
function canSeek(stats: Stats): boolean {
  return stats.isFile() && stats.size > 0;
}

/** Except on Linux, opening one of these paths duplicates a descriptor, and reading starts at its current position. */
function sharesPosition(path: PathLike): boolean {
  return process.platform !== 'linux' && /^(file:\/\/)?\/dev\/(stdin$|fd\/)/.test(String(path));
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

function seekableFile(fd: number, initialSize: number): SeekableFile {
  return {
    ...plainFile(fd),
    initialSize,
    readv: (views, position) =>
      new Promise((resolve, reject) =>
        fs.readv(fd, views, position, (error, count) => (error ? reject(error) : resolve(count))),
      ),
    stat: () => promisify(fs.fstat)(fd),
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

/** Opens a path to read it from `start`. */
export async function openFile(path: PathLike, start: number | undefined): Promise<OpenFile | SeekableFile> {
  const open = (flags: number): Promise<number> => promisify(fs.open)(path, fs.constants.O_RDONLY | flags);
  // If this fails, so does `open`, with the error that users know.
  const stats = await stat(path).catch(noop);
  if (stats?.isDirectory()) throw directoryError(`'${path}'`);
  if (stats && canSeek(stats) && !sharesPosition(path)) return seekableFile(await open(0), stats.size);
  if (!stats?.isFIFO()) return plainFile(await open(0));
  if (start) throw withCode('ESPIPE', cannot(`read '${path}' from offset ${start}`, 'a FIFO cannot seek', Error));
  // Only Linux waits for the first writer when it polls a FIFO.
  if (isNode && process.platform === 'linux') return polledFifo(await open(fs.constants.O_NONBLOCK));
  const file = plainFile(await open(0));
  return { ...file, read: (view, length) => file.read(view, length, null) };
}

/**
 * Prepares a caller's FileHandle, which stays open. Without a `start` it is read at its own position. Node can neither
 * tell that position nor move it back, so the file then counts as one that cannot seek.
 */
export async function borrowFile(handle: FileHandle, start: number | undefined): Promise<OpenFile | SeekableFile> {
  const stats = await handle.stat();
  if (stats.isDirectory()) throw directoryError('this FileHandle');
  const file: OpenFile = {
    read: async (view, length, position) => (await handle.read(view, 0, length, position)).bytesRead,
    close: () => Promise.resolve(),
  };
  if (start === undefined || !canSeek(stats)) return file;
  return {
    ...file,
    initialSize: stats.size,
    readv: async (views, position) => (await handle.readv(views, position)).bytesRead,
    stat: () => handle.stat(),
  };
}
