// What must hold after the polyfill has loaded, whatever the runtime had before.
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_throws_js,
  assert_true,
  bytesOf,
  controlled,
  decode,
  encode,
  hasRequestStreams,
  linesText,
  promise_rejects_exactly,
  promise_rejects_js,
  promise_test,
  readAll,
  readText,
  readTextByob,
  settle,
  streamOf,
  TEST_ORIGIN,
} from './support.js';

const reason = new Error('the reason');
const download = () => fetch(`${TEST_ORIGIN}/lines?count=500`);

/** Every property of the stream globals, their prototypes and the classes with a body, as a flat list. */
export function snapshot() {
  const names = Object.getOwnPropertyNames(globalThis).filter((name) =>
    /^(Readable|Writable|Transform).*|QueuingStrategy$|^(Response|Request|Blob)$/.test(name),
  );
  // Firefox orders its globals by first use.
  const classes = names.sort().map((name) => globalThis[name]);
  const descriptors = classes
    .flatMap((Class) => [Class, Class.prototype])
    .flatMap((object) => Reflect.ownKeys(object).map((key) => Object.getOwnPropertyDescriptor(object, key)));
  return [...classes, ...descriptors.map(({ get, value }) => get ?? value)];
}

/** Deletes the globals whose name matches, and returns their names. */
export async function removeGlobals(pattern) {
  // Node's `fetch` is written in JavaScript, and looks for some stream globals when it is first used.
  await (await fetch('data:,')).text();
  const names = Object.getOwnPropertyNames(globalThis).filter((name) => pattern.test(name));
  for (const name of names) delete globalThis[name];
  return names;
}

