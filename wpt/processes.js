// Runs testharness.js files, each in a fresh process.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { harnessFile } from './upstream.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));

export const DEFAULT_TIMEOUT = 60_000;

/**
 * @param {{ name: string, scripts?: string[], module?: string }} test
 * @param {object} options
 * @param {string} [options.implementation] The module whose exports replace the stream globals.
 * @param {string} [options.origin] The origin of the test server.
 * @param {string[]} [options.command] The runtime and its flags.
 */
export function runInProcess(test, options) {
  const { implementation, origin, command = [process.execPath, '--expose-gc'], timeout = DEFAULT_TIMEOUT } = options;
  const { scripts = [], module } = test;
  const job = { implementation, harness: harnessFile('testharness.js'), scripts, module, origin, timeout };
  // The process times itself out, unless it is stuck in a loop.
  const limits = { timeout: timeout + 10_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 26 };
  return new Promise((resolve) => {
    execFile(command[0], [...command.slice(1), CHILD, JSON.stringify(job)], limits, (error, stdout, stderr) => {
      const lastLine = stdout.trimEnd().split('\n').at(-1);
      if (!error && lastLine.startsWith('{"subtests"')) return resolve({ name: test.name, ...JSON.parse(lastLine) });
      const cause = error?.killed ? 'hung' : `ended without a result (${error?.signal ?? error?.code ?? 0})`;
      resolve({ name: test.name, subtests: [], errors: [`The process ${cause}\n${stderr}`.trim()] });
    });
  });
}

/** Calls `run` on every test, a few at a time: they mostly wait for timers. Results keep the order of `tests`. */
export async function runAll(tests, run, concurrency = 4) {
  const results = [];
  const waiting = tests.entries();
  const work = async () => {
    for (const [index, test] of waiting) results[index] = await run(test);
  };
  await Promise.all(Array.from({ length: concurrency }, work));
  return results;
}
