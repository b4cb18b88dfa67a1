// Our streams pipe into native ones with no conversion.
import * as ours from 'byob-streams';
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_throws_js,
  assert_true,
  bytesOf,
  controlled,
  deferred,
  encode,
  linesText,
  promise_rejects_exactly,
  promise_rejects_js,
  promise_test,
  readAll,
  settle,
  streamOf,
} from './support.js';

const reason = new Error('the reason');

promise_test(async () => {
  const text = linesText(5000);
  const source = bytesOf(ours.ReadableStream, text.slice(0, 9), text.slice(9));
  const packed = await new Response(source.pipeThrough(new CompressionStream('gzip'))).arrayBuffer();
  assert_true(packed.byteLength < text.length / 2);
  const unpacked = streamOf(ours.ReadableStream, [new Uint8Array(packed)]).pipeThrough(new DecompressionStream('gzip'));
  assert_equals(await new Response(unpacked).text(), text);
}, 'pipeThrough takes CompressionStream and DecompressionStream');

promise_test(async () => {
  const bytes = encode('a€b');
  const decoder = new TextDecoderStream();
  const result = streamOf(ours.ReadableStream, [bytes.slice(0, 2), bytes.slice(2)]).pipeThrough(decoder);
  assert_equals(result, decoder.readable);
  assert_equals((await readAll(result)).join(''), 'a€b');
}, 'pipeThrough takes TextDecoderStream, and returns its own readable side');

promise_test(async () => {
  const seen = [];
  const destination = new WritableStream({
    write: (chunk) => void seen.push(chunk),
    close: () => void seen.push('close'),
  });
  const first = streamOf(ours.ReadableStream, [1, 2]).pipeTo(destination, { preventClose: true });
  assert_true(destination.locked);
  await first;
  assert_false(destination.locked);
  await streamOf(ours.ReadableStream, [3]).pipeTo(destination);
  assert_array_equals(seen, [1, 2, 3, 'close']);
  assert_false(destination.locked);
}, 'pipeTo locks a native destination only while it runs');

promise_test(async () => {
  let pulls = 0;
  const source = new ours.ReadableStream(
    { pull: (c) => (++pulls < 100 ? c.enqueue(pulls) : c.close()) },
    { highWaterMark: 0 },
  );
  const gate = deferred();
  const piped = source.pipeTo(new WritableStream({ write: () => gate.promise }));
  await settle();
  assert_true(pulls >= 1 && pulls <= 2, `${pulls} pulls`);
  gate.resolve();
  await piped;
  assert_equals(pulls, 100);
}, 'a slow native destination holds the source back');

promise_test(async (t) => {
  const seen = [];
  const source = new ours.ReadableStream({ pull: (controller) => controller.error(reason) });
  await promise_rejects_exactly(t, reason, source.pipeTo(new WritableStream({ abort: (r) => void seen.push(r) })));
  assert_array_equals(seen, [reason]);
}, 'the source’s error aborts a native destination');

promise_test(async (t) => {
  const seen = [];
  const { stream, controller } = controlled(WritableStream);
  const piped = new ours.ReadableStream({ cancel: (given) => void seen.push(given) }).pipeTo(stream);
  controller.error(reason);
  await promise_rejects_exactly(t, reason, piped);
  assert_array_equals(seen, [reason]);
  assert_false(stream.locked);
}, 'an idle native destination’s error cancels the source');

promise_test(async (t) => {
  const destination = new WritableStream();
  await destination.close();
  const canceled = deferred();
  await promise_rejects_js(t, TypeError, new ours.ReadableStream({ cancel: canceled.resolve }).pipeTo(destination));
  assert_true((await canceled.promise) instanceof TypeError);
}, 'a closed native destination cancels the source');

promise_test(async (t) => {
  const seen = [];
  const record = (given) => void seen.push(given);
  const stop = new AbortController();
  const piped = new ours.ReadableStream({ cancel: record }).pipeTo(new WritableStream({ abort: record }), stop);
  await settle();
  stop.abort(reason);
  await promise_rejects_exactly(t, reason, piped);
  assert_array_equals(seen, [reason, reason]);
}, 'a signal stops both ends');

promise_test(async (t) => {
  const source = new ours.ReadableStream();
  const locked = new TransformStream();
  locked.writable.getWriter();
  await promise_rejects_js(t, TypeError, source.pipeTo(locked.writable));
  assert_throws_js(TypeError, () => source.pipeThrough(locked));
  await promise_rejects_js(t, TypeError, source.pipeTo(Object.create(WritableStream.prototype)));
  await promise_rejects_js(t, TypeError, source.pipeTo({ getWriter: () => new WritableStream().getWriter() }));
  assert_false(source.locked);
}, 'a locked or imitation destination is refused');

promise_test(async (t) => {
  for (let ticks = 0; ticks < 8; ticks++) {
    const destination = new WritableStream();
    const closed = destination.close();
    for (let tick = 0; tick < ticks; tick++) await undefined;
    let canceled;
    const source = new ours.ReadableStream({ start: (c) => c.enqueue(1), cancel: (error) => void (canceled = error) });
    await promise_rejects_js(t, TypeError, source.pipeTo(destination));
    assert_true(canceled instanceof TypeError);
    await closed;
  }
}, 'a pipe to a native stream that is closing fails, and cancels its source');
