import { PassThrough, Readable, Writable } from 'node:stream';
import { ByteReadable, fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { toNodeDuplex, toNodeReadable, toNodeWritable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { drain, implementations, listeners, manualReadable, settle, webSource } from '../streams.js';

const noop = () => {};

test.each([undefined, null, 1, 'text', {}, noop])('%o is not a stream', async (value) => {
  expect(() => fromNodeReadable(value)).toThrow(/must be a Node Readable/);
  expect(() => fromNodeWritable(value)).toThrow(/must be a Node Writable/);
  expect(() => fromNodeDuplex(value)).toThrow(/must be a Node/);
  expect(() => toNodeReadable(value)).toThrow(/must be a ReadableStream/);
  expect(() => toNodeWritable(value)).toThrow(/must be a WritableStream/);
  expect(() => toNodeDuplex(value)).toThrow(/must be/);
  expect(() => readInto(value, Buffer.alloc(1), 0, 1, noop)).toThrow(/must be a Node Readable/);
  await expect(readInto(value, Buffer.alloc(1))).rejects.toThrow(/must be a Node Readable/);
});

test('a Node stream of the wrong kind, or with bad options, is left alone', () => {
  const [readable, writable, duplex] = [new Readable(), new Writable(), new PassThrough()];
  const before = [readable, writable, duplex].map(listeners);
  expect(() => fromNodeReadable(writable)).toThrow(/Node Readable/);
  expect(() => fromNodeWritable(readable)).toThrow(/Node Writable/);
  expect(() => fromNodeDuplex(readable)).toThrow(/Node Writable/);
  expect(() => fromNodeDuplex(writable)).toThrow(/Node Readable/);
  expect(() => toNodeReadable(readable)).toThrow(/ReadableStream/);
  expect(() => fromNodeDuplex(duplex, { chunkSize: 0 })).toThrow(/`chunkSize` must be a whole number of 1/);
  expect(() => fromNodeDuplex(duplex, { highWaterMark: -1 })).toThrow(/`highWaterMark` must be a whole number/);
  expect(() => fromNodeReadable(readable, 5)).toThrow(/options must be/);
  expect([readable, writable, duplex].map(listeners)).toEqual(before);
});

describe.each(implementations)('%s streams', (_, { ReadableStream, WritableStream }) => {
  test('are refused while locked, and their partners stay unlocked', () => {
    const pair = () => ({ readable: new ReadableStream(), writable: new WritableStream() });
    const [free, locked] = [pair(), pair()];
    locked.readable.getReader();
    locked.writable.getWriter();
    expect(() => toNodeReadable(locked.readable)).toThrow(/readable stream is locked/);
    expect(() => toNodeWritable(locked.writable)).toThrow(/writable stream is locked/);
    expect(() => toNodeDuplex({ ...free, readable: locked.readable })).toThrow(/readable stream is locked/);
    expect(() => toNodeDuplex({ ...free, writable: locked.writable })).toThrow(/writable stream is locked/);
    expect(() => fromNodeReadable(free.readable)).toThrow(/Node Readable/);
    expect([free.readable.locked, free.writable.locked]).toEqual([false, false]);
    toNodeDuplex(free);
    expect([free.readable.locked, free.writable.locked]).toEqual([true, true]);
  });

  test.each([{ highWaterMark: -1 }, { signal: 1 }, 5])(
    'stay unlocked when the options %o are refused',
    async (options) => {
      const pair = { readable: new ReadableStream(), writable: new WritableStream() };
      expect(() => toNodeReadable(pair.readable, options)).toThrow();
      expect(() => toNodeWritable(pair.writable, options)).toThrow();
      expect(() => toNodeDuplex(pair, options)).toThrow();
      await settle();
      expect([pair.readable.locked, pair.writable.locked]).toEqual([false, false]);
    },
  );
});

describe.each([
  ['a Readable', (options) => Readable.from(['abc'], { objectMode: false, ...options })],
  ['a converted stream', (options) => toNodeReadable(webSource(['abc']), options)],
])('readInto on %s', (_, make) => {
  test.each([
    [-1, 1, RangeError, /offset must be a whole number/],
    [0.5, 1, RangeError, /offset must be a whole number/],
    ['0', 1, TypeError, /offset must be a whole number/],
    [0, 0, RangeError, /length must be a whole number of 1/],
    [0, NaN, RangeError, /length must be a whole number/],
    [0, 5, RangeError, /read 5 bytes at offset 0: the buffer holds 4/],
    [4, 1, RangeError, /read 1 bytes at offset 4: the buffer holds 4/],
  ])('refuses the offset %o with the length %o, and loses nothing', async (offset, length, Type, message) => {
    const readable = make();
    expect(() => readInto(readable, Buffer.alloc(4), offset, length, noop)).toThrow(Type);
    await expect(readInto(readable, Buffer.alloc(4), offset, length)).rejects.toThrow(message);
    expect(await drain(readable)).toEqual({ text: 'abc' });
  });

  test('refuses what is not a buffer or a callback', async () => {
    for (const buffer of [undefined, [0], new ArrayBuffer(4)]) {
      await expect(readInto(make(), buffer)).rejects.toThrow(/buffer must be a Buffer/);
    }
    expect(() => readInto(make(), Buffer.alloc(1), 0, 1, 'no')).toThrow(/callback must be a function/);
  });

  test('refuses object mode and an encoding', async () => {
    await expect(readInto(make({ objectMode: true }), Buffer.alloc(1))).rejects.toThrow(/object mode/);
    await expect(readInto(make({ encoding: 'utf8' }), Buffer.alloc(1))).rejects.toThrow(/has an encoding/);
  });
});

test('an encoding set while readInto waits fails the call, and the text stays', async () => {
  const readable = manualReadable();
  const call = readInto(readable, Buffer.alloc(4));
  readable.setEncoding('utf8').push('text');
  await expect(call).rejects.toThrow(/has an encoding/);
  expect(readable.read()).toBe('text');
});

test('a ByteReadable checks its option and its callback', () => {
  expect(() => new ByteReadable({ readInto: 1 })).toThrow(/`readInto` must be a function/);
  expect(() => new ByteReadable().readInto(Buffer.alloc(1), 0, 1)).toThrow(/callback must be a function/);
});
