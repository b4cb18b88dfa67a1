// Installs a runtime's binary from the npm registry into the cache folder, away from the project's own dependencies.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { RUNTIMES_FOLDER } from './catalog.js';

// Every Node package wants the link `node`, and no package needs its script.
const FLAGS = ['--no-bin-links', '--ignore-scripts', '--save-exact', '--no-audit', '--no-fund'];

export function install(runtime) {
  console.log(`Installing ${runtime.package} into ${RUNTIMES_FOLDER}`);
  mkdirSync(RUNTIMES_FOLDER, { recursive: true });
  try {
    const args = ['install', '--prefix', RUNTIMES_FOLDER, ...FLAGS, runtime.package];
    execFileSync('npm', args, { cwd: RUNTIMES_FOLDER, stdio: 'inherit' });
  } catch (error) {
    throw new Error(`Cannot install ${runtime.package}: see npm's message above.`, { cause: error });
  }
}
