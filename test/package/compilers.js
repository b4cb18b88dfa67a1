// The versions of TypeScript that the types are tested on. All of them want the command `tsc`, so those that the
// project is not built with go into the cache folder. Run this file to install them.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheFolder } from '../../wpt/upstream.js';
import { npmCommand } from '../support/commands.js';
import { root } from './project.js';

const FOLDER = join(cacheFolder(), 'compilers');
const PACKAGES = ['typescript-5.0@npm:typescript@5.0.4', 'typescript-7@npm:typescript@7.1.2', '@types/node@26.6.12'];

function compiler(folder, name) {
  const tsc = join(folder, 'node_modules', name, 'bin/tsc');
  return { tsc, isInstalled: existsSync(tsc), types: join(folder, 'node_modules/@types') };
}

/** `types` holds the @types/node that goes with the compiler: that of Node 20 for ours, and the newest for the others. */
export const compilers = {
  '5.0': compiler(FOLDER, 'typescript-5.0'),
  5.9: compiler(root, 'typescript'),
  7: compiler(FOLDER, 'typescript-7'),
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(FOLDER, { recursive: true });
  const flags = ['--no-bin-links', '--ignore-scripts', '--save-exact', '--no-audit', '--no-fund'];
  execFileSync(...npmCommand('install', '--prefix', FOLDER, ...flags, ...PACKAGES), {
    cwd: FOLDER,
    stdio: 'inherit',
  });
}
