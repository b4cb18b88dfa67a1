import { getEventListeners } from 'node:events';
import { ByteReader, createByteStream } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, stateOf } from '../../support/probes.js';
import { boom, latin1, readerOf, slowSource, standardReader } from '../sources.js';

const CALLS = Object.entries({
  readInto: (reader, signal) => reader.readInto(new Uint8Array(5), { min: 5, signal }),
  readExactly: (reader, signal) => reader.readExactly(5, { signal }),
  peek: (reader, signal) => reader.peek(5, { signal }),
  skip: (reader, signal) => reader.skip(5, { signal }),
  readUntil: (reader, signal) => reader.readUntil('\n', { signal }),
  readLine: (reader, signal) => reader.readLine({ signal }),
});
const READY = ['ready', (reader, signal) => reader.ready({ signal })];

describe.each(CALLS)('%s', (_, call) => {
  test('stops halfway, even with a fill in flight, and loses no byte', async () => {
    const { stream, answer } = slowSource();
    const reader = new ByteReader(stream);
    const controller = new AbortController();
    const pending = call(reader, controller.signal);
    answer('ab');
    expect(await stateOf(pending)).toBe('pending');
    controller.abort(boom);
    expect(await stateOf(pending)).toEqual({ reason: boom });
    answer('c\n');
    expect(await reader.readLine()).toBe('abc');
  });
});

describe.each([...CALLS, READY])('%s', (_, call) => {
  test('rejects for a signal that is already aborted, though bytes wait', async () => {
    const { reader, send } = standardReader();
    send('abcdef\n');
    await expect(call(reader, AbortSignal.abort(boom))).rejects.toBe(boom);
    expect(await reader.readLine()).toBe('abcdef');
  });

  test('stops while it waits for its turn, and the others keep theirs', async () => {
    const { reader, send } = standardReader();
    const controller = new AbortController();
    const [first, aborted, last] = [reader.readLine(), call(reader, controller.signal), reader.readLine()];
    controller.abort(boom);
    await expect(aborted).rejects.toBe(boom);
    send('a\nbcdefg\n');
    expect([await first, await last]).toEqual(['a', 'bcdefg']);
  });

  test.each([
    ['bytes', ({ send }) => send('abcd\n')],
    ['the end', ({ controller }) => controller.close()],
    ['an error', ({ controller }) => controller.error(boom)],
    ['releaseLock', ({ reader }) => reader.releaseLock()],
    ['cancel', ({ reader }) => reader.cancel()],
  ])('leaves no listener after %s', async (_, end) => {
    const probe = standardReader();
    const { signal } = new AbortController();
    const settled = Promise.allSettled([call(probe.reader, signal)]);
    expect(getEventListeners(signal, 'abort').length).toBe(1);
    end(probe);
    await settled;
    expect(getEventListeners(signal, 'abort').length).toBe(0);
  });
});

test('nobody writes to the view of an aborted read', async () => {
  const { stream, answer } = slowSource();
  const reader = new ByteReader(stream);
  const controller = new AbortController();
  const view = new Uint8Array(2);
  const read = reader.readInto(view, { signal: controller.signal });
  controller.abort(boom);
  await expect(read).rejects.toBe(boom);
  answer('ab');
  expect([latin1(await reader.readExactly(2)), latin1(view)]).toEqual(['ab', '\0\0']);
});

test('a standard source that was pulled still finds its request after an abort', async () => {
  const { reader, respond } = standardReader();
  const controller = new AbortController();
  const read = reader.readLine({ signal: controller.signal });
  await idle();
  controller.abort(boom);
  await expect(read).rejects.toBe(boom);
  respond(97, 10);
  expect(await reader.readLine()).toBe('a');
});

test('calls that share a signal all stop, though the second could be served', async () => {
  const { reader, send } = standardReader();
  const controller = new AbortController();
  const { signal } = controller;
  send('ab');
  const calls = Promise.allSettled([reader.readExactly(3, { signal }), reader.readExactly(1, { signal })]);
  controller.abort(boom);
  expect((await calls).map(({ reason }) => reason)).toEqual([boom, boom]);
  expect(latin1(await reader.readExactly(2))).toBe('ab');
});

test('an abort from inside the source stops the call', async () => {
  const controller = new AbortController();
  const readInto = () => (controller.abort(boom), new Promise(() => {}));
  const reader = new ByteReader(createByteStream({ readInto }));
  await expect(reader.ready({ signal: controller.signal })).rejects.toBe(boom);
});

test("an aborted call takes no bytes, though another listener stops the event's propagation", async () => {
  const { reader, send } = standardReader();
  const controller = new AbortController();
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const read = reader.readLine({ signal: controller.signal });
  controller.abort(boom);
  send('a\n');
  await expect(read).rejects.toBe(boom);
  expect(await reader.readLine()).toBe('a');
});

test('an abort after a call has settled changes nothing', async () => {
  const reader = readerOf('a\nb');
  const controller = new AbortController();
  expect(await reader.readLine({ signal: controller.signal })).toBe('a');
  controller.abort();
  expect(await reader.readLine()).toBe('b');
});