export function checkStreams() {
  promise_test(async () => {
    const before = snapshot();
    await import(`${import.meta.resolve('byob-streams/polyfill')}?again`);
    assert_array_equals(snapshot(), before);
  }, 'a second load changes nothing');

  promise_test(async () => {
    const seen = [];
    const stream = new ReadableStream({
      type: 'bytes',
      pull(controller) {
        seen.push(
          controller instanceof ReadableByteStreamController,
          controller.byobRequest instanceof ReadableStreamBYOBRequest,
        );
        controller.byobRequest.view[0] = 9;
        controller.byobRequest.respond(1);
      },
    });
    assert_true(stream instanceof ReadableStream);
    assert_equals(stream.constructor, ReadableStream);
    const reader = new ReadableStreamBYOBReader(stream);
    assert_equals(reader.constructor, ReadableStreamBYOBReader);
    assert_array_equals((await reader.read(new Uint8Array(4))).value, [9]);
    assert_array_equals(seen, [true, true]);
  }, 'a byte stream answers BYOB reads');

  promise_test(async (t) => {
    for (const mode of ['byob', undefined]) {
      const stream = new ReadableStream({ type: 'bytes' });
      const reader = stream.getReader({ mode });
      assert_true(stream.locked);
      assert_throws_js(TypeError, () => stream.getReader());
      assert_throws_js(TypeError, () => stream.tee());
      await promise_rejects_js(t, TypeError, stream.cancel());
      reader.releaseLock();
      assert_false(stream.locked);
    }
    assert_throws_js(TypeError, () => new ReadableStream().getReader({ mode: 'byob' }));
    assert_throws_js(TypeError, () => new ReadableStreamBYOBReader(new TransformStream().readable));
  }, 'readers lock a byte stream, and a stream of values still refuses BYOB');

  promise_test(async (t) => {
    const { stream, controller } = controlled(ReadableStream, { type: 'bytes' });
    const reader = stream.getReader();
    const read = reader.read();
    await settle();
    reader.releaseLock();
    await promise_rejects_js(t, TypeError, read);
    controller.enqueue(encode('kept'));
    controller.close();
    assert_equals(await readTextByob(stream), 'kept');
  }, 'a read that was given up loses nothing');

  promise_test(async () => {
    const [left, right] = bytesOf(ReadableStream, 'ab', 'cd').tee();
    assert_true(left instanceof ReadableStream);
    assert_array_equals(await Promise.all([readTextByob(left), readText(right)]), ['abcd', 'abcd']);
    assert_equals(await readText(bytesOf(ReadableStream, 'a', 'b').pipeThrough(new TransformStream())), 'ab');
  }, 'a byte stream tees into byte streams, and pipes through a TransformStream');

  promise_test(async () => {
    class Mine extends ReadableStream {}
    assert_true(new Mine() instanceof Mine);
    const stream = bytesOf(Mine, 'abc');
    assert_true(stream instanceof Mine);
    assert_equals(await readTextByob(stream), 'abc');
  }, 'ReadableStream can be extended');

  promise_test(async (t) => {
    const iterate = async (iterable, limit = Infinity) => {
      const chunks = [];
      for await (const chunk of iterable) if (chunks.push(chunk) === limit) break;
      return chunks;
    };
    const canceled = [];
    const stream = streamOf(ReadableStream, [1, 2, 3, 4], { cancel: () => void canceled.push('canceled') });
    assert_array_equals(await iterate(stream.values({ preventCancel: true }), 2), [1, 2]);
    assert_array_equals([...canceled, ...(await iterate(stream, 1)), ...canceled], [3, 'canceled']);
    assert_false(stream.locked);

    const bytes = bytesOf(ReadableStream, 'a', 'b');
    assert_array_equals((await iterate(bytes)).map(decode), ['a', 'b']);
    assert_false(bytes.locked);

    const failing = new ReadableStream({ pull: (controller) => controller.error(reason) });
    await promise_rejects_exactly(t, reason, iterate(failing));
    assert_false(failing.locked);
  }, 'streams can be iterated, and are unlocked afterwards');

  promise_test(async () => {
    const stream = ReadableStream.from([1, Promise.resolve(2)]);
    assert_true(stream instanceof ReadableStream);
    assert_array_equals(await readAll(stream), [1, 2]);
  }, 'ReadableStream.from takes an iterable');

  promise_test(async () => {
    const seen = [];
    const double = new TransformStream({ transform: (n, c) => c.enqueue(2 * n), flush: (c) => c.enqueue('flush') });
    assert_true(double.readable instanceof ReadableStream && double.writable instanceof WritableStream);
    const source = streamOf(ReadableStream, [1, 2]);
    await source.pipeThrough(double).pipeTo(new WritableStream({ write: (chunk) => void seen.push(chunk) }));
    assert_array_equals(seen, [2, 4, 'flush']);
    await settle();
    assert_false(source.locked);
  }, 'the three kinds of stream pipe into each other');

  promise_test(async (t) => {
    const seen = [];
    const record = (given) => void seen.push(given);
    const failingSink = () => new WritableStream({ write: () => Promise.reject(reason) });
    const { stream, controller } = controlled(ReadableStream, { cancel: record });
    controller.enqueue(1);
    await promise_rejects_exactly(t, reason, stream.pipeTo(failingSink(), { preventCancel: true }));
    assert_array_equals(seen, []);
    controller.enqueue(2);
    await promise_rejects_exactly(t, reason, stream.pipeTo(failingSink()));
    const failing = new ReadableStream({ pull: (c) => c.error(reason) });
    await promise_rejects_exactly(t, reason, failing.pipeTo(new WritableStream({ abort: record })));
    assert_array_equals(seen, [reason, reason]);
  }, 'a pipe passes errors both ways, and unlocks its source');

  promise_test(async (t) => {
    const source = new ReadableStream();
    const locked = new TransformStream();
    locked.writable.getWriter();
    assert_throws_js(TypeError, () => source.pipeThrough(locked));
    assert_throws_js(TypeError, () => source.pipeThrough(new TransformStream(), { signal: {} }));
    await promise_rejects_js(t, TypeError, source.pipeTo({}));
    assert_false(source.locked);
  }, 'a pipe that cannot start locks nothing');
}

