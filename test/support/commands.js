// Starts npm and the development tools on any system. On Windows they are batch files, which only a shell can run.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MODULES = fileURLToPath(new URL('../../node_modules', import.meta.url));

/** Whether a program of this name can be started. A test that needs one which a system may lack skips itself without it. */
export const isInstalled = (program) => !spawnSync(program, ['version'], { stdio: 'ignore' }).error;

/** Returns `[program, args]` that run npm with `args`, as in `execFile(...npmCommand('pack'), options)`. */
export function npmCommand(...args) {
  if (process.platform !== 'win32') return ['npm', args];
  const folders = [dirname(process.execPath), ...(process.env.PATH ?? '').split(delimiter)];
  const script = folders.map((folder) => join(folder, 'node_modules/npm/bin/npm-cli.js')).find(existsSync);
  if (script === undefined) throw new Error('Cannot find npm beside Node or on the PATH.');
  return [process.execPath, [script, ...args]];
}

/** Returns `[program, args]` that run the tool `name` of an installed package, which may have another name. */
export function toolCommand(name, args = [], packageName = name) {
  const folder = join(MODULES, packageName);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return [process.execPath, [join(folder, typeof bin === 'string' ? bin : bin[name]), ...args]];
}
