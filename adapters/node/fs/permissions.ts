// Gives a new file the owner, the group and the mode of the one that it replaces.
import type { Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { noop } from '../../../src/internal.js';
import { fs } from '../shared/fs.js';
import { hasCode } from './calls.js';

const SET_USER_ID = 0o4000;
const SET_GROUP_ID = 0o2000;

/** What a file system without permissions answers. */
const UNSUPPORTED = ['EPERM', 'EACCES', 'EINVAL', 'ENOSYS', 'ENOTSUP', 'EOPNOTSUPP'];

/** Node's permission model allows these changes only by path. A handle is safer, since nobody can swap its file. */
async function byHandleOrPath(byHandle: () => Promise<void>, byPath: () => Promise<void>): Promise<void> {
  try {
    await byHandle();
  } catch (error) {
    if (!hasCode(error, 'ERR_ACCESS_DENIED')) throw error;
    await byPath();
  }
}

/** Returns the mode of `old`, less whatever would give somebody more access to a file that is owned as `now` is. */
function safeMode(old: Stats, now: Stats): number {
  let mode = old.mode & 0o7777;
  if (now.uid !== old.uid) mode &= ~SET_USER_ID;
  if (now.gid === old.gid) return mode;
  // Users move between "group" and "others" in both directions, so each class gets only what both had.
  const shared = (mode >> 3) & mode & 0o7;
  return (mode & ~SET_GROUP_ID & ~0o77) | (shared << 3) | shared;
}

/** Gives the file the owner and the group of `old` as far as the process may. Resolves with the mode that is then safe. */
export async function copyOwner(handle: FileHandle, path: string, old: Stats): Promise<number> {
  const chown = (uid: number): Promise<void> =>
    byHandleOrPath(
      () => handle.chown(uid, old.gid),
      () => fs.promises.lchown(path, uid, old.gid),
    );
  // Only root may give a file away, but others may keep its group. The stats tell what came of it.
  await chown(old.uid)
    .catch(() => chown(-1))
    .catch(noop);
  return safeMode(old, await handle.stat());
}

/** Sets the file's mode, if its file system has modes. */
export async function setMode(handle: FileHandle, path: string, mode: number): Promise<void> {
  try {
    await byHandleOrPath(
      () => handle.chmod(mode),
      () => fs.promises.chmod(path, mode),
    );
  } catch (error) {
    if (!hasCode(error, ...UNSUPPORTED)) throw error;
  }
}
