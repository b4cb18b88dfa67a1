// Tests import the built package by its name, as users do. This keeps that build as new as the source.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SOURCE_FOLDERS = ['src', 'adapters', 'scripts'];

const changedAt = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Folders count too, because deleting a file changes only its folder. */
function sourceChangedAt() {
  const contents = (folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name));
  const paths = ['tsup.config.js', 'tsconfig.json', ...SOURCE_FOLDERS, ...SOURCE_FOLDERS.flatMap(contents)];
  return Math.max(...paths.map(changedAt));
}

/** Vitest's global setup. Only the tests of the package need the type declarations, which take ten seconds to build. */
export default function setup(project) {
  const [output, script] =
    project.name === 'package' ? ['dist/cjs/index.d.ts', 'build'] : ['dist/byob-streams.min.js', 'build:quick'];
  const buildIfStale = () => {
    if (changedAt(output) > sourceChangedAt()) return;
    execFileSync('npm', ['run', script], { cwd: ROOT, stdio: ['ignore', 'ignore', 'inherit'] });
  };
  buildIfStale();
  project.onTestsRerun(buildIfStale);
}
