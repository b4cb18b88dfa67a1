// Runs the tests and WPT, and reports which lines of src/ and adapters/ ran in any of their processes.
// Usage: npm run coverage -- [FILE...]   With FILEs, runs only those tests. The full report is coverage/index.html.
import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { toolCommand } from '../test/support/commands.js';
import { entries, MODULES } from './entries.js';

const filters = process.argv.slice(2);
const env = { ...process.env, NODE_V8_COVERAGE: `${process.cwd()}/coverage/tmp` };

/** Goes on after a failure, since the report is still of use then. */
function run(command, args, options) {
  if (spawnSync(command, args, { stdio: 'inherit', ...options }).status !== 0) process.exitCode = 1;
}

const build = () => run(process.execPath, ['scripts/build.js', '--no-types']);

rmSync('coverage', { recursive: true, force: true });
// The tests run the built package, and its source maps lead back to the source.
build();
if (process.exitCode) process.exit();
// c8 does not follow the map of a file with several sources, so the entries use the file of each module for this run.
for (const { name, module } of entries) writeFileSync(`dist/${name}.js`, `export * from '../${module}';\n`);

run(...toolCommand('vitest', ['run', '--project=source', ...filters]), { env });
if (filters.length === 0) run(process.execPath, ['wpt/run.js', '--if-present'], { env });
run(
  ...toolCommand('c8', [
    'report',
    `--include=${MODULES}/**`,
    '--merge-async',
    '--skip-full',
    ...['text', 'html', 'json'].map((name) => `--reporter=${name}`),
  ]),
);
build();
