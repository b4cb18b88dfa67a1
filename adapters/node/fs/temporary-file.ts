// Makes the temporary files of atomic writes, and removes those that are left when the thread exits.
import { Buffer } from 'node:buffer';
import type { FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { fs } from '../shared/fs.js';
import type { OpenOptions } from './arguments.js';
import { openHandle } from './output-file.js';
import { hasCode } from './calls.js';

/** How long an exit waits, in all, for files that the thread pool has yet to create. In milliseconds. */
const MAX_EXIT_WAIT = 500;

const unfinished = new Map<string, 'creating' | 'created'>();

/** Returns false if there is no such file. */
function remove(path: string): boolean {
  try {
    fs.unlinkSync(path);
    return true;
  } catch (error) {
    return !hasCode(error, 'ENOENT');
  }
}

/** No callback runs after `'exit'`, but the thread pool still finishes its work. */
function removeAll(): void {
  const deadline = Date.now() + MAX_EXIT_WAIT;
  for (const [path, state] of unfinished) {
    while (!remove(path) && state === 'creating' && Date.now() < deadline) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** `Deno.exit()` emits no `'exit'`, but dispatches `'unload'` on the global object. */
const globalEvents = globalThis as Partial<EventTarget>;

function listenForExit(): void {
  // A listener that calls `process.exit()` or throws keeps those after it from running.
  process.prependListener('exit', removeAll);
  globalEvents.addEventListener?.('unload', removeAll);
}

function stopListening(): void {
  process.removeListener('exit', removeAll);
  globalEvents.removeEventListener?.('unload', removeAll);
}

/** Creates a file with a new name in `folder`. It is removed at `'exit'`, unless it is passed to `forgetTemporary` first. */
export async function createTemporary(
  folder: string,
  options: OpenOptions,
): Promise<{ path: string; handle: FileHandle }> {
  // Unlike an import of `node:crypto`, the global is loaded only when it is used.
  const path = join(folder, `.${Buffer.from(crypto.getRandomValues(new Uint8Array(12))).toString('hex')}.tmp`);
  if (unfinished.size === 0) listenForExit();
  unfinished.set(path, 'creating');
  try {
    const handle = await openHandle(path, options);
    unfinished.set(path, 'created');
    return { path, handle };
  } catch (error) {
    forgetTemporary(path);
    throw error;
  }
}

/** For a temporary file that has been renamed or removed. */
export function forgetTemporary(path: string): void {
  if (unfinished.delete(path) && unfinished.size === 0) stopListening();
}
