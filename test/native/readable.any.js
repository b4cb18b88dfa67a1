// Readable streams through `toNative` and `fromNative`.
import * as ours from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_throws_js,
  assert_true,
  bytesOf,
  controlled,
  decode,
  deferred,
  encode,
  hasNativeBytes,
  promise_rejects_exactly,
  promise_rejects_js,
  promise_test,
  readAll,
  readText,
  readTextByob,
  settle,
  streamOf,
  works,
} from './support.js';

const reason = new Error('the reason');

for (const [name, convert, From, To] of [
  ['toNative', toNative, ours.ReadableStream, ReadableStream],
  ['fromNative', fromNative, ReadableStream, ours.ReadableStream],
]) {
  const check = (title, body) => promise_test(body, `${name}: ${title}`);

  check('chunks cross in order and untouched, and the original stays locked', async () => {
    const chunks = [{}, undefined, 'text', new Uint8Array(0), encode('kept')];
    const source = streamOf(From, chunks);
    const stream = convert(source);
    assert_true(stream instanceof To);
    assert_throws_js(TypeError, () => stream.getReader({ mode: 'byob' }));
    assert_array_equals(await readAll(stream), chunks);
    assert_equals(decode(chunks[4]), 'kept');
    assert_true(source.locked);
  });

  check('the source is pulled once per read, and never ahead', async () => {
    let pulls = 0;
    const reader = convert(new From({ pull: (c) => c.enqueue(++pulls) }, { highWaterMark: 0 })).getReader();
    await settle();
    assert_equals(pulls, 0);
    await Promise.all([reader.read(), reader.read()]);
    await settle();
    assert_equals(pulls, 2);
  });

  for (const type of hasNativeBytes() ? [undefined, 'bytes'] : [undefined]) {
    const kind = type ?? 'values';

    check(`${kind}: an error or the end arrives while nobody reads`, async (t) => {
      const failing = controlled(From, { type });
      const ending = controlled(From, { type });
      const [failed, ended] = [failing, ending].map(({ stream }) => convert(stream).getReader().closed);
      failing.controller.error(reason);
      ending.controller.close();
      await promise_rejects_exactly(t, reason, failed);
      await ended;
    });

    check(`${kind}: an error does not overtake the chunk before it`, async (t) => {
      const { stream, controller } = controlled(From, { type });
      const reader = convert(stream).getReader();
      const read = reader.read();
      await settle();
      controller.enqueue(encode('last'));
      controller.error(reason);
      assert_equals(decode((await read).value), 'last');
      await promise_rejects_exactly(t, reason, reader.read());
    });

    check(`${kind}: cancel crosses with its reason during a read, and its failure comes back`, async (t) => {
      const failure = new Error('cancel failed');
      const seen = [];
      const cancel = (given) => (seen.push(given), Promise.reject(failure));
      const reader = convert(new From({ type, cancel })).getReader(type && { mode: 'byob' });
      const read = reader.read(type && new Uint8Array(4));
      await settle();
      await promise_rejects_exactly(t, failure, reader.cancel(reason));
      assert_true((await read).done);
      assert_array_equals(seen, [reason]);
    });
  }

  check('a used stream stays used and loses no chunk, and a new one stays new', async () => {
    const isRefusedAsBody = (stream) => !works(() => new Response(toNative(stream)));
    async function used() {
      const source = streamOf(From, ['read', 'left'].map(encode));
      const reader = source.getReader();
      await reader.read();
      reader.releaseLock();
      return source;
    }
    assert_true(isRefusedAsBody(convert(await used())));
    assert_equals(await readText(convert(await used())), 'left');
    assert_equals(await new Response(toNative(convert(streamOf(From, [encode('new')])))).text(), 'new');
  });

  if (!hasNativeBytes()) continue;

  check('a ByteReader sees the end of a source that closes and never responds', async () => {
    const { stream, controller } = controlled(From, { type: 'bytes' });
    const reader = new ByteReader(convert(stream));
    controller.enqueue(encode('last'));
    const line = reader.readLine();
    await settle();
    controller.close();
    assert_equals(await line, 'last');
  });

  check('a source that responds long after it has closed gives the buffer back', async () => {
    const { stream, controller } = controlled(From, { type: 'bytes' });
    const read = convert(stream).getReader({ mode: 'byob' }).read(new Uint8Array(8));
    await settle();
    controller.close();
    await settle();
    controller.byobRequest.respond(0);
    const { done, value } = await read;
    assert_array_equals([done, value.buffer.byteLength], [true, 8]);
  });

  check('the source fills the consumer’s own buffer, which comes back at the end', async () => {
    const requests = [];
    function pull(controller) {
      const request = controller.byobRequest;
      requests.push([request.view.buffer.byteLength, request.view.byteOffset, request.view.byteLength].join());
      if (requests.length === 1) request.view.set([7, 8]);
      else controller.close();
      request.respond(requests.length === 1 ? 2 : 0);
    }
    const reader = convert(new From({ type: 'bytes', pull })).getReader({ mode: 'byob' });
    const first = await reader.read(new Uint8Array(new ArrayBuffer(100), 10, 20));
    assert_array_equals(first.value, [7, 8]);
    const last = await reader.read(new Uint8Array(first.value.buffer));
    assert_array_equals([last.done, last.value.length, last.value.buffer.byteLength], [true, 0, 100]);
    assert_array_equals(requests, ['100,10,20', '100,0,100']);
  });

  check('BYOB and default readers take turns without losing a byte', async () => {
    const stream = convert(bytesOf(From, 'abcde', 'fg', 'hijk'));
    let text = '';
    for (const mode of ['byob', undefined, 'byob', 'byob', undefined]) {
      const reader = stream.getReader({ mode });
      text += decode((await reader.read(mode && new Uint8Array(2))).value);
      reader.releaseLock();
    }
    assert_equals(text, 'abcdefghijk');
    assert_equals(await readTextByob(stream), '');
  });

  check('a read that was given up loses nothing', async (t) => {
    const { stream: source, controller } = controlled(From, { type: 'bytes' });
    const stream = convert(source);
    const reader = stream.getReader({ mode: 'byob' });
    const read = reader.read(new Uint8Array(2));
    await settle();
    reader.releaseLock();
    await promise_rejects_js(t, TypeError, read);
    controller.enqueue(encode('hello'));
    controller.close();
    assert_equals(await readText(stream), 'hello');
  });

  check('`min` and wide elements gather several chunks; half an element at the end is an error', async (t) => {
    const reader = convert(bytesOf(From, 'a', 'bc', 'd', 'e')).getReader({ mode: 'byob' });
    assert_equals(decode((await reader.read(new Uint16Array(2), { min: 2 })).value), 'abcd');
    await promise_rejects_js(t, TypeError, reader.read(new Uint16Array(1)));
  });

  check('a read with `min` gets the short tail', async () => {
    const reader = convert(bytesOf(From, 'a', 'b')).getReader({ mode: 'byob' });
    const { done, value } = await reader.read(new Uint8Array(8), { min: 8 });
    assert_array_equals([done, decode(value)], [true, 'ab']);
  });

  check('an error reaches a waiting BYOB read', async (t) => {
    const stream = convert(new From({ type: 'bytes', pull: (controller) => controller.error(reason) }));
    await promise_rejects_exactly(t, reason, stream.getReader({ mode: 'byob' }).read(new Uint8Array(1)));
  });
}

