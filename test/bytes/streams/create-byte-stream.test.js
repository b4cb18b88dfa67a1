import { WritableStream } from 'byob-streams';
import { ByteReader, createByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { bytesOf, chunksOf, gate, idle, settleOrder, stateOf, throwing } from '../../support/probes.js';
import { boom, cut, errorOf, latin1, slowSource, SOURCES, utf8 } from '../sources.js';

/** Each locks a stream. `read` resolves to the next text, which is empty at the end. */
const READERS = {
  'a default reader'(stream) {
    const reader = stream.getReader();
    return { reader, read: async () => latin1((await reader.read()).value ?? []) };
  },
  'a BYOB reader'(stream) {
    const reader = stream.getReader({ mode: 'byob' });
    return { reader, read: async () => latin1((await reader.read(new Uint8Array(8))).value ?? []) };
  },
  readInto(stream) {
    const reader = new ByteReader(stream);
    return { reader, read: async (view = new Uint8Array(8)) => latin1(view.subarray(0, await reader.readInto(view))) };
  },
};

describe.each(Object.entries(READERS))('with %s', (_, open) => {
  test('reads on demand, one fill at a time, and ends every read that waits', async () => {
    const { stream, fills, closes, answer } = slowSource();
    const { reader, read } = open(stream);
    await idle();
    expect(fills.length).toBe(0);
    const reads = [read(), read(), read(), read()];
    for (const [index, text] of ['ab', 'c', ''].entries()) {
      await idle();
      expect(fills.length).toBe(index + 1);
      answer(text);
    }
    expect(await Promise.all([...reads, read()])).toEqual(['ab', 'c', '', '', '']);
    await reader.cancel('late');
    expect([fills.length, closes]).toEqual([3, [undefined]]);
  });

  test('waits for start', async () => {
    const start = gate();
    const { stream, fills, answer } = slowSource({ start: () => start.promise });
    const text = open(stream).read();
    await idle();
    expect(fills.length).toBe(0);
    start.resolve();
    await idle();
    answer('a');
    expect(await text).toBe('a');
  });

  test.each([
    ['start throws', { start: throwing(boom) }],
    ['start rejects', { start: () => Promise.reject(boom) }],
    ['readInto throws', { readInto: throwing(boom) }],
    ['readInto rejects', { readInto: () => Promise.reject(boom) }],
  ])('fails, and closes once with the error, if %s', async (_, source) => {
    const { stream, closes } = slowSource(source);
    const { reader, read } = open(stream);
    expect((await Promise.allSettled([read(), read()])).map(({ reason }) => reason)).toEqual([boom, boom]);
    await expect(reader.cancel()).rejects.toBe(boom);
    expect(closes).toEqual([boom]);
  });

  test('reports the end only after close, and fails if that does', async () => {
    const close = gate();
    const text = open(createByteStream({ readInto: () => 0, close: () => close.promise })).read();
    expect(await stateOf(text)).toBe('pending');
    close.reject(boom);
    await expect(text).rejects.toBe(boom);
  });

  test("prefers a read's error to that of close", async () => {
    const stream = createByteStream({ readInto: throwing(boom), close: throwing(new Error('second')) });
    await expect(open(stream).read()).rejects.toBe(boom);
  });

  test.each([
    ['bytes', (source) => source.answer('a')],
    ['the end', (source) => source.answer('')],
    ['an error', (source) => source.fail(boom)],
  ])('closes after a cancel only when the fill in flight gives %s', async (_, finish) => {
    const source = slowSource();
    const { reader, read } = open(source.stream);
    const text = read();
    await idle();
    const canceled = reader.cancel('why');
    expect([await stateOf(canceled), source.closes]).toEqual(['pending', []]);
    finish(source);
    expect([await text, await canceled, source.closes, source.fills.length]).toEqual(['', undefined, ['why'], 1]);
  });

  test('closes once if it is cancelled while it closes', async () => {
    const close = gate();
    let closes = 0;
    const { reader, read } = open(createByteStream({ readInto: () => 0, close: () => (closes++, close.promise) }));
    const text = read();
    await idle();
    const canceled = reader.cancel();
    expect(await stateOf(canceled)).toBe('pending');
    close.resolve();
    expect([await text, await canceled, closes]).toEqual(['', undefined, 1]);
  });

  test('may be cancelled from inside readInto', async () => {
    const log = [];
    const source = { readInto: () => (reader.cancel('why'), log.push('filled')), close: (why) => void log.push(why) };
    const { reader, read } = open(createByteStream(source));
    expect(await read()).toBe('');
    expect(log).toEqual(['filled', 'why']);
  });

  test.each(Object.entries(READERS))('hands a fill in flight on to %s', async (_, openNext) => {
    const { stream, answer, fills } = slowSource();
    const { reader, read } = open(stream);
    const first = errorOf(read());
    await idle();
    reader.releaseLock();
    const second = openNext(stream).read();
    answer('ab');
    expect([await first, await second, fills.length]).toEqual([expect.stringMatching(/released/), 'ab', 1]);
  });
});

test('closes after start if it is cancelled before, and never reads', async () => {
  const start = gate();
  const { stream, closes, fills } = slowSource({ start: () => start.promise });
  const canceled = stream.cancel('why');
  expect([await settleOrder({ canceled }), closes]).toEqual([[], []]);
  start.resolve();
  await canceled;
  expect([closes, fills]).toEqual([['why'], []]);
});

test('cancel rejects if close does', async () => {
  await expect(createByteStream({ readInto: () => 1, close: throwing(boom) }).cancel()).rejects.toBe(boom);
});

test('calls the methods on the source', async () => {
  const seen = [];
  function note() {
    seen.push(this === source);
    return 0;
  }
  const source = { start: note, readInto: note, close: note };
  await chunksOf(createByteStream(source));
  expect(seen).toEqual([true, true, true]);
});

test("gives the source the caller's own memory, and only the part that is empty", async () => {
  const { stream, fills, answer } = slowSource();
  const memory = new SharedArrayBuffer(16);
  const read = new ByteReader(stream).readInto(new Uint32Array(memory, 4, 2), { min: 8 });
  answer('abc');
  await idle();
  answer('defgh');
  expect(await read).toBe(8);
  const places = fills.map(({ view }) => [view.constructor, view.buffer === memory, view.byteOffset, view.length]);
  expect(places).toEqual([
    [Uint8Array, true, 4, 8],
    [Uint8Array, true, 7, 5],
  ]);
});

test.each([
  [undefined, 65536],
  [{ chunkSize: 3 }, 3],
])('with the options %j, a default read offers %i bytes', (options, length) => {
  const { stream, fills } = slowSource({}, options);
  stream.getReader().read();
  expect(fills[0].view.length).toBe(length);
});

test('a view that the source keeps does not reach a chunk that was handed out', async () => {
  const { stream, fills, answer } = slowSource({}, { chunkSize: 2 });
  const reader = stream.getReader();
  const chunks = [];
  for (const text of ['ab', 'c', 'de']) {
    const read = reader.read();
    answer(text);
    chunks.push((await read).value);
  }
  for (const { view } of fills) if (view.length > 0) view.fill(0);
  expect(chunks.map(({ buffer }) => latin1(buffer))).toEqual(['ab', 'c', 'de']);
});

test('a BYOB read with min gets the tail at the end, and before an error', async () => {
  const read = (failure) => SOURCES.createByteStream([utf8('abc')], failure).getReader({ mode: 'byob' });
  expect(await read().read(new Uint8Array(8), { min: 8 })).toEqual({ value: utf8('abc'), done: true });
  const failing = read(boom);
  expect(await failing.read(new Uint8Array(8), { min: 8 })).toEqual({ value: utf8('abc'), done: false });
  await expect(failing.read(new Uint8Array(8))).rejects.toBe(boom);
});

test('a BYOB read gets whole elements, and then an error for half of one', async () => {
  const reader = SOURCES.createByteStream(cut(utf8('abc'), [1])).getReader({ mode: 'byob' });
  expect(bytesOf((await reader.read(new Uint16Array(4), { min: 4 })).value)).toEqual([97, 98]);
  await expect(reader.read(new Uint16Array(4))).rejects.toThrow(/middle of one/);
});

test('pipes to a sink that keeps its chunks, and tees', async () => {
  const text = Array.from({ length: 40_000 }, (_, index) => index).join();
  const make = () => SOURCES.createByteStream(cut(utf8(text), [65536, 5000, 3]));
  const kept = [];
  await make().pipeTo(new WritableStream({ write: (chunk) => void kept.push(chunk) }));
  expect(kept.map(latin1).join('')).toBe(text);
  const branches = make().tee();
  expect(await Promise.all(branches.map((branch) => toText(branch)))).toEqual([text, text]);
});
