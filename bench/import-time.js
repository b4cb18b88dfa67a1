// Measures the time to import each entry point, as the median of fresh processes, beside web-streams-polyfill's.
// Usage: npm run bench:import -- [--rounds N] [--runtime NAME]... [FOLDER...]
// NAME is node20 to node26, deno or bun. By default it is this Node, and Deno and Bun if they are installed.
// Each FOLDER is another built checkout to compare with.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { entries, manifest } from '../scripts/entries.js';
import { CATALOG, locate } from '../test/runtimes/catalog.js';
import { table } from './harness/format.js';
import { describeMachine } from './harness/runtime.js';
import { median } from './harness/statistics.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PEER = 'web-streams-polyfill';

/** The most that an import may take on the newest Node, as a multiple of the peer's time. */
const TARGETS = { 'byob-streams': 2.5, 'byob-streams/bytes': 2.5, 'byob-streams/node': 5 };
const NEWEST_NODE = CATALOG.findLast(({ name }) => name.startsWith('node')).name;

function fail(message) {
  console.error(message);
  process.exit(2);
}

function findRuntimes(names) {
  if (!names) {
    const others = CATALOG.filter((runtime) => ['deno', 'bun'].includes(runtime.name) && locate(runtime));
    const thisNode = { name: `node${parseInt(process.versions.node)}`, executable: process.execPath };
    return [thisNode, ...findRuntimes(others.map(({ name }) => name))];
  }
  const known = CATALOG.filter(({ flags }) => flags);
  return names.map((name) => {
    const runtime = known.find((each) => each.name === name);
    if (!runtime) fail(`--runtime must be one of ${known.map((each) => each.name).join(', ')}, but is "${name}".`);
    if (!locate(runtime)) fail(`${name} is not installed. Run "node test/runtimes/locate.js ${name}".`);
    return { name, executable: locate(runtime) };
  });
}

/** The runtime's loader has already read one file when the clock starts, as it has in any program. */
function timeImport({ name, executable }, specifier, folder) {
  const script = `
    await import('./package.json', { with: { type: 'json' } });
    const start = performance.now();
    await import('${specifier}');
    console.log(String(performance.now() - start));`;
  const flags = { deno: ['eval', '--no-lock'], bun: ['--no-install', '--eval'] }[name];
  return Number(execFileSync(executable, [...(flags ?? ['--input-type=module', '--eval']), script], { cwd: folder }));
}

function hasEntry(folder, specifier) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return specifier.replace(manifest.name, '.') in exports;
}

/** Each round runs every cell once, so that a busy moment slows all of them alike. */
function report(runtime, otherFolders, roundCount) {
  const rows = [PEER, ...entries.map(({ specifier }) => specifier)].map((specifier) => ({
    specifier,
    cells: [ROOT, ...otherFolders].map((folder) => ({
      folder,
      isMeasured: specifier === PEER ? folder === ROOT : hasEntry(folder, specifier),
      times: [],
    })),
  }));
  for (let round = 0; round < roundCount; round++) {
    for (const { specifier, cells } of rows) {
      for (const cell of cells) if (cell.isMeasured) cell.times.push(timeImport(runtime, specifier, cell.folder));
    }
  }

  const lines = rows.map(({ specifier, cells }) => {
    const [ours, ...others] = cells.map(({ times }) => (times.length > 0 ? median(times).toFixed(1) : ''));
    const multiple = median(cells[0].times) / median(rows[0].cells[0].times);
    const target = runtime.name === NEWEST_NODE ? TARGETS[specifier] : undefined;
    const verdict = target ? `${target}: ${multiple <= target ? 'met' : 'MISSED'}` : '';
    return [specifier, ours, multiple.toFixed(1), verdict, ...others];
  });
  const version = execFileSync(runtime.executable, ['--version'], { encoding: 'utf8' }).match(/\d+\.\d+\.\d+/)[0];
  console.log(
    `\n## Time to import on ${runtime.name.replace(/\d+$/, '')} ${version} (median of ${roundCount} rounds)\n`,
  );
  const heading = ['entry', 'ms', 'multiple of the peer', 'target', ...otherFolders.map((folder) => `ms in ${folder}`)];
  console.log(table([heading, ...lines]));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '11' }, runtime: { type: 'string', multiple: true } },
});
if (!/^[1-9]\d*$/.test(values.rounds)) fail(`--rounds must be a whole number, at least 1, but is "${values.rounds}".`);
const runtimes = findRuntimes(values.runtime);

console.log(describeMachine());
for (const runtime of runtimes) report(runtime, positionals, Number(values.rounds));
