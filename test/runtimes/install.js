// Installs runtimes into the cache folder, away from the project's own dependencies.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { npmCommand } from '../support/commands.js';
import { RUNTIMES_FOLDER, variableFor } from './catalog.js';

// The catalog finds each binary where its package has it, so no package needs its links or its script.
const NPM_FLAGS = ['--no-bin-links', '--ignore-scripts', '--save-exact', '--no-audit', '--no-fund'];

export const canInstall = (runtime) => Boolean(runtime.conda ?? runtime.packages);

export function install(runtimes) {
  for (const runtime of runtimes.filter(canInstall)) {
    const [program, ...args] = commandFor(runtime);
    console.error(`Installing ${runtime.name} into ${RUNTIMES_FOLDER}`);
    mkdirSync(RUNTIMES_FOLDER, { recursive: true });
    try {
      execFileSync(program, args, { cwd: RUNTIMES_FOLDER, stdio: ['ignore', process.stderr, process.stderr] });
    } catch (error) {
      const cause = error.code === 'ENOENT' ? `${program} is not on the PATH` : `${program} failed, as it says above`;
      const advice = `To use a copy of your own, set ${variableFor(runtime)} to its executable.`;
      throw new Error(`Cannot install ${runtime.name}: ${cause}. ${advice}`, { cause: error });
    }
  }
}

function commandFor({ name, conda, platform, packages }) {
  if (!conda) return npmCommand('install', '--prefix', RUNTIMES_FOLDER, ...NPM_FLAGS, ...packages).flat();
  const prefix = join(RUNTIMES_FOLDER, name);
  const where = ['--prefix', prefix, '--channel', 'conda-forge', ...(platform ? ['--platform', platform] : [])];
  return ['micromamba', 'create', '--yes', '--quiet', ...where, conda];
}
