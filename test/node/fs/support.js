// Files and probes for the tests of fromFile and toFile.
import { execFileSync } from 'node:child_process';
import { realpathSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { descriptors, temporaryFolder } from '../socket-support.js';

export const linux = process.platform === 'linux';
export const posix = process.platform !== 'win32';

/** A path in a new, empty folder. */
export const newPath = (name = 'data') => join(realpathSync(temporaryFolder()), name);

export function fileOf(content, name) {
  const path = newPath(name);
  writeFileSync(path, content);
  return path;
}

export function fifo() {
  const path = newPath('fifo');
  execFileSync('mkfifo', [path]);
  return path;
}

export async function handleOf(path, flags) {
  const handle = await open(path, flags);
  onTestFinished(() => handle.close());
  return handle;
}

/** Whether this process has the file open. Linux only. */
export const isOpen = (path) => descriptors().includes(path);

/** A spy that is removed when the test ends. */
export function spyOn(...args) {
  const spy = vi.spyOn(...args);
  onTestFinished(() => spy.mockRestore());
  return spy;
}
