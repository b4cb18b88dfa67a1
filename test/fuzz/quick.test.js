// The fuzzer runs in a process of its own: it counts microtasks, and listens for stray errors.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const script = fileURLToPath(new URL('run.js', import.meta.url));
const fuzz = (args, nodeArgs = []) =>
  spawnSync(process.execPath, [...nodeArgs, script, ...args], { encoding: 'utf8', timeout: 110_000 });

test('random programs behave as they do on web-streams-polyfill', { timeout: 120_000 }, () => {
  const { status, stdout, stderr } = fuzz(['--count', '5000', '--seed', '1']);
  expect(stderr).toBe('');
  expect(stdout).toContain('No difference in 5000 programs');
  expect(status).toBe(0);
});

test('the fuzzer notices a promise that settles one microtask late', { timeout: 120_000 }, () => {
  const sabotage = new URL('late-cancel.js', import.meta.url).href;
  const { status, stderr } = fuzz(['--count', '5000', '--seed', '1'], ['--import', sabotage]);
  expect(stderr).toMatch(/failed\. Shrunk:[^]*reference:[^]*cancelStream/);
  expect(status).toBe(1);
});

test.each([
  [['--count', 'many'], '--count must be a whole number'],
  [['--count', '0'], '--count must be at least 1'],
  [['--seed', '1.5'], '--seed must be a whole number'],
  [['--runs', '1'], "Unknown option '--runs'"],
])('the fuzzer refuses %j', (args, message) => {
  const { status, stderr } = fuzz(args);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});
