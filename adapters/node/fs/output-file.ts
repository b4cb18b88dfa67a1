import type { PathLike } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { noop } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';
import { isNode } from '../shared/runtime.js';
import type { OpenOptions } from './arguments.js';
import { canHandOver, canPoll, fifoWriter } from './fifo.js';
import { hasCode, retry } from './calls.js';
import type { Destination, OutputFile } from './roles.js';

const { O_CREAT, O_EXCL, O_NONBLOCK, O_RDWR, O_SYNC, O_WRONLY } = fs.constants;

/** Node's permission model may refuse `fsync`, whatever has been allowed. */
const mayRefuseSync = (): boolean => isNode && process.permission !== undefined;

function writerOf(handle: FileHandle): OutputFile['write'] {
  return async (views, position) => (await handle.writev(views, position)).bytesWritten;
}

/** Opens a file for `outputOf`. Where it might not be synced at the end, each write reaches the disk by itself. */
export function openHandle(path: PathLike, { flags, mode, flush }: OpenOptions): Promise<FileHandle> {
  return fs.promises.open(path, flush && mayRefuseSync() ? flags | O_SYNC : flags, mode);
}

/** Writes to a handle from `openHandle`, and closes it. */
export function outputOf(handle: FileHandle, flush: boolean): OutputFile {
  return {
    write: writerOf(handle),
    async commit() {
      try {
        if (flush) await handle.sync();
      } catch (error) {
        if (!hasCode(error, 'ERR_ACCESS_DENIED')) throw error;
      }
      await handle.close();
    },
    abandon: () => handle.close().catch(noop),
  };
}

/** Waits for a reader of a FIFO. A blocking `open` would hold a thread of the pool until then, and could not be stopped. */
async function openFifo(path: PathLike, given: number, signal: AbortSignal): Promise<OutputFile> {
  // A FIFO that is removed meanwhile must not come back as a regular file.
  const flags = given & ~O_CREAT;
  const handle = await retry(() => fs.promises.open(path, flags | O_NONBLOCK), ['ENXIO'], { signal });
  if (canPoll() && canHandOver(handle)) return fifoWriter(handle, signal);
  // The first handle stays open until there is a second, so that the reader sees no end between them.
  return outputOf(await fs.promises.open(path, flags).finally(() => handle.close()), false);
}

/** Opens a terminal or another device, whose writes may have to wait for ever. */
async function openDevice(path: PathLike, options: OpenOptions, signal: AbortSignal): Promise<OutputFile> {
  const file = outputOf(await openHandle(path, { ...options, flags: options.flags | O_NONBLOCK }), options.flush);
  return { ...file, write: (views, position) => retry(() => file.write(views, position), ['EAGAIN'], { signal }) };
}

async function openPath(path: PathLike, options: OpenOptions, stopper: AbortController): Promise<OutputFile> {
  const { flags } = options;
  const mayWait = process.platform !== 'win32' && flags & (O_WRONLY | O_RDWR) && !(flags & (O_EXCL | O_NONBLOCK));
  // If `stat` fails, `open` creates the file, or fails with the error that users know.
  const stats = mayWait ? await fs.promises.stat(path).catch(noop) : undefined;
  if (stats?.isFIFO()) return openFifo(path, flags, stopper.signal);
  if (stats?.isCharacterDevice() && canPoll()) return openDevice(path, options, stopper.signal);
  return outputOf(await openHandle(path, options), options.flush);
}

/** Opens a path to write to it in place. */
export function pathDestination(path: PathLike, options: OpenOptions): Destination {
  const stopper = new AbortController();
  return { opening: openPath(path, options, stopper), stopWaiting: (reason) => stopper.abort(reason) };
}

/** Writes to a caller's FileHandle, which stays open. */
export function handleDestination(handle: FileHandle, flush: boolean): Destination {
  return {
    opening: Promise.resolve({
      write: writerOf(handle),
      commit: () => (flush ? handle.sync() : Promise.resolve()),
      abandon: () => Promise.resolve(),
    }),
  };
}
