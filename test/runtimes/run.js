// Runs the conformance and interop tests on the built package in real runtimes and browsers.
import { parseArgs } from 'node:util';
import { closingLine } from '../../wpt/report.js';
import { CATALOG, locate } from './catalog.js';
import { install } from './install.js';
import { SUITES } from './suites.js';
import { versionOf } from './version.js';

const namesOf = (list) => list.map(({ name }) => name).join(', ');

const USAGE = `Usage: npm run test:runtimes -- [--install] [--suite NAME]... [--file TEXT]... [RUNTIME...]

  RUNTIME       ${namesOf(CATALOG)}
                A runtime that you name must be there. Without names, all run and absent ones are skipped.
  --install     First install the absent runtimes, other than browsers, into the cache folder
  --suite NAME  ${namesOf(SUITES)} (default: all)
  --file TEXT   Only the test files whose path contains TEXT`;

function pick(list, names, kind) {
  const unknown = names.find((name) => !list.some((item) => item.name === name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}". Choose from ${namesOf(list)}.`);
  return list.filter(({ name }) => names.length === 0 || names.includes(name));
}

function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  for (const row of rows.toSpliced(1, 0, rule)) {
    console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
  }
}

/** Runs one suite, adds its outcome to `total`, and returns its cell of the table. */
async function runSuite(suite, runtime, executable, filters, total) {
  if (suite.appliesTo?.(runtime) === false) return '';
  const reason = suite.unavailable?.();
  if (reason) {
    console.log(`${runtime.name} ${suite.name}: skipped: ${reason}`);
    return 'skipped';
  }
  const all = suite.tests(runtime);
  const tests = all.filter(({ name }) => filters.length === 0 || filters.some((text) => name.includes(text)));
  if (tests.length === 0 && filters.length > 0) return '';
  const { passed, failures, note } = await suite.run(runtime, executable, tests, tests.length === all.length);
  for (const failure of failures) console.log(`${runtime.name}: ${failure}`);
  total.passed += passed;
  total.failures.push(...failures);
  const cell = `${passed} of ${passed + failures.length}${note ? `, ${note}` : ''}`;
  console.log(`${runtime.name} ${suite.name}: ${cell}`);
  return cell;
}

async function main() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      install: { type: 'boolean' },
      suite: { type: 'string', multiple: true, default: [] },
      file: { type: 'string', multiple: true, default: [] },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(USAGE);
  const runtimes = pick(CATALOG, positionals, 'runtime');
  const suites = pick(SUITES, values.suite, 'suite');
  await import('byob-streams').catch((error) => {
    throw new Error(`Cannot load the package: ${error.message}\nRun "npm run build" first.`);
  });

  if (values.install) install(runtimes.filter((runtime) => !locate(runtime)));

  const total = { passed: 0, failures: [] };
  const rows = [['Runtime', ...suites.map(({ name }) => name)]];
  for (const runtime of runtimes) {
    const executable = locate(runtime);
    if (!executable) {
      const absence = `it is not installed. ${runtime.debian ? `On Debian: apt-get install ${runtime.debian}` : 'Pass --install.'}`;
      if (positionals.length > 0) throw new Error(`Cannot test on ${runtime.name}: ${absence}`);
      console.log(`${runtime.name}: skipped: ${absence}`);
      rows.push([runtime.name, ...suites.map(() => 'skipped')]);
      continue;
    }
    const row = [`${runtime.name} ${await versionOf(runtime, executable)}`];
    for (const suite of suites) row.push(await runSuite(suite, runtime, executable, values.file, total));
    rows.push(row);
  }

  if (total.passed + total.failures.length === 0) throw new Error('No test ran on these runtimes, suites and files.');
  console.log();
  printTable(rows);
  console.log(`\n${closingLine(total)}`);
  process.exitCode = total.failures.length === 0 ? 0 : 1;
}

// Exit handlers close the browser.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

await main().catch((error) => {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
});
