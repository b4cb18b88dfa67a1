// The runner must fail whenever anything goes wrong, or its count means nothing.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMIT } from '../../wpt/upstream.js';
import { runNode, scratchFolder } from './scratch.js';

const PASSING = 'test(() => assert_true(true), "fine");';

function run(files, ...args) {
  const root = scratchFolder({ 'subject.mjs': 'export class ReadableStream { static ours = true }', ...files });
  return runNode(['wpt/run.js', '--implementation', join(root, 'subject.mjs'), ...args], { WPT_ROOT: root });
}

test('tests the given module and none of the runtime’s streams, in a fresh realm with its helper scripts', async () => {
  const file = `// META: script=/common/a.js\n// META: script=helper.js
    test(() => assert_true(ReadableStream.ours && self.WritableStream === undefined), 'globals');
    test(() => { assert_equals(self.used, undefined); self.used = a + b; }, 'fresh');`;
  const helpers = { 'common/a.js': 'const a = 1;', 'streams/helper.js': 'const b = 2;' };
  const result = await run({ ...helpers, 'streams/one.any.js': file, 'streams/two.any.js': file });
  expect(result).toEqual({ status: 0, output: '4 passed, 0 failed\n' });
});

test.each([
  ['a failed assertion', 'test(() => assert_equals(1, 2), "sums")', /FAIL a.any.js: sums\n.*expected 2/],
  ['a late unhandled rejection', 'promise_test(async () => void Promise.reject(Error("lost")))', /rejection.*lost/],
  ['an uncaught exception', 'test(() => void setTimeout(() => { throw Error("loose"); }))', /exception.*loose/],
  ['a syntax error', 'test(', /Cannot load the file/],
  ['a process that ends early', 'process.exit(0)', /ended without a result/],
  ['a subtest that never ends', 'promise_test(() => new Promise(() => {}), "stuck")', /stuck.*Timed out/s, '0.2'],
])('fails on %s', async (_, source, message, timeout = '20') => {
  const { status, output } = await run({ 'streams/a.any.js': source }, '--timeout', timeout);
  expect(output).toMatch(message);
  expect(output).toMatch(/^\d+ passed, [1-9] failed\n$/m);
  expect(status).toBe(1);
});

test('runs only the files that match a filter, and never tentative ones', async () => {
  const names = ['tee.any.js', 'tee.tentative.any.js', 'piping/a.any.js', 'other.any.js'];
  const files = Object.fromEntries(names.map((name) => [`streams/${name}`, PASSING]));
  expect(await run(files, 'tee', 'piping/')).toEqual({ status: 0, output: '2 passed, 0 failed\n' });
  expect(await run(files, 'absent')).toEqual({ status: 2, output: expect.stringContaining('No test file') });
});

test('fails when the cached folder does not hold every subtest of the pinned commit', async () => {
  const cache = scratchFolder({ [`byob-streams/wpt/${COMMIT}/streams/a.any.js`]: PASSING });
  const result = await runNode(['wpt/run.js', '--implementation=node:stream/web'], {
    WPT_ROOT: '',
    XDG_CACHE_HOME: cache,
  });
  expect(result).toEqual({ status: 1, output: expect.stringContaining('Found 1 subtests') });
});

test('without the tests, fails, or says that it skipped when allowed to', async () => {
  expect(await run({})).toEqual({ status: 2, output: expect.stringContaining('npm run wpt:fetch') });
  expect(await run({}, '--if-present')).toEqual({ status: 0, output: expect.stringMatching(/^Skipped/) });
});
