// What runs on each runtime. Every suite resolves to `{ passed, failures, note? }`.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runAll, runInProcess } from '../../wpt/processes.js';
import { summarize } from '../../wpt/report.js';
import { cachedRoot, findTests, isPresent, SUBTESTS, wptRoot } from '../../wpt/upstream.js';
import { idlTest } from '../idl/idl.js';
import { interopTests } from '../native/files.js';
import { runInBrowser } from './browser.js';
import { runInHermes } from './hermes.js';
import { startServer } from './server.js';
import { PRINTERS, snippetTests } from './snippets.js';
import { runTarPage } from './tar-page.js';
import { runUnderWine, wineAbsence } from './wine.js';
import { runInWorkerd } from './workerd.js';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const VITEST_TIMEOUT = 10 * 60_000;

async function runHarnessFiles(runtime, executable, tests) {
  if (runtime.debian) return runInBrowser(runtime.name, executable, tests);
  const { origin, close } = await startServer();
  const command = [executable, ...runtime.flags];
  const results = await runAll(tests, (test) =>
    runInProcess(test, { implementation: test.implementation, command, origin }),
  );
  close();
  return results;
}

const onPackage = (test) => ({ ...test, implementation: 'byob-streams' });

async function runVitest(runtime, executable, tests) {
  // Vitest would take an empty list to mean every test of the project.
  if (tests.length === 0) return { passed: 0, failures: ['ERROR There are no test files'] };
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  const file = join(folder, 'results.json');
  const vitest = [
    join(PROJECT, 'node_modules/vitest/vitest.mjs'),
    'run',
    ...tests.map(({ name }) => name),
    '--reporter=json',
    '--reporter=default',
    `--outputFile.json=${file}`,
  ];
  const options = { cwd: PROJECT, timeout: VITEST_TIMEOUT, maxBuffer: 2 ** 26 };
  const trouble = await new Promise((resolve) => {
    execFile(executable, [...runtime.flags, ...vitest], options, (error, stdout, stderr) => {
      if (error?.killed) resolve(`${(stdout + stderr).slice(-2000)}\nStopped after ${VITEST_TIMEOUT / 60_000} minutes`);
      else resolve(error && (stderr || error.message));
    });
  });
  const files = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).testResults : [];
  rmSync(folder, { recursive: true });

  const ran = ({ status }) => status === 'passed' || status === 'failed';
  const summary = summarize(
    files.map(({ name, assertionResults, message }) => ({
      name: relative(PROJECT, name),
      subtests: assertionResults.filter(ran).map(({ fullName, status, failureMessages }) => ({
        name: fullName,
        passed: status === 'passed',
        message: failureMessages.join('\n'),
      })),
      errors: message ? [message] : [],
    })),
  );
  // An unhandled rejection or a crashed worker fails the run but no test.
  if (summary.failures.length === 0 && (trouble || summary.passed === 0)) {
    summary.failures.push(`ERROR vitest\n${trouble?.slice(-4000) ?? 'No test ran'}`);
  }
  const skipped = files.flatMap((each) => each.assertionResults).filter((test) => !ran(test)).length;
  return { ...summary, note: skipped > 0 && `${skipped} skipped` };
}

const ADDED_FEATURES = /readable-byte-streams\/|async-iterator|from\.any/;

/** Runs WPT on the globals, without and with the polyfill. Outside what it adds, the runtime's own faults are not ours. */
async function runPolyfilled(runtime, executable, tests) {
  const script = join(PROJECT, 'dist/byob-streams.min.js');
  const polyfilled = tests.map((test) => ({ ...test, scripts: [script, ...test.scripts] }));
  const before = await runHarnessFiles(runtime, executable, tests);
  const after = await runHarnessFiles(runtime, executable, polyfilled);
  let inherited = 0;
  for (const [index, file] of after.entries()) {
    if (ADDED_FEATURES.test(file.name)) continue;
    const failedBefore = before[index].subtests.filter(({ passed }) => !passed).map(({ name }) => name);
    const kept = file.subtests.filter(({ name, passed }) => passed || !failedBefore.includes(name));
    inherited += file.subtests.length - kept.length;
    file.subtests = kept;
  }
  return {
    ...summarize(after),
    note: `${inherited} more fail with or without it; ${summarize(before).passed} pass without`,
  };
}

