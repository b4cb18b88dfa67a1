// Compares a production bundle of this package with plain code, in browsers and on Deno. See `npm run bench:web -- --help`.
import { CATALOG, locate } from '../../test/runtimes/catalog.js';
import { runSuite } from '../harness/suite.js';
import { Host } from './host.js';
import { startPayloadServer } from './payload-server.js';
import { report } from './report.js';
import { ROWS } from './rows.js';

/** WebKit has neither byte streams nor async iteration of its own. */
const forWebKit = (row) =>
  /^(byob-|byte-|for-await)/.test(row.name) ? { ...row, implementations: ['ours', 'polyfill'] } : row;

/** The targets are for Chromium and Deno. Deno's figures for the standard's classes come from `deno run -A bench/run.js`. */
const GROUPS = [
  { name: 'chromium', runtime: 'chromium', rows: ROWS.fetch, hasTargets: true },
  { name: 'chromium-standard', runtime: 'chromium', rows: ROWS.standard, hasTargets: true },
  { name: 'deno', runtime: 'deno', rows: [...ROWS.fetch, ...ROWS.deno], hasTargets: true },
  { name: 'firefox', runtime: 'firefox', rows: ROWS.fetch, rounds: 1 },
  { name: 'firefox-standard', runtime: 'firefox', rows: ROWS.standard, rounds: 1 },
  { name: 'webkit', runtime: 'webkit', rows: ROWS.fetch, rounds: 1 },
  { name: 'webkit-standard', runtime: 'webkit', rows: ROWS.standard.map(forWebKit), rounds: 1 },
];

/** With `--cell`, a row runs in this process, and so does its server. */
const withServer = (row) => ({
  ...row,
  measure: async (implementation, timing) =>
    row.measure(implementation, { ...timing, server: await startPayloadServer() }),
});

const groups = GROUPS.flatMap((group) => {
  const runtime = CATALOG.find(({ name }) => name === group.runtime);
  const executable = locate(runtime);
  if (!executable) {
    console.error(`${group.name} is left out, because ${runtime.name} is not installed. See CONTRIBUTING.md.`);
    return [];
  }
  const title = group.name.endsWith('-standard') ? "The standard's classes" : 'The byte tools';
  return {
    ...group,
    rows: group.rows.map(withServer),
    title,
    host: new Host(runtime.name, executable),
  };
});

// Exit handlers close the browser.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

await runSuite({ script: import.meta.url, groups, defaults: { rounds: 3, warmup: 400, time: 300 }, report });
