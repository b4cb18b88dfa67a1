// Writes to a temporary file beside the target, which takes the target's place once it is complete.
import { Buffer, isUtf8 } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import { constants, type Mode, type PathLike, type Stats } from 'node:fs';
import { access, link, lstat, open, readlink, realpath, rename, stat, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cannot, isBytes, noop, withCode } from '../../../src/internal.js';
import { openOutput, type OutputFile } from './output-file.js';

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

/** Resolves with the file that is at `path` now, if there is one. Rejects if it may not be replaced. */
async function checkTarget(path: string, exclusive: boolean): Promise<Stats | undefined> {
  if (path === '') throw refusal(path, 'ENOENT', 'the path is empty');
  const old = await (exclusive ? lstat(path) : stat(path)).catch(ignoreMissing);
  if (old !== undefined && exclusive) throw refusal(path, 'EEXIST', 'it exists already');
  if (old?.isDirectory() || path.endsWith('/') || path.endsWith(sep))
    throw refusal(path, 'EISDIR', 'it is a directory');
  if (old === undefined) return undefined;
  if (!old.isFile()) throw refusal(path, 'EINVAL', 'it is not a regular file');
  // A rename would replace even a file that is read-only. Deno's `access` also refuses root, so `open` has the last word.
  await access(path, constants.W_OK).catch(async () => (await open(path, constants.O_WRONLY)).close());
  return old;
}

/** Resolves with the absolute path that a write to `path` would reach. Unlike for `realpath`, no file need be there. */
async function followLinks(path: string): Promise<string> {
  const folder = await realpath(dirname(path));
  const resolved = join(folder, basename(path));
  if (!(await lstat(resolved).catch(ignoreMissing))?.isSymbolicLink()) return resolved;
  const next = await readlink(resolved);
  // `join` would remove a `..` along with the name before it, which is wrong if that name is a link.
  return followLinks(isAbsolute(next) ? next : folder + sep + next);
}

/** Makes a change of names in `folder` survive a power cut. */
async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

/**
 * Opens a temporary file that `commit` moves to `path`.
 * @param exclusive Whether to fail if there is a file at `path`, now or at the commit.
 * @param mode The permissions, unless there is an old file to take them from.
 */
export async function openAtomicOutput(
  path: string,
  exclusive: boolean,
  mode: Mode,
  flush: boolean,
): Promise<OutputFile> {
  const old = await checkTarget(path, exclusive);
  const target = await followLinks(path);
  const temporary = join(dirname(target), `.${randomBytes(12).toString('hex')}.tmp`);
  const file = await openOutput(temporary, 'wx', old === undefined ? mode : old.mode & 0o700, flush);
  if (old !== undefined) {
    // Only root may give a file away, but others may keep its group. Some file systems have no owners or permissions.
    const { handle } = file;
    await handle
      .chown(old.uid, old.gid)
      .catch(() => handle.chown(-1, old.gid))
      .catch(noop);
    await handle.chmod(old.mode & 0o777).catch(noop);
  }
  return {
    handle: file.handle,
    async commit() {
      await file.commit();
      // Unlike a rename, a link fails if its name is taken.
      await (exclusive ? link : rename)(temporary, target);
      // The new file is in place, so nothing may fail the stream any more. Windows cannot sync a folder.
      if (exclusive) await unlink(temporary).catch(noop);
      if (flush) await syncFolder(dirname(target)).catch(noop);
    },
    async abandon() {
      await file.abandon();
      await unlink(temporary).catch(noop);
    },
  };
}
