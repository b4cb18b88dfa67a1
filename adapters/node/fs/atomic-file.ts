// Writes to a temporary file beside the target, which takes the target's place once it is complete.
import { Buffer, isUtf8 } from 'node:buffer';
import type { PathLike, Stats } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cannot, isBytes, noop, withCode } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';
import { isBun, isNode } from '../shared/runtime.js';
import type { OpenOptions } from './arguments.js';
import { outputOf } from './output-file.js';
import { copyOwner, setMode } from './permissions.js';
import { hasCode, retry } from './calls.js';
import type { Destination, OutputFile } from './roles.js';
import { Turn } from './save-order.js';
import { createTemporary, forgetTemporary } from './temporary-file.js';

/** How long Windows may refuse a rename because the target is open, in milliseconds. */
const MAX_RENAME_WAIT = 2000;

/** The errors of a folder that this process may not read, or whose file system cannot sync it. */
const CANNOT_SYNC = ['EACCES', 'EPERM', 'ERR_ACCESS_DENIED', 'EBADF', 'EINVAL', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP'];

/** Returns a path as text, from which the path of a temporary file can be made. */
export function pathToString(path: PathLike): string {
  if (typeof path === 'string') return path;
  if (!isBytes(path)) return fileURLToPath(path);
  if (isUtf8(path)) return Buffer.from(path).toString();
  throw cannot('write this path atomically', 'it is not valid UTF-8');
}

function refusal(path: string, code: string, cause: string): Error {
  return withCode(code, cannot(`write '${path}' atomically`, cause, Error));
}

function ignoreMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

/** Rejects if `path` may not be written, since a rename would replace even such a file. */
async function checkWritable(path: string): Promise<void> {
  if (isNode || isBun) return fs.promises.access(path, fs.constants.W_OK);
  // Deno's `access` needs `--allow-sys`, and ends the process without it.
  try {
    await (await fs.promises.open(path, fs.constants.O_WRONLY)).close();
  } catch (error) {
    // A program that is running cannot be written, but can be replaced.
    if (!hasCode(error, 'ETXTBSY')) throw error;
  }
}

/** Resolves with the file that is at `path` now, if there is one. Rejects if it may not be replaced. */
async function checkTarget(path: string, exclusive: boolean): Promise<Stats | undefined> {
  if (path === '') throw refusal(path, 'ENOENT', 'the path is empty');
  const old = await (exclusive ? fs.promises.lstat(path) : fs.promises.stat(path)).catch(ignoreMissing);
  if (old !== undefined && exclusive) throw refusal(path, 'EEXIST', 'it exists already');
  if (old?.isDirectory() || path.endsWith('/') || path.endsWith(sep))
    throw refusal(path, 'EISDIR', 'it is a directory');
  if (old === undefined) return undefined;
  if (!old.isFile()) throw refusal(path, 'EINVAL', 'it is not a regular file');
  await checkWritable(path);
  return old;
}

/** Resolves with the absolute path that a write to `path` would reach. Unlike for `realpath`, no file need be there. */
async function followLinks(path: string): Promise<string> {
  const folder = await fs.promises.realpath(dirname(path));
  const resolved = join(folder, basename(path));
  if (!(await fs.promises.lstat(resolved).catch(ignoreMissing))?.isSymbolicLink()) return resolved;
  const next = await fs.promises.readlink(resolved);
  // `join` would remove a `..` along with the name before it, which is wrong if that name is a link.
  return followLinks(isAbsolute(next) ? next : folder + sep + next);
}

/** Makes the new name of `target` survive a power cut, where the system has a way to. */
async function syncFolderOf(target: string): Promise<void> {
  if (process.platform === 'win32') return;
  try {
    const handle = await fs.promises.open(dirname(target));
    await handle.sync().finally(() => handle.close());
  } catch (cause) {
    if (hasCode(cause, ...CANNOT_SYNC)) return;
    const { code, message } = cause as NodeJS.ErrnoException;
    const error = new Error(`The new '${target}' is in place, but may not survive a power cut: ${message}`, { cause });
    throw Object.assign(error, { code });
  }
}

/** Windows refuses to replace a file while a reader, an indexer or a virus scanner has it open. */
function replace(temporary: string, target: string): Promise<void> {
  const codes = process.platform === 'win32' ? ['EPERM', 'EACCES', 'EBUSY'] : [];
  return retry(() => fs.promises.rename(temporary, target), codes, { timeout: MAX_RENAME_WAIT });
}

const isExclusive = ({ flags }: OpenOptions): boolean => (flags & fs.constants.O_EXCL) !== 0;

/** Opens a temporary file that `commit` moves to `target`, in its turn. `old` is the file that is there now. */
async function openBeside(
  target: string,
  old: Stats | undefined,
  options: OpenOptions,
  turn: Turn,
): Promise<OutputFile> {
  const { flush } = options;
  const { path, handle } = await createTemporary(dirname(target), {
    flags: options.flags | fs.constants.O_EXCL,
    // Nobody else may open the file until it has the right group.
    mode: old === undefined ? options.mode : old.mode & 0o700,
    flush,
  });
  const file = outputOf(handle, flush);
  const abandon = async (): Promise<void> => {
    turn.leave();
    await file.abandon();
    await fs.promises.unlink(path).catch(noop);
    forgetTemporary(path);
  };
  let mode = 0;
  try {
    if (old !== undefined) await setMode(handle, path, (mode = await copyOwner(handle, path, old)) & 0o777);
  } catch (error) {
    await abandon();
    throw error;
  }
  return {
    write: file.write,
    async commit() {
      // A write clears the set-ID bits, and half a program should not have them.
      if (mode > 0o777) await setMode(handle, path, mode);
      await file.commit();
      await turn.wait();
      // Unlike a rename, a link fails if its name is taken.
      await (isExclusive(options) ? fs.promises.link : replace)(path, target);
      turn.leave();
      if (isExclusive(options)) await fs.promises.unlink(path).catch(noop);
      forgetTemporary(path);
      if (flush) await syncFolderOf(target);
    },
    abandon,
  };
}

/**
 * Replaces the file at `path` when the stream closes. With `O_EXCL`, it fails if there is one, now or then. `mode` applies
 * only if there is no old file to take the permissions from.
 */
export function atomicDestination(path: string, options: OpenOptions): Destination {
  const checked = checkTarget(path, isExclusive(options));
  const target = checked.then(() => followLinks(path));
  const turn = new Turn(target);
  const opening = target.then(async (real) => openBeside(real, await checked, options, turn));
  opening.catch(() => turn.leave());
  return { opening, closeRequested: () => turn.join() };
}