const wptAbsence = () => !isPresent(wptRoot()) && `${wptRoot()} has no streams folder. Run "npm run wpt:fetch".`;

const wptTests = () => findTests(wptRoot());

/** The tests of the Node adapters, and those of async context in the core, which need Node's modules too. */
function nodeTests() {
  const files = readdirSync(join(PROJECT, 'test/node'), { recursive: true }).map((name) => `test/node/${name}`);
  return [...files, 'test/base/schedule.test.js'].filter((name) => name.endsWith('.test.js')).map((name) => ({ name }));
}

const runAndSummarize = async (runtime, executable, tests) =>
  summarize(await runHarnessFiles(runtime, executable, tests));

const PORTABLE_RUNS = {
  hermes: [
    { name: 'portable/es-modules', run: runInHermes, condition: 'import' },
    { name: 'portable/commonjs', run: runInHermes, condition: 'default' },
  ],
  workerd: [
    { name: 'portable/2024', run: runInWorkerd, compatibilityDate: '2024-01-01' },
    { name: 'portable/2026', run: runInWorkerd, compatibilityDate: '2026-12-01' },
  ],
};

async function runPortable(runtime, executable, tests) {
  const results = await runAll(tests, async (test) => {
    const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
    const result = await test
      .run(executable, test, folder)
      .catch(({ message }) => ({ subtests: [], errors: [message] }));
    rmSync(folder, { recursive: true });
    return { name: test.name, ...result };
  });
  return summarize(results);
}

const runsHarness = (runtime) => !(runtime.name in PORTABLE_RUNS) && runtime.name !== 'wine';

/** `unavailable` gives the reason, if any, why a suite cannot run on this machine. `run` gets some or all of `tests`. */
export const SUITES = [
  {
    name: 'wpt',
    appliesTo: runsHarness,
    unavailable: wptAbsence,
    tests: () => wptTests().map(onPackage),
    async run(runtime, executable, tests, isAll) {
      const results = await runHarnessFiles(runtime, executable, tests);
      return summarize(results, isAll && wptRoot() === cachedRoot() ? SUBTESTS : undefined);
    },
  },
  { name: 'idl', appliesTo: runsHarness, tests: () => [onPackage(idlTest)], run: runAndSummarize },
  {
    name: 'interop',
    appliesTo: runsHarness,
    tests: (runtime) => interopTests.filter(({ name }) => !runtime.debian || name.endsWith('.any.js')),
    run: runAndSummarize,
  },
  { name: 'node', appliesTo: (runtime) => 'flags' in runtime, tests: nodeTests, run: runVitest },
  {
    name: 'portable',
    appliesTo: ({ name }) => name in PORTABLE_RUNS,
    tests: ({ name }) => PORTABLE_RUNS[name],
    run: runPortable,
  },
  {
    name: 'windows',
    appliesTo: ({ name }) => name === 'wine',
    unavailable: wineAbsence,
    tests: () => ['files.js', 'sockets.js'].map((file) => ({ name: `windows/${file}`, file, run: runUnderWine })),
    run: runPortable,
  },
  {
    name: 'page',
    appliesTo: ({ name }) => name === 'chromium',
    tests: () => [{ name: 'runtimes/tar-page.js', run: runTarPage }],
    run: runPortable,
  },
  { name: 'docs', appliesTo: ({ name }) => name in PRINTERS, tests: snippetTests, run: runPortable },
  {
    name: 'polyfill',
    appliesTo: ({ name }) => name === 'webkit',
    unavailable: wptAbsence,
    tests: wptTests,
    run: runPolyfilled,
  },
];
