// The two files that need no bundler and no import map.
import { assert_equals, bytesOf, promise_test, readTextByob, TEST_ORIGIN } from './support.js';

async function check({ ReadableStream, ByteReader, toNative }) {
  assert_equals(await new ByteReader(bytesOf(ReadableStream, 'a', 'b\nc')).readLine(), 'ab');
  assert_equals(await new Response(toNative(bytesOf(ReadableStream, 'a', 'b'))).text(), 'ab');
}

promise_test(async () => {
  // Node and Bun import no `http:` URL.
  const base = globalThis.Deno ? TEST_ORIGIN : new URL('../..', import.meta.url);
  await check(await import(new URL('dist/byob-streams.min.mjs', base).href));
}, 'the single module is imported by its URL');

if ('document' in globalThis) {
  promise_test(async () => {
    const src = '/dist/byob-streams.min.js';
    await new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement('script'), { src, onload, onerror }));
    });
    await check(globalThis.ByobStreams);
    assert_equals(await readTextByob(bytesOf(ReadableStream, 'global')), 'global');
  }, 'a script tag defines ByobStreams and runs the polyfill');
}
