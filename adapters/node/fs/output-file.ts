import type { Mode, OpenMode, PathLike } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { noop } from '../../../src/internal.js';

/** A file that is open for writing. */
export interface OutputFile {
  readonly handle: FileHandle;
  /** Finishes the file after its last write. If that fails, `abandon` follows. */
  commit(): Promise<void>;
  /** Cleans up after a failure or an abort. It never rejects, so that it hides no earlier error. */
  abandon(): Promise<void>;
}

/** Opens a path to write to it in place. */
export async function openOutput(path: PathLike, flags: OpenMode, mode: Mode, flush: boolean): Promise<OutputFile> {
  const handle = await open(path, flags, mode);
  return {
    handle,
    async commit() {
      if (flush) await handle.sync();
      await handle.close();
    },
    abandon: () => handle.close().catch(noop),
  };
}

/** Prepares a caller's FileHandle, which stays open. */
export async function borrowOutput(handle: FileHandle, flush: boolean): Promise<OutputFile> {
  return {
    handle,
    commit: () => (flush ? handle.sync() : Promise.resolve()),
    abandon: () => Promise.resolve(),
  };
}
