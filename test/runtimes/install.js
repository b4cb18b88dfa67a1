// Installs a runtime's binary from the npm registry into the cache folder, away from the project's own dependencies.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RUNTIMES_FOLDER } from './catalog.js';

export function install(runtime) {
  const folder = join(RUNTIMES_FOLDER, runtime.name);
  console.log(`Installing ${runtime.package} into ${folder}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
  try {
    const args = ['install', '--prefix', folder, '--no-audit', '--no-fund', runtime.package];
    execFileSync('npm', args, { cwd: folder, stdio: 'inherit' });
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw new Error(`Cannot install ${runtime.package}: see npm's message above.`, { cause: error });
  }
}
