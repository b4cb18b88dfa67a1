// Runs a script in another process of the runtime under test: Node, Deno or Bun.
import { execFile } from 'node:child_process';
import process from 'node:process';
import { fileURLToPath } from 'node:url';

/** Returns the process, and as `ended` a promise of its `{ status, stdout, stderr }`. `path` starts at this folder. */
export function startScript(path, ...args) {
  return startScriptWith('--allow-all', path, ...args);
}

/** The same, with the one flag that gives Deno its permissions. */
export function startScriptWith(permission, path, ...args) {
  const flags = globalThis.Deno ? ['run', permission, '--no-prompt', '--no-lock'] : [];
  const file = fileURLToPath(new URL(path, import.meta.url));
  const options = { env: { ...process.env, NO_COLOR: '1' }, timeout: 30_000 };
  delete options.env.FORCE_COLOR;
  let child;
  const ended = new Promise((resolve) => {
    child = execFile(process.execPath, [...flags, file, ...args], options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
  return { child, ended };
}

/** Resolves to what the script prints, or rejects if it fails. */
export async function outputOf(path, ...args) {
  const { status, stdout, stderr } = await startScript(path, ...args).ended;
  if (status !== 0) throw new Error(`${path} ended with ${status}: ${stderr}`);
  return stdout;
}
