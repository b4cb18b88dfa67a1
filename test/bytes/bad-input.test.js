import { ReadableStream } from 'byob-streams';
import { ByteReader, createByteStream, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { errorOf, readerOf, utf8 } from './sources.js';

function detached(Type = Uint8Array) {
  const view = new Type(new ArrayBuffer(8));
  structuredClone(view.buffer, { transfer: [view.buffer] });
  return view;
}

const SYNCHRONOUS = ['tryReadInto', 'take', 'unshift'];
const view = new Uint8Array(4);
const cases = [
  ...['readInto', 'tryReadInto'].flatMap((method) => [
    [method, 'an empty view', [new Uint8Array()], /^TypeError.*empty/],
    [method, 'a detached view', [detached()], /^TypeError.*detached/],
    [method, 'a detached DataView', [detached(DataView)], /^TypeError.*detached/],
    [method, 'an ArrayBuffer', [new ArrayBuffer(4)], /^TypeError.*must be a typed array or a DataView/],
    [method, 'nothing', [], /^TypeError.*but is undefined/],
  ]),
  ...['readExactly', 'peek', 'skip', 'take'].flatMap((method) => [
    ...[-1, 1.5, NaN, Infinity, 2 ** 53].map((n) => [method, n, [n], RegExp(`^RangeError.*whole number.*is ${n}`)]),
    ...['2', 2n, null, undefined].map((n) => [method, `the ${typeof n} ${n}`, [n], /^TypeError.*length must be/]),
  ]),
  ...[0, -1, 1.5, 5].map((min) => ['readInto', `a min of ${min}`, [view, { min }], /^RangeError.*`min`/]),
  ['readInto', 'a number for options', [view, 2], /^TypeError.*options/],
  ['readLine', 'a controller for a signal', [{ signal: new AbortController() }], /^TypeError.*AbortSignal/],
  ['readUntil', 'an empty string', [''], /^TypeError.*delimiter.*empty/],
  ['readUntil', 'empty bytes', [new Uint8Array()], /^TypeError.*delimiter.*empty/],
  ['readUntil', 'a number', [10], /^TypeError.*delimiter.*but is 10/],
  ['readUntil', 'nothing', [], /^TypeError.*delimiter.*but is undefined/],
  ['unshift', 'a string', ['a'], /^TypeError.*unshift must be a typed array/],
  ['unshift', 'detached bytes', [detached()], /^TypeError.*detached/],
];

test.each(cases)('%s refuses %s, and reads on', async (method, _, args, message) => {
  const reader = readerOf('abc');
  await reader.ready();
  const call = () => reader[method](...args);
  if (SYNCHRONOUS.includes(method)) expect(call).toThrow();
  expect(await errorOf(SYNCHRONOUS.includes(method) ? call : call())).toMatch(message);
  expect(await reader.readLine()).toBe('abc');
});

test.each(
  Object.entries({
    readInto: view,
    ready: undefined,
    tryReadInto: view,
    readExactly: 1,
    peek: 1,
    skip: 1,
    readUntil: 'b',
    readLine: undefined,
    take: 1,
    unshift: view,
    cancel: undefined,
  }),
)('%s refuses a released reader', async (method, argument) => {
  const reader = readerOf('abc');
  await reader.ready();
  reader.releaseLock();
  expect(await errorOf(() => reader[method](argument))).toMatch(/^TypeError.*released/);
});

describe('new ByteReader', () => {
  test.each([undefined, 'text', view, {}])(
    'refuses a source that is no stream or iterable of chunks (%#)',
    (source) => {
      expect(() => new ByteReader(source)).toThrow(/The source must be a readable stream or an iterable/);
    },
  );

  test('refuses a locked stream', () => {
    const stream = toByteStream([]);
    new ByteReader(stream);
    expect(() => new ByteReader(stream)).toThrow(/locked/);
  });

  test.each([-1, 0.5, NaN, '1', null])('refuses a maxBytes of %j, and takes no lock', async (maxBytes) => {
    const stream = toByteStream([]);
    expect(() => new ByteReader(stream, { maxBytes })).toThrow(/`maxBytes`/);
    await expect(toBytes(stream, { maxBytes })).rejects.toThrow(/`maxBytes`/);
    expect(stream.locked).toBe(false);
  });
});

describe('createByteStream', () => {
  test.each([
    [[], /`readInto` must be a function/],
    [[{ read() {} }], /`readInto` must be a function/],
    [[{ readInto() {}, close: 1 }], /`close`/],
    [[{ readInto() {}, start: 1 }], /`start`/],
    [[{ readInto() {} }, { chunkSize: 0 }], /`chunkSize`/],
  ])('refuses the arguments %j', (args, message) => {
    expect(() => createByteStream(...args)).toThrow(message);
  });

  test.each([
    ['too many bytes', (view) => view.length + 1, /^RangeError.*reports 5 bytes.*holds 4/],
    ['too many bytes later', async (view) => view.length + 1, /^RangeError.*reports 5 bytes.*holds 4/],
    ['a negative count', () => -1, /^RangeError.*result.*-1/],
    ['a fraction', () => 0.5, /^RangeError.*result.*0\.5/],
    ['nothing', () => {}, /^TypeError.*result.*undefined/],
    ['an object', async () => ({ bytesRead: 1 }), /^TypeError.*result.*an object/],
    ['a transferred view', ({ buffer }) => (structuredClone(buffer, { transfer: [buffer] }), 1), /detached/],
  ])('fails every kind of read, and closes, if the source answers with %s', async (_, readInto, message) => {
    for (const read of [
      (stream) => stream.getReader().read(),
      (stream) => stream.getReader({ mode: 'byob' }).read(new Uint8Array(4)),
      (stream) => new ByteReader(stream).readInto(new Uint8Array(4)),
      (stream) => new ByteReader(stream).readLine(),
    ]) {
      const closes = [];
      const stream = createByteStream({ readInto, close: (why) => void closes.push(String(why)) }, { chunkSize: 4 });
      expect(await errorOf(read(stream))).toMatch(message);
      expect(closes).toEqual([expect.stringMatching(message)]);
    }
  });
});

describe.each([toByteStream, toBytes, toText].map((convert) => [convert.name, convert]))('%s', (_, convert) => {
  test.each([[undefined], ['text'], [{}], [view], [new ArrayBuffer(1)]])('refuses the source %j', async (source) => {
    expect(await errorOf(() => convert(source))).toMatch(/^TypeError.*must be a readable stream or an iterable/);
  });

  test.each([ReadableStream, globalThis.ReadableStream])('refuses a locked stream (%#)', async (Stream) => {
    for (const stream of [new Stream(), new Stream({ type: 'bytes' })]) {
      stream.getReader();
      expect(await errorOf(() => convert(stream))).toMatch(/^TypeError.*locked/);
    }
  });
});

test.each([
  ['a string', 'text', /^TypeError: A chunk must be bytes.*the string "text"/],
  ['an array', [1], /^TypeError: A chunk must be bytes/],
  ['null', null, /^TypeError: A chunk must be bytes.*null/],
  ['a detached view', detached(), /^TypeError.*detached/],
  ['a detached buffer', detached().buffer, /^TypeError.*detached/],
])('a chunk that is %s fails the stream after the good ones, and cancels its source', async (_, chunk, message) => {
  const chunks = [utf8('ab'), chunk];
  let reason;
  const source = new ReadableStream({ pull: (c) => c.enqueue(chunks.shift()), cancel: (why) => void (reason = why) });
  const reader = new ByteReader(toByteStream(source));
  expect(await errorOf(reader.peek(3))).toMatch(message);
  expect(String(reason)).toMatch(message);
  expect(await reader.readExactly(2)).toEqual(utf8('ab'));
});

test('toText refuses an unknown encoding before it reads', async () => {
  const stream = toByteStream([utf8('a')]);
  expect(await errorOf(toText(stream, { encoding: 'ansi' }))).toMatch(/^RangeError.*`encoding`.*"ansi"/);
  expect(await toText(stream)).toBe('a');
});
