// Draws the README's chart, docs/chart.svg, from results of the I/O benchmark.
// Usage: npm run bench:chart -- [FILE]   FILE is from `npm run bench:io -- --json FILE`. Without one, the rows run now.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { drawBars } from './harness/bars.js';

const ROUNDS = 7;

/** Each panel shows the `cpu` figure of one row, and names a bar for each of its implementations. */
const PANELS = [
  {
    row: 'tcp-connected',
    title: 'Receiving from TCP, ms per GiB',
    labels: {
      'ours-read-into': 'byob-streams: readInto',
      onread: "Node's onread callback",
      data: "Node's 'data' events",
      'to-web': "Node's Readable.toWeb",
    },
  },
  {
    row: 'frames-200-mixed',
    title: 'Splitting TCP into frames of 200 bytes, ns per frame',
    labels: {
      'ours-view': 'byob-streams: decodeEach',
      data: "A hand-written 'data' loop",
      'frame-stream': 'frame-stream',
    },
  },
  {
    row: 'postgres-rows',
    title: 'Reading a PostgreSQL result, ns per row',
    labels: { ours: 'byob-streams: example client', pg: 'pg', postgres: 'postgres' },
  },
];

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

function measure() {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-bench-'));
  const options = {
    row: PANELS.map(({ row }) => row),
    impl: PANELS.flatMap(({ labels }) => Object.keys(labels)),
    rounds: ROUNDS,
    json: join(folder, 'results.json'),
  };
  try {
    const args = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
    execFileSync(process.execPath, [pathOf('io/run.js'), ...args], { stdio: 'inherit' });
    return readFileSync(options.json, 'utf8');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [file] = process.argv.slice(2);
const { machine, groups } = JSON.parse(file === undefined ? measure() : readFileSync(file, 'utf8'));
const rows = Object.assign({}, ...Object.values(groups));

const panels = PANELS.map(({ row, title, labels }) => ({
  title,
  bars: Object.entries(labels).map(([implementation, label]) => {
    const { figures, rounds, failure = 'it was not run' } = rows[row]?.[implementation] ?? {};
    if (!figures) throw new Error(`There is no figure for ${row}:${implementation}: ${failure}`);
    const values = rounds.map(({ cpu }) => cpu);
    const isOurs = implementation.startsWith('ours');
    return { label, value: figures.cpu, low: Math.min(...values), high: Math.max(...values), isOurs };
  }),
}));
const notes = ['A bar is the median of fresh processes, and a line is their range.', machine];
writeFileSync(pathOf('../docs/chart.svg'), drawBars('CPU time (shorter is better)', panels, notes));
console.log('Wrote docs/chart.svg');
