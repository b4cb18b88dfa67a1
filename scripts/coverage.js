// Runs the tests and WPT, and reports which lines of src/ and adapters/ ran in any of their processes.
// Usage: npm run coverage -- [FILE...]   With FILEs, runs only those tests. The full report is coverage/index.html.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { toolCommand } from '../test/support/commands.js';

const filters = process.argv.slice(2);
const env = { ...process.env, NODE_V8_COVERAGE: `${process.cwd()}/coverage/tmp` };

/** Goes on after a failure, since the report is still of use then. */
function run(command, args, options) {
  if (spawnSync(command, args, { stdio: 'inherit', ...options }).status !== 0) process.exitCode = 1;
}

rmSync('coverage', { recursive: true, force: true });
// The tests run the built package, and its source maps lead back to the source.
run(process.execPath, ['scripts/build.js', '--no-types']);
if (process.exitCode) process.exit();

run(...toolCommand('vitest', ['run', '--project=source', ...filters]), { env });
if (filters.length === 0) run(process.execPath, ['wpt/run.js', '--if-present'], { env });
run(
  ...toolCommand('c8', [
    'report',
    '--exclude-after-remap',
    '--include={src,adapters}/**',
    '--merge-async',
    '--skip-full',
    ...['text', 'html', 'json'].map((name) => `--reporter=${name}`),
  ]),
);
