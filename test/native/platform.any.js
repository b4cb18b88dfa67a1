// Our streams with fetch, Response, Deno.serve and workers.
import * as ours from 'byob-streams';
import { ByteReader, toText } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import {
  assert_equals,
  assert_true,
  bytesOf,
  canTransferStreams,
  deferred,
  encode,
  hasRequestStreams,
  linesText,
  promise_test,
  readText,
  readTextByob,
  TEST_ORIGIN,
} from './support.js';

const isBrowser = 'document' in globalThis;
const download = async (count) => (await fetch(`${TEST_ORIGIN}/lines?count=${count}`)).body;
const hello = () => toNative(bytesOf(ours.ReadableStream, 'hello, ', 'world'));

promise_test(async () => {
  const reader = new ByteReader(fromNative(await download(20_000), { type: 'bytes' }));
  let count = 0;
  for (let line; (line = await reader.readLine()) !== null; count++) {
    if (line !== `line ${count}`) assert_equals(line, `line ${count}`);
  }
  assert_equals(count, 20_000);
}, 'ByteReader parses a download');

promise_test(async () => {
  for (const count of [0, 1, 3000]) {
    assert_equals(await readTextByob(fromNative(await download(count), { type: 'bytes' }), 4096), linesText(count));
  }
}, 'a BYOB reader reads a download to its end');

promise_test(async () => {
  // Chunks are kept to the end, so one that shared its memory with the next would show.
  assert_equals(await readText(fromNative(await download(50_000))), linesText(50_000));
  assert_equals(await readText(fromNative(new Blob([linesText(50_000)]).stream())), linesText(50_000));
}, 'a default reader reads a download and a blob');

promise_test(async () => {
  assert_equals(await toText(await download(3000)), linesText(3000));
  assert_equals(await toText(new Blob(['a', 'b']).stream()), 'ab');
  assert_equals(await toText(new Blob([]).stream()), '');
}, 'toText takes native streams as they are');

promise_test(async () => {
  assert_equals(await new Response(hello()).text(), 'hello, world');
  const original = new Response(hello());
  const copy = original.clone();
  assert_equals((await original.text()) + (await copy.text()), 'hello, worldhello, world');
}, 'a Response takes our stream');

if (hasRequestStreams()) {
  promise_test(async () => {
    assert_equals(
      await new Request(TEST_ORIGIN, { method: 'POST', body: hello(), duplex: 'half' }).text(),
      'hello, world',
    );
  }, 'a Request takes our stream');
}

// Chromium streams uploads only over HTTP/2, and the other browsers not at all.
if (!isBrowser) {
  promise_test(async () => {
    const parts = Array.from({ length: 50 }, (_, index) => linesText(100 * index + 1));
    const body = toNative(bytesOf(ours.ReadableStream, ...parts));
    const response = await fetch(`${TEST_ORIGIN}/digest`, { method: 'POST', body, duplex: 'half' });
    const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', encode(parts.join(''))));
    assert_equals(await response.text(), Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join(''));
  }, 'fetch uploads our stream');
}

if (globalThis.Deno) {
  promise_test(async (t) => {
    const canceled = deferred();
    const endless = () =>
      toNative(
        new ours.ReadableStream({
          type: 'bytes',
          pull: (c) => c.enqueue(new Uint8Array(65536)),
          cancel: canceled.resolve,
        }),
      );
    const respond = ({ url }) => new Response(url.endsWith('/endless') ? endless() : hello());
    const server = globalThis.Deno.serve({ hostname: '127.0.0.1', port: 0, onListen() {} }, respond);
    t.add_cleanup(() => server.shutdown());
    const origin = `http://127.0.0.1:${server.addr.port}`;
    assert_equals(await (await fetch(origin)).text(), 'hello, world');
    await (await fetch(`${origin}/endless`)).body.cancel();
    await canceled.promise;
  }, 'Deno.serve serves our stream, and cancels it when the client leaves');
}

if (canTransferStreams()) {
  promise_test(async (t) => {
    const url = new URL('worker.js', import.meta.url);
    const Worker = globalThis.Worker ?? (await import('node:worker_threads')).Worker;
    const worker = new Worker(url, { type: 'module' });
    t.add_cleanup(() => worker.terminate());
    const answer = deferred();
    if (worker.on) worker.on('message', answer.resolve).on('error', answer.reject);
    else Object.assign(worker, { onmessage: ({ data }) => answer.resolve(data), onerror: answer.reject });
    const stream = hello();
    worker.postMessage(stream, [stream]);
    assert_true(stream.locked);
    assert_equals(await answer.promise, 'hello, world');
  }, 'a worker receives our stream');
}
