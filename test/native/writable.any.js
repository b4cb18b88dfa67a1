// Our writable streams as native ones, and native ones as ours.
import * as ours from 'byob-streams';
import { fromNative, toNative } from 'byob-streams/native';
import {
  assert_array_equals,
  assert_equals,
  assert_false,
  assert_true,
  controlled,
  deferred,
  promise_rejects_exactly,
  promise_test,
  settle,
} from './support.js';

const reason = new Error('the reason');
const failure = new Error('the sink failed');

for (const [name, convert, From, To] of [
  ['toNative', toNative, ours.WritableStream, WritableStream],
  ['fromNative', fromNative, WritableStream, ours.WritableStream],
]) {
  const check = (title, body) => promise_test(body, `${name}: ${title}`);

  check('chunks and the close cross in order', async () => {
    const seen = [];
    const stream = convert(new From({ write: (chunk) => void seen.push(chunk), close: () => void seen.push('close') }));
    assert_true(stream instanceof To);
    const writer = stream.getWriter();
    await Promise.all([writer.write(reason), writer.write(undefined), writer.close()]);
    assert_array_equals(seen, [reason, undefined, 'close']);
  });

  check('a write is done only when the sink is done with its chunk', async () => {
    const gate = deferred();
    const writer = convert(new From({ write: () => gate.promise }, { highWaterMark: 100 })).getWriter();
    let isWritten = false;
    const written = writer.write('chunk').then(() => (isWritten = true));
    await settle();
    assert_false(isWritten);
    assert_equals(writer.desiredSize, 0);
    gate.resolve();
    await written;
    await writer.ready;
  });

  for (const method of ['write', 'close', 'abort']) {
    check(`a failed ${method} comes back`, async (t) => {
      const writer = convert(new From({ [method]: () => Promise.reject(failure) })).getWriter();
      await promise_rejects_exactly(t, failure, writer[method](reason));
    });
  }

  check('an error arrives while nobody writes', async (t) => {
    const { stream, controller } = controlled(From);
    const { closed } = convert(stream).getWriter();
    controller.error(failure);
    await promise_rejects_exactly(t, failure, closed);
  });

  check('abort crosses once with its reason, even undefined', async () => {
    const seen = [];
    for (const given of [reason, undefined]) await convert(new From({ abort: (r) => void seen.push(r) })).abort(given);
    assert_array_equals(seen, [reason, undefined]);
  });

  check('abort interrupts a write that waits for the sink’s signal', async (t) => {
    const started = deferred();
    const seen = [];
    const write = (_, { signal }) =>
      new Promise((_, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        started.resolve();
      });
    const writer = convert(new From({ write, abort: (given) => void seen.push(given) })).getWriter();
    const rejected = promise_rejects_exactly(t, reason, writer.write('stuck'));
    await started.promise;
    await writer.abort(reason);
    await rejected;
    assert_array_equals(seen, [reason]);
  });
}