/** For a runtime that had streams of its own. */
export function checkPlatform() {
  promise_test(async () => {
    const { ByteReader, toText } = await import('byob-streams/bytes');
    const { fromNative, toNative } = await import('byob-streams/native');
    const ours = await import('byob-streams');
    assert_equals(await new Response(toNative(bytesOf(ours.ReadableStream, 'ab', 'cd'))).text(), 'abcd');
    assert_equals(await readTextByob(toNative(bytesOf(ours.ReadableStream, 'ab', 'cd'))), 'abcd');
    assert_equals(await readTextByob(fromNative(bytesOf(ReadableStream, 'ab', 'cd'))), 'abcd');
    assert_equals(await toText((await download()).body), linesText(500));
    const reader = new ByteReader(fromNative((await download()).body, { type: 'bytes' }));
    assert_equals(await reader.readLine(), 'line 0');
    await reader.cancel();
  }, 'the conversions keep byte streams in both directions');

  promise_test(async () => {
    assert_equals(await readText((await download()).body.pipeThrough(new TransformStream())), linesText(500));
    let text = '';
    for await (const chunk of (await download()).body) text += decode(chunk);
    assert_equals(text, linesText(500));
  }, 'a fetch body pipes through a TransformStream, and can be iterated');

  for (const [kind, create] of [
    ['a stream of values', () => streamOf(ReadableStream, ['ab', 'cd'].map(encode))],
    ['a byte stream', () => bytesOf(ReadableStream, 'ab', 'cd')],
    ['a branch of a byte stream', () => bytesOf(ReadableStream, 'ab', 'cd').tee()[0]],
    ['a stream from an iterable', () => ReadableStream.from(['ab', 'cd'].map(encode))],
  ]) {
    promise_test(async () => {
      assert_equals(await new Response(create()).text(), 'abcd');
      assert_equals(await new Response(create()).clone().text(), 'abcd');
      assert_equals((await readAll(create().pipeThrough(new TextDecoderStream()))).join(''), 'abcd');
      if (!hasRequestStreams()) return;
      assert_equals(await new Request(TEST_ORIGIN, { method: 'POST', body: create(), duplex: 'half' }).text(), 'abcd');
    }, `Response, Request and TextDecoderStream take ${kind}`);
  }
}

/** For a runtime whose byte streams are the polyfill's. */
export function checkAddedByteStreams() {
  // Bun's accessors cannot be replaced. It has byte streams, and gets here only when a test has cut it down.
  if (Object.getOwnPropertyDescriptor(Response.prototype, 'body').configurable) checkAddedBodies();

  promise_test(async (t) => {
    const failing = new ReadableStream({ type: 'bytes', pull: (controller) => controller.error(reason) });
    await promise_rejects_exactly(t, reason, new ReadableStreamDefaultReader(failing).read());

    const seen = [];
    const stream = new ReadableStream({ type: 'bytes', cancel: (given) => void seen.push(given) });
    const reader = new ReadableStreamDefaultReader(stream);
    assert_throws_js(TypeError, () => stream.getReader({ mode: 'byob' }));
    const read = reader.read();
    await settle();
    await reader.cancel(reason);
    assert_true((await read).done);
    assert_array_equals(seen, [reason]);
  }, 'the runtime’s own reader gets a byte stream’s error, and cancels it');
}

function checkAddedBodies() {
  promise_test(async () => {
    assert_equals(await readTextByob((await download()).body, 100), linesText(500));
    assert_equals(await readTextByob(new Blob(['a blob']).stream()), 'a blob');
  }, 'fetch bodies and blobs take BYOB readers');

  promise_test(async () => {
    const { body } = await download();
    const reader = body.getReader({ mode: 'byob' });
    const { value } = await reader.read(new Uint8Array(3));
    reader.releaseLock();
    assert_false(body.locked);
    assert_equals(decode(value) + (await readText(body.pipeThrough(new TransformStream()))), linesText(500));
  }, 'what a BYOB reader leaves of a body can be piped');

  promise_test(async () => {
    const response = await download();
    response.body.getReader({ mode: 'byob' }).releaseLock();
    await settle();
    assert_false(response.bodyUsed);
    assert_equals(await response.text(), linesText(500));
  }, 'testing a body for BYOB does not use it up');
}
