// Measures the time to import each entry point, as the median of fresh processes of the Node that runs this script.
// Usage: npm run bench:import -- [--rounds N] [FOLDER...]   Each FOLDER is another built checkout to compare with.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { table } from './harness/format.js';
import { describeMachine } from './harness/runtime.js';
import { median } from './harness/statistics.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const entries = Object.entries(manifest.exports)
  .filter(([, conditions]) => conditions.import)
  .map(([path]) => manifest.name + path.slice(1));

/** Node's loader has already read one file when the clock starts, as it has in any program. */
function timeImport(entry, folder) {
  const script = `
    await import('./package.json', { with: { type: 'json' } });
    const start = performance.now();
    await import('${entry}');
    console.log(String(performance.now() - start));`;
  return Number(execFileSync(process.execPath, ['--input-type=module', '--eval', script], { cwd: folder }));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '11' } },
});
if (!/^[1-9]\d*$/.test(values.rounds)) {
  console.error(`--rounds must be a whole number, at least 1, but is "${values.rounds}".`);
  process.exit(2);
}

const folders = [ROOT, ...positionals];
const lines = entries.map((entry) => {
  const rounds = Array.from({ length: Number(values.rounds) }, () => folders.map((each) => timeImport(entry, each)));
  return [entry, ...folders.map((_, index) => median(rounds.map((times) => times[index])).toFixed(1))];
});
console.log(`${describeMachine()}\n\n## Time to import, in ms (median of ${values.rounds} rounds)\n`);
console.log(table([['entry', 'this checkout', ...positionals], ...lines]));
