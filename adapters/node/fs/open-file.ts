import type { PathLike, Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { cannot, noop, withCode } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';
import { canHandOver, canPoll, fifoReader } from './fifo.js';
import { call, retry } from './calls.js';
import type { OpenFile, SeekableFile } from './roles.js';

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
    read: (view, length, position) => call((done) => fs.read(fd, view, 0, length, position, done)),
    close: () => call((done) => fs.close(fd, done)),
  };
}

function seekableFile(fd: number, initialSize: number): SeekableFile {
  return {
    ...plainFile(fd),
    initialSize,
    readv: (views, position) => call((done) => fs.readv(fd, views, position, done)),
    stat: () => call((done) => fs.fstat(fd, done)),
  };
}

/** Reads a terminal or another device that was opened with `O_NONBLOCK`, so that a cancel can end the wait for it. */
function polledDevice(fd: number): OpenFile {
  const file = plainFile(fd);
  const stopper = new AbortController();
  const limits = { signal: stopper.signal };
  return {
    read: (view, length, position) => retry(() => file.read(view, length, position), ['EAGAIN'], limits),
    interrupt: () => stopper.abort(),
    close: file.close,
  };
}

function openToRead(path: PathLike, flags = 0): Promise<number> {
  return call((done) => fs.open(path, fs.constants.O_RDONLY | flags, done));
}

async function openFifo(path: PathLike): Promise<OpenFile> {
  const handle = canPoll() ? await fs.promises.open(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK) : undefined;
  if (handle !== undefined && canHandOver(handle)) return fifoReader(handle);
  const file = plainFile(await openToRead(path).finally(() => handle?.close()));
  return { ...file, read: (view, length) => file.read(view, length, null) };
}

/** Opens a path to read it from `start`. */
export async function openFile(path: PathLike, start: number | undefined): Promise<OpenFile | SeekableFile> {
  // If this fails, so does `open`, with the error that users know.
  const stats = await fs.promises.stat(path).catch(noop);
  if (stats?.isDirectory()) throw directoryError(`'${path}'`);
  if (stats && canSeek(stats) && !sharesPosition(path)) return seekableFile(await openToRead(path), stats.size);
  if (stats?.isCharacterDevice() && canPoll()) return polledDevice(await openToRead(path, fs.constants.O_NONBLOCK));
  if (!stats?.isFIFO()) return plainFile(await openToRead(path));
  if (start) throw withCode('ESPIPE', cannot(`read '${path}' from offset ${start}`, 'a FIFO cannot seek', Error));
  return openFifo(path);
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
