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
  const paths = ['package.json', 'tsconfig.json', ...SOURCE_FOLDERS, ...SOURCE_FOLDERS.flatMap(contents)];
  return Math.max(...paths.map(changedAt));
}

/** Builds the type declarations, which take most of the time, only if they are asked for. */
export function buildIfStale({ withTypes }) {
  const [output, ...flags] = withTypes ? ['dist/cjs/index.d.ts'] : ['dist/byob-streams.min.js', '--no-types'];
  if (changedAt(output) > sourceChangedAt()) return;
  execFileSync(process.execPath, ['scripts/build.js', ...flags], { cwd: ROOT, stdio: ['ignore', 'ignore', 'inherit'] });
}

/** Vitest's global setup. */
export default function setup(project) {
  const build = () => buildIfStale({ withTypes: project.name === 'package' });
  build();
  project.onTestsRerun(build);
}
