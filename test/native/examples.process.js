// The interop examples, run as their comments say.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { outputOf, startScript } from './scripts.js';
import {
  assert_equals,
  assert_regexp_match,
  assert_true,
  canTransferStreams,
  linesText,
  promise_test,
  TEST_ORIGIN,
} from './support.js';

const example = (name) => `../../examples/${name}.js`;

promise_test(async () => {
  assert_equals(await outputOf(example('fetch-lines'), `${TEST_ORIGIN}/lines?count=100000`), linesText(10));
  assert_equals(await outputOf(example('fetch-lines'), `${TEST_ORIGIN}/lines?count=3`, '5'), linesText(3));
}, 'fetch-lines prints the first lines of a download');

promise_test(async () => {
  const file = fileURLToPath(new URL('../../package-lock.json', import.meta.url));
  const digest = createHash('sha256').update(readFileSync(file)).digest('hex');
  assert_equals(await outputOf(example('upload'), file, `${TEST_ORIGIN}/digest`), `${digest}\n`);
}, 'upload sends a whole file');

promise_test(async () => {
  for (const [name, args, message] of [
    ['fetch-lines', [], /^Usage/],
    ['fetch-lines', [`${TEST_ORIGIN}/absent`], /the status is 404/],
    ['upload', ['only-a-file'], /^Usage/],
  ]) {
    const { status, stderr } = await startScript(example(name), ...args).ended;
    assert_true(status > 0);
    assert_regexp_match(stderr, message);
  }
}, 'they say what is wrong with their arguments');

if (canTransferStreams()) {
  promise_test(async () => {
    assert_equals(await outputOf(example('worker')), 'The worker counted 1000 lines.\n');
  }, 'worker sends a stream to another thread');
}

if (globalThis.Deno) {
  promise_test(async (t) => {
    const { child, ended } = startScript(example('deno-serve'), '0');
    t.add_cleanup(() => (child.kill(), ended));
    const nextOutput = () =>
      Promise.race([new Promise((resolve) => child.stdout.once('data', resolve)), ended.then(({ stderr }) => stderr)]);
    const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(await nextOutput());
    const left = nextOutput();
    let received = 0;
    for await (const chunk of (await fetch(origin)).body) if ((received += chunk.length) > 1e6) break;
    assert_true(received > 1e6);
    assert_equals(await left, 'The client left.\n');
  }, 'deno-serve streams until the client leaves');
}
