// Installs runtimes' binaries from the npm registry into the cache folder, away from the project's own dependencies.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { RUNTIMES_FOLDER } from './catalog.js';

// Every Node package wants the link `node`, and no package needs its script.
const FLAGS = ['--no-bin-links', '--ignore-scripts', '--save-exact', '--no-audit', '--no-fund'];

export function install(runtimes) {
  const packages = runtimes.flatMap((runtime) => runtime.packages);
  if (packages.length === 0) return;
  console.error(`Installing ${packages.join(', ')} into ${RUNTIMES_FOLDER}`);
  mkdirSync(RUNTIMES_FOLDER, { recursive: true });
  try {
    const args = ['install', '--prefix', RUNTIMES_FOLDER, ...FLAGS, ...packages];
    execFileSync('npm', args, { cwd: RUNTIMES_FOLDER, stdio: ['ignore', process.stderr, process.stderr] });
  } catch (error) {
    throw new Error(`Cannot install ${packages.join(', ')}: see npm's message above.`, { cause: error });
  }
}
