// What the converters accept and refuse.
import * as ours from 'byob-streams';
import { fromNative, toNative } from 'byob-streams/native';
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_regexp_match,
  assert_throws_js,
  assert_true,
  promise_test,
  readAll,
  streamOf,
  test,
} from './support.js';

function assertRefused(attempt, message) {
  assert_throws_js(TypeError, attempt);
  try {
    attempt();
  } catch (error) {
    assert_regexp_match(error.message, message);
  }
}

for (const [name, convert, from, to] of [
  ['toNative', toNative, ours, globalThis],
  ['fromNative', fromNative, globalThis, ours],
]) {
  promise_test(async () => {
    const pair = convert(
      new from.TransformStream({ transform: (n, c) => c.enqueue(n * 2), flush: (c) => c.enqueue(0) }),
    );
    assert_true(pair.readable instanceof to.ReadableStream && pair.writable instanceof to.WritableStream);
    assert_array_equals(await readAll(streamOf(to.ReadableStream, [1, 2, 3]).pipeThrough(pair)), [2, 4, 6, 0]);
  }, `${name}: a pair converts as a whole`);

  test(() => {
    for (const stream of [new to.ReadableStream(), new to.WritableStream()]) {
      assert_equals(convert(stream), stream);
      assert_false(stream.locked);
    }
  }, `${name}: a stream that needs no conversion is returned as it is`);

  test(() => {
    const pair = new from.TransformStream();
    pair.writable.getWriter();
    assertRefused(() => convert(pair), /it is locked/);
    assert_false(pair.readable.locked);
    pair.readable.getReader();
    assertRefused(() => convert(pair.readable), /it is locked/);
  }, `${name}: a locked stream is refused, and the other half of its pair stays free`);

  test(() => {
    const half = { readable: new from.ReadableStream() };
    for (const value of [undefined, null, 1, 'text', Symbol(), [], Object.create(null), new Response(''), half]) {
      assertRefused(() => convert(value), /^Cannot convert .*: give a ReadableStream/);
    }
    assert_false(half.readable.locked);
  }, `${name}: anything else is refused`);
}

test(() => {
  const stream = new ReadableStream();
  assertRefused(() => fromNative(stream, { type: 'byob' }), /type "byob"/);
  assertRefused(() => fromNative(stream, 'bytes'), /as options/);
  assert_false(stream.locked);
}, 'fromNative: bad options are refused');

test((t) => {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, 'WritableStream');
  t.add_cleanup(() => void Object.defineProperty(globalThis, 'WritableStream', descriptor));
  delete globalThis.WritableStream;
  const pair = new ours.TransformStream();
  assertRefused(() => toNative(pair), /this runtime has none.*polyfill/);
  assert_false(pair.readable.locked);
}, 'toNative: a runtime without the class gets a clear error');