promise_test(async () => {
  const stream = toNative(bytesOf(ours.ReadableStream, 'one', 'two'));
  assert_equals(await (hasNativeBytes() ? readTextByob(stream) : readText(stream)), 'onetwo');
}, 'toNative: a byte stream yields its bytes, whether or not the runtime has byte streams');

promise_test(async () => {
  const pool = encode('..abcdefg..');
  const chunks = [pool.subarray(2, 6), new Uint8Array(0), pool.subarray(6, 9)];
  assert_equals(await readTextByob(fromNative(streamOf(ReadableStream, chunks), { type: 'bytes' })), 'abcdefg');
  const [first] = await readAll(fromNative(streamOf(ReadableStream, chunks), { type: 'bytes' }));
  assert_false(first.buffer === pool.buffer, 'the neighbouring bytes are not exposed');
  assert_equals(decode(pool), '..abcdefg..', 'the source’s memory stays attached');
}, 'fromNative: type "bytes" makes a byte stream from a stream of values, by copying');

promise_test(async (t) => {
  const canceled = deferred();
  const source = new ReadableStream({ pull: (controller) => controller.enqueue(42), cancel: canceled.resolve });
  await promise_rejects_js(t, TypeError, readAll(fromNative(source, { type: 'bytes' })));
  assert_true((await canceled.promise) instanceof TypeError);
}, 'fromNative: type "bytes" errors on a chunk that is not bytes, and cancels the source');

promise_test(async () => {
  const source = hasNativeBytes() ? bytesOf(ReadableStream, 'ab', 'cd') : streamOf(ReadableStream, [encode('abcd')]);
  const memory = new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer, 8, 6);
  const count = await new ByteReader(fromNative(source, { type: 'bytes' })).readInto(memory, { min: 6 });
  assert_equals(decode(memory.slice(0, count)), 'abcd');
}, 'fromNative: readInto leaves the caller’s memory attached');

promise_test(async () => {
  const source = streamOf(ReadableStream, [1, 2]);
  Object.defineProperties(source, { values: { value: undefined }, [Symbol.asyncIterator]: { value: undefined } });
  assert_array_equals(await readAll(fromNative(source)), [1, 2]);
}, 'fromNative: the stream need not be iterable');
