// The interop examples, run as their comments say.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { outputOf, startScript, startScriptWith } from './scripts.js';
import {
  assert_equals,
  assert_regexp_match,
  assert_true,
  canTransferStreams,
  encode,
  linesText,
  promise_test,
  readText,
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

/** Starts the servers of deno-serve with no permission but the one that its comment names. */
async function startDenoServers(t) {
  const { child, ended } = startScriptWith('--allow-net=127.0.0.1', example('deno-serve'), '0');
  t.add_cleanup(() => (child.kill(), ended));
  const next = (output) =>
    Promise.race([new Promise((resolve) => child[output].once('data', resolve)), ended.then(({ stderr }) => stderr)]);
  const [, origin, port] = /(http:\S+) and tcp:\S+:(\d+)/.exec(await next('stdout'));
  return { next, origin, connect: () => globalThis.Deno.connect({ hostname: '127.0.0.1', port: Number(port) }) };
}

if (globalThis.Deno) {
  promise_test(async (t) => {
    const { next, origin } = await startDenoServers(t);
    const left = next('stdout');
    let received = 0;
    for await (const chunk of (await fetch(origin)).body) if ((received += chunk.length) > 1e6) break;
    assert_true(received > 1e6);
    assert_equals(await left, 'The client left.\n');
  }, 'deno-serve streams until the client leaves');

  promise_test(async (t) => {
    const { next, connect } = await startDenoServers(t);
    async function exchange(text) {
      const conn = await connect();
      const sent = conn.writable
        .getWriter()
        .write(encode(text))
        .then(() => conn.closeWrite());
      return (await Promise.all([readText(conn.readable), sent]))[0];
    }
    const complaint = next('stderr');
    assert_equals(await exchange('x'.repeat(70_000)).catch(() => ''), '');
    assert_regexp_match(await complaint, /A connection failed.*maxBytes/);

    const count = 50_000;
    const numbered = linesText(count).replace(/line (\d+)/g, (line, index) => `${Number(index) + 1} ${line}`);
    const [long, short] = await Promise.all([exchange(linesText(count)), exchange('no line end')]);
    assert_true(long === `${numbered}Total: ${count}\n`);
    assert_equals(short, '1 no line end\nTotal: 1\n');
  }, 'deno-serve answers over TCP, also after a half-close, and outlives a client whose line is too long');
}
