// What runs on each runtime. Every suite resolves to `{ passed, failures, skipped? }`.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runAll, runInProcess } from '../../wpt/processes.js';
import { summarize } from '../../wpt/report.js';
import { cachedRoot, findTests, isPresent, SUBTESTS, wptRoot } from '../../wpt/upstream.js';
import { idlTest } from '../idl/idl.js';
import { interopTests } from '../native/files.js';
import { runInBrowser } from './browser.js';
import { startServer } from './server.js';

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

async function runVitest(runtime, executable, filter) {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  const file = join(folder, 'results.json');
  const vitest = [
    join(PROJECT, 'node_modules/vitest/vitest.mjs'),
    'run',
    filter,
    '--reporter=json',
    '--reporter=dot',
    `--outputFile.json=${file}`,
  ];
  const options = { cwd: PROJECT, timeout: VITEST_TIMEOUT, maxBuffer: 2 ** 26 };
  const trouble = await new Promise((resolve) => {
    execFile(executable, [...runtime.flags, ...vitest], options, (error, _, stderr) =>
      resolve(error && (stderr || error.message)),
    );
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
  return { ...summary, skipped: files.flatMap((each) => each.assertionResults).filter((test) => !ran(test)).length };
}

/** `unavailable` gives the reason, if any, why a suite cannot run on this machine. */
export const SUITES = [
  {
    name: 'wpt',
    unavailable: () => !isPresent(wptRoot()) && `${wptRoot()} has no streams folder. Run "npm run wpt:fetch".`,
    async run(runtime, executable) {
      const results = await runHarnessFiles(runtime, executable, findTests(wptRoot()).map(onPackage));
      return summarize(results, wptRoot() === cachedRoot() ? SUBTESTS : undefined);
    },
  },
  {
    name: 'idl',
    run: async (runtime, executable) => summarize(await runHarnessFiles(runtime, executable, [onPackage(idlTest)])),
  },
  {
    name: 'interop',
    run: async (runtime, executable) => summarize(await runHarnessFiles(runtime, executable, interopTests)),
  },
  {
    name: 'node',
    appliesTo: (runtime) => !runtime.debian,
    run: (runtime, executable) => runVitest(runtime, executable, 'test/node/'),
  },
];
