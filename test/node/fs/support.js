// Files and probes for the tests of fromFile and toFile.
import { execFile, execFileSync } from 'node:child_process';
import { realpathSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished, vi } from 'vitest';
import { deno, descriptors, temporaryFolder } from '../socket-support.js';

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

/** An error as the file system gives one. */
export const failure = (code) => Object.assign(new Error(`${code}: the test has failed this call`), { code });

/** Runs one of programs.js in another process of this runtime. Resolves to what it prints, or rejects if it fails. */
export async function runProgram(args, flags = deno ? ['--allow-all'] : []) {
  const script = fileURLToPath(new URL('programs.js', import.meta.url));
  const command = [...(deno ? ['run', '--no-lock', '--no-prompt'] : []), ...flags, script, ...args];
  return (await promisify(execFile)(process.execPath, command, { timeout: 20_000, killSignal: 'SIGKILL' })).stdout;
}
