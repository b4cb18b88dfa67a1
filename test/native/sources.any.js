// The runtime's Blob, File, Response and Request, and null, through every function that takes a source.
import { ByteReader, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import {
  assert_equals,
  assert_false,
  assert_true,
  decode,
  hasRequestStreams,
  linesText,
  promise_rejects_js,
  promise_test,
  readText,
  readTextByob,
  TEST_ORIGIN,
  works,
} from './support.js';

const COUNT = 30_000;
const TEXT = linesText(COUNT);
const post = (body) => new Request(TEST_ORIGIN, { method: 'POST', body });

/** Each has the text that it must give, and a function that makes it. */
const SOURCES = {
  'a Blob': [TEXT, () => new Blob([TEXT.slice(0, 70_001), TEXT.slice(70_001)])],
  'a slice of a Blob': [TEXT.slice(5), () => new Blob([TEXT, 'after']).slice(5, -5)],
  'a File': [TEXT, () => new File([TEXT], 'lines.txt')],
  'an empty Blob': ['', () => new Blob([])],
  'a Response': [TEXT, () => new Response(TEXT)],
  'a download': [TEXT, () => fetch(`${TEST_ORIGIN}/lines?count=${COUNT}`)],
  'an empty download': ['', () => fetch(`${TEST_ORIGIN}/lines?count=0`)],
  'a Response without a body': ['', () => new Response(null, { status: 204 })],
  'a Request': [TEXT, () => post(TEXT)],
  'a Request without a body': ['', () => new Request(TEST_ORIGIN)],
  null: ['', () => null],
};

/** Each resolves with all the text of a source. */
const USES = {
  toText,
  toBytes: async (source) => decode((await toBytes(source)).buffer),
  'a default reader': (source) => readText(toByteStream(source)),
  'a BYOB reader': (source) => readTextByob(toByteStream(source), 5000),
  async pacedTee(source) {
    const [first, second] = await Promise.all(pacedTee(source).map((branch) => toText(branch)));
    assert_true(first === second, 'The branches are equal');
    return first;
  },
  async 'a decoder'(source) {
    const lines = [];
    await new ByteReader(source).decodeEach(
      (input) => input.readLine(),
      (line) => lines.push(`${line}\n`),
    );
    return lines.join('');
  },
  async ByteReader(source) {
    const reader = new ByteReader(source);
    const view = new Uint8Array(7001);
    let text = '';
    for (let count; (count = await reader.readInto(view)) > 0;) text += decode(view.subarray(0, count));
    return text;
  },
};

for (const [name, [text, make]] of Object.entries(SOURCES)) {
  promise_test(async () => {
    for (const [use, read] of Object.entries(USES)) assert_true((await read(await make())) === text, use);
    const reader = new ByteReader(await make());
    assert_equals(await reader.skip(200_000), Math.min(text.length, 200_000));
    assert_equals(decode(await reader.peek(20)), text.slice(200_000, 200_020));
    assert_equals(await reader.skip(2 ** 40), Math.max(0, text.length - 200_000));
  }, `every function reads ${name}`);
}

promise_test(async (t) => {
  for (const make of [() => new Response('text'), () => post('text')]) {
    const used = make();
    await used.text();
    const ours = make();
    await toText(ours);
    for (const read of Object.values(USES)) {
      for (const source of [used, ours]) await promise_rejects_js(t, TypeError, (async () => read(source))());
    }
  }
}, 'every function refuses a body that has been used');

promise_test(async (t) => {
  for (const source of [new Response('text'), ...(hasRequestStreams() ? [post('text')] : [])]) {
    const reader = source.body.getReader();
    await promise_rejects_js(t, TypeError, toText(source));
    assert_equals(decode((await reader.read()).value), 'text');
  }
}, 'a body that is locked is refused, and left alone');

promise_test(async () => {
  const response = new Response('text');
  await toText(response, { signal: AbortSignal.abort() }).catch(() => {});
  assert_false(response.bodyUsed);
  assert_equals(await response.text(), 'text');
}, 'a signal that has aborted leaves the body unused');

promise_test(async () => {
  const blob = new Blob([TEXT]);
  assert_equals(await toText(blob, { maxBytes: 10 }).catch(({ code }) => code), 'ERR_LIMIT_EXCEEDED');
  (await toBytes(blob)).fill(0);
  assert_true((await toText(blob)) === TEXT);
}, 'a Blob can be read again, whatever became of an earlier read');

promise_test(async () => {
  for (const [name, [text, make]] of Object.entries(SOURCES)) {
    const reader = new ByteReader(await make());
    assert_equals(decode(await reader.peek(4)), text.slice(0, 4), name);
    assert_true((await new Response(toNative(reader.takeRest())).text()) === text, name);
  }
}, 'after a peek, the rest of every source can be the body of a Response');

/** Starts a download that never ends. `assertLeft` waits until the server has seen its client leave. */
async function endlessDownload() {
  const query = Math.random();
  const response = await fetch(`${TEST_ORIGIN}/endless?${query}`);
  const assertLeft = async () => assert_equals(await (await fetch(`${TEST_ORIGIN}/left?${query}`)).text(), 'true');
  return { response, assertLeft };
}

const dispose = (reader) => reader[Symbol.dispose ?? Symbol.for('Symbol.dispose')]();

/** Where the runtime has the syntax, this is the real `using`. */
const withReader = works(() => new Function('using nothing = null'))
  ? new Function('made', 'body', 'return (async () => { using reader = made; return await body(reader); })()')
  : (reader, body) => body(reader).finally(() => dispose(reader));

promise_test(async () => {
  // Chromium has at most six connections to a server, so a seventh download would wait for ever.
  for (let turn = 0; turn < 8; turn++) {
    const { response, assertLeft } = await endlessDownload();
    const source = turn % 2 === 0 ? response : response.body;
    assert_equals(await withReader(new ByteReader(source), (reader) => reader.readLine()), 'first line');
    await assertLeft();
  }
}, 'using a reader stops its download');

promise_test(async () => {
  const { response, assertLeft } = await endlessDownload();
  const rest = await withReader(new ByteReader(response), async (reader) => {
    await reader.skip(6);
    return reader.takeRest();
  });
  const body = new Response(toNative(rest)).body.getReader();
  assert_equals(decode((await body.read()).value).slice(0, 5), 'line\n');
  await body.cancel();
  await assertLeft();
}, 'the rest of a download outlives its reader, and cancelling it as a body stops the download');
