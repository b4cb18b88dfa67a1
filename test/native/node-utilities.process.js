// The functions of `node:stream` and a `Response`, on Node, Deno and Bun, with the conversions that the docs recommend.
import { addAbortSignal, compose, PassThrough, Readable, Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import * as ours from 'byob-streams';
import { toNative } from 'byob-streams/native';
import { toNodeDuplex } from 'byob-streams/node';
import {
  assert_array_equals,
  assert_equals,
  bytesOf,
  decode,
  deferred,
  encode,
  promise_test,
  readText,
  settle,
} from './support.js';

const isBun = 'Bun' in globalThis;
const asItIs = (stream) => stream;

/** Resolves with the text that comes out of `transform` in a pipeline of Node streams. */
async function textThrough(transform) {
  let text = '';
  const write = (chunk, _, done) => {
    text += decode(chunk);
    done();
  };
  await pipeline(Readable.from([encode('a'), encode('b')]), transform, new Writable({ write }));
  return text;
}

const textOf = async (readable) => (await readable.toArray()).map(decode).join('');

// Bun knows a web stream by its class, and not by Node's symbols.
for (const convert of isBun ? [toNative] : [toNative, asItIs]) {
  const check = (title, body) => promise_test(body, `${convert.name}: ${title}`);

  check('finished() waits for the end of a readable and of a writable', async () => {
    const [readable, writable] = [bytesOf(ours.ReadableStream, 'a'), new ours.WritableStream()].map(convert);
    const events = [];
    const ends = [readable, writable].map((stream) => finished(stream).then(() => events.push('finished')));
    await settle();
    events.push('started');
    await Promise.all([readText(readable), writable.close(), ...ends]);
    assert_array_equals(events, ['started', 'finished', 'finished']);
  });

  check('addAbortSignal() errors a readable and a writable', async () => {
    const controller = new AbortController();
    const watch = (stream) => addAbortSignal(controller.signal, convert(stream));
    const waits = [
      watch(new ours.ReadableStream()).getReader().read(),
      watch(new ours.WritableStream()).getWriter().closed,
    ];
    controller.abort();
    const names = (await Promise.allSettled(waits)).map(({ reason }) => reason?.name);
    assert_array_equals(names, ['AbortError', 'AbortError']);
  });

  check('pipeline() takes a readable and a writable', async () => {
    const seen = [];
    const sink = new ours.WritableStream({ write: (chunk) => void seen.push(decode(chunk)) });
    await pipeline(convert(bytesOf(ours.ReadableStream, 'a', 'b')), convert(sink));
    assert_equals(seen.join(''), 'ab');
  });

  check('compose() takes a writable', async () => {
    const written = deferred();
    compose(Readable.from([encode('a')]), convert(new ours.WritableStream({ write: written.resolve })));
    assert_equals(decode(await written.promise), 'a');
  });

  // Bun's pipeline() hangs on every { readable, writable } pair, even one of native streams.
  if (!isBun) {
    check('pipeline() and compose() take a transform', async () => {
      assert_equals(await textOf(compose(Readable.from([encode('a')]), convert(new ours.TransformStream()))), 'a');
      assert_equals(await textThrough(convert(new ours.TransformStream())), 'ab');
    });
  }
}

promise_test(async () => {
  assert_equals(await textThrough(toNodeDuplex(new ours.TransformStream())), 'ab');
  assert_equals(await textOf(compose(Readable.from([encode('a')]), toNodeDuplex(new ours.TransformStream()))), 'a');
}, 'toNodeDuplex: pipeline() and compose() take a transform');

promise_test(async () => {
  const passed = new PassThrough();
  const source = () => bytesOf(ours.ReadableStream, 'a', 'b');
  const results = [textOf(compose(source(), new PassThrough())), textOf(passed), pipeline(source(), passed)];
  assert_array_equals((await Promise.all(results)).slice(0, 2), ['ab', 'ab']);
}, 'pipeline() and compose() take a source as it is, on Bun too');

promise_test(async () => {
  const seen = [];
  const source = new ours.ReadableStream({ cancel: (reason) => void seen.push(reason) });
  const reader = new Response(toNative(source)).body.getReader();
  const read = reader.read();
  await settle();
  await Promise.all([reader.cancel('why'), read]);
  assert_array_equals(seen, ['why']);
}, 'toNative: cancelling the body of a Response reaches an idle source');
