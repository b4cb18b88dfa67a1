// The streams of another installed copy of this package. The single file has classes of its own, and stands for one.
import * as ours from 'byob-streams';
import { ByteReader, ByteWriter } from 'byob-streams/bytes';
import * as copy from '../../dist/byob-streams.min.mjs';
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_not_equals,
  assert_true,
  bytesOf,
  controlled,
  promise_rejects_exactly,
  promise_rejects_js,
  promise_test,
  readAll,
  streamOf,
  test,
} from './support.js';

const reason = new Error('the reason');

test(() => assert_not_equals(copy.WritableStream, ours.WritableStream), 'the copy has classes of its own');

promise_test(async () => {
  const double = ({ TransformStream }) => new TransformStream({ transform: (n, c) => c.enqueue(2 * n) });
  const result = streamOf(ours.ReadableStream, [1, 2]).pipeThrough(double(copy)).pipeThrough(double(ours));
  assert_true(result instanceof ours.ReadableStream);
  assert_array_equals(await readAll(result), [4, 8]);
}, 'a chain of pipes goes from one copy to the other and back');

promise_test(async (t) => {
  const seen = [];
  const record = (given) => void seen.push(given);
  const failing = new ours.ReadableStream({ pull: (controller) => controller.error(reason) });
  await promise_rejects_exactly(t, reason, failing.pipeTo(new copy.WritableStream({ abort: record })));

  const { stream, controller } = controlled(copy.WritableStream);
  const piped = new ours.ReadableStream({ cancel: record }).pipeTo(stream);
  await promise_rejects_js(t, TypeError, new ours.ReadableStream().pipeTo(stream));
  controller.error(reason);
  await promise_rejects_exactly(t, reason, piped);
  assert_array_equals(seen, [reason, reason]);
  assert_false(stream.locked);
}, 'errors cross both ways, and the pipe holds the lock until then');

promise_test(async () => {
  assert_equals(await new ByteReader(bytesOf(copy.ReadableStream, 'a', 'b\nc')).readLine(), 'ab');
  const seen = [];
  await new ByteWriter(new copy.WritableStream({ write: (chunk) => void seen.push(...chunk) }))
    .writeUint16(258)
    .close();
  assert_array_equals(seen, [1, 2]);
}, 'ByteReader and ByteWriter take the streams of the copy');
