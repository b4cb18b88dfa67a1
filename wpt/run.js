// Runs upstream's Web Platform Tests for streams on the built package.
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { DEFAULT_TIMEOUT, runAll, runInProcess } from './processes.js';
import { closingLine, summarize } from './report.js';
import { cachedRoot, findTests, isPresent, SUBTESTS, wptRoot } from './upstream.js';

const USAGE = `Usage: npm run wpt -- [options] [FILTER...]

Runs the files whose path contains a FILTER, or all, from WPT_ROOT or the cache folder.

  --if-present           Skip, rather than fail, when the tests have not been fetched
  --implementation NAME  The package or file to test (default: byob-streams)
  --timeout SECONDS      The limit for one file (default: ${DEFAULT_TIMEOUT / 1000})`;

function stop(message) {
  console.error(message);
  process.exit(2);
}

function readArguments() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        'if-present': { type: 'boolean' },
        implementation: { type: 'string', default: 'byob-streams' },
        timeout: { type: 'string', default: String(DEFAULT_TIMEOUT / 1000) },
        help: { type: 'boolean', short: 'h' },
      },
    });
  } catch (error) {
    stop(`${error.message}\n\n${USAGE}`);
  }
}

const { values, positionals: filters } = readArguments();
if (values.help) {
  console.log(USAGE);
  process.exit(0);
}

const timeout = Math.round(Number(values.timeout) * 1000);
if (!(timeout > 0 && timeout < 2 ** 30))
  stop(`Cannot use --timeout ${values.timeout}: give a number of seconds above 0.`);

const root = wptRoot();
if (!isPresent(root)) {
  const advice = `${root} has no streams folder. Run "npm run wpt:fetch", or set WPT_ROOT to a checkout.`;
  if (!values['if-present']) stop(`Cannot run the Web Platform Tests: ${advice}`);
  console.log(`Skipped upstream's Web Platform Tests: ${advice}`);
  process.exit(0);
}

const tests = findTests(root, filters);
if (tests.length === 0) stop(`No test file in ${root} matches ${filters.join(' or ') || '*.any.js'}.`);

const implementation = existsSync(values.implementation)
  ? pathToFileURL(values.implementation).href
  : values.implementation;
await import(implementation).catch((error) =>
  stop(`Cannot load ${values.implementation}: ${error.message}\nRun "npm run build" first.`),
);

const results = await runAll(tests, (test) => runInProcess(test, { implementation, timeout }));
const summary = summarize(results, filters.length === 0 && root === cachedRoot() ? SUBTESTS : undefined);
for (const failure of summary.failures) console.log(failure);
console.log(closingLine(summary));
process.exitCode = summary.failures.length === 0 ? 0 : 1;
