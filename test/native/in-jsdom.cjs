// Run by Jest, from jest.test.js.
/* global test, expect, jest */
const hadStreams = 'ReadableStream' in globalThis;
require('byob-streams/polyfill');
const ours = require('byob-streams');
const { ByteReader } = require('byob-streams/bytes');
const { toNative } = require('byob-streams/native');

function counting() {
  let next = 0;
  return new ReadableStream({
    type: 'bytes',
    pull({ byobRequest }) {
      byobRequest.view[0] = ++next;
      byobRequest.respond(1);
    },
  });
}

test('installs all 13 interfaces, once', () => {
  expect([hadStreams, typeof document]).toEqual([false, 'object']);
  jest.isolateModules(() => require('byob-streams/polyfill'));
  expect(Object.keys(ours).filter((name) => globalThis[name] === ours[name])).toHaveLength(13);
  const stream = counting();
  expect(toNative(stream)).toBe(stream);
});

test('reads into a view and into attached memory', async () => {
  const { value } = await counting().getReader({ mode: 'byob' }).read(new Uint8Array(3), { min: 3 });
  expect(value).toEqual(Uint8Array.of(1, 2, 3));
  const view = new Uint8Array(2);
  await new ByteReader(counting()).readInto(view, { min: 2 });
  expect(view).toEqual(Uint8Array.of(1, 2));
});

test('pipes and iterates', async () => {
  const seen = [];
  const double = new TransformStream({ transform: (n, controller) => controller.enqueue(2 * n) });
  for await (const n of ReadableStream.from([1, 2]).pipeThrough(double)) seen.push(n);
  expect(seen).toEqual([2, 4]);
});

test('takes jsdom’s AbortSignal', async () => {
  const stop = new AbortController();
  let signal;
  const destination = new WritableStream({ start: (controller) => void (signal = controller.signal) });
  const piped = new ReadableStream().pipeTo(destination, stop);
  stop.abort('enough');
  await expect(piped).rejects.toBe('enough');
  expect(signal.reason).toBe('enough');
});

test('needs no timer, so fake ones do not stall it', async () => {
  jest.useFakeTimers();
  const seen = [];
  await ReadableStream.from([1, 2]).pipeTo(new WritableStream({ write: (n) => void seen.push(n) }));
  jest.useRealTimers();
  expect(seen).toEqual([1, 2]);
});

test("Jest's mock of fs reaches fromFile", async () => {
  let fromFile;
  let toBytes;
  jest.isolateModules(() => {
    const fs = jest.requireActual('node:fs');
    const refusing = (...args) => args.at(-1)(new Error('mocked'));
    jest.doMock('node:fs', () => ({ ...fs, open: refusing, stat: refusing }));
    ({ fromFile } = require('byob-streams/node'));
    ({ toBytes } = require('byob-streams/bytes'));
  });
  await expect(toBytes(fromFile(__filename))).rejects.toThrow('mocked');
});
