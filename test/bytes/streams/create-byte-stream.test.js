import { once } from 'node:events';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { WritableStream } from 'byob-streams';
import { ByteReader, createByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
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

  test.each([
    ['throws', (signal) => signal.throwIfAborted()],
    ['reports the end', () => 0],
    ['has bytes after all', () => 1],
  ])('a cancel aborts the signal at once, and finishes when the fill that waited %s', async (_, finish) => {
    const log = [];
    async function readInto(view, { signal }) {
      signal.addEventListener('abort', () => log.push(`aborted: ${signal.reason}`));
      await once(signal, 'abort');
      return finish(signal);
    }
    const { reader, read } = open(createByteStream({ readInto, close: (why) => void log.push(`closed: ${why}`) }));
    const text = read();
    const canceled = reader.cancel('why');
    expect(log).toEqual(['aborted: why']);
    await Promise.all([canceled, text]);
    expect([await read(), log]).toEqual(['', ['aborted: why', 'closed: why']]);
  });

  test.each([null, Promise.resolve(null)])('takes null for the end (%#)', async (end) => {
    const { stream, closes } = slowSource({ readInto: () => end });
    expect([await open(stream).read(), closes]).toEqual(['', [undefined]]);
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

describe('the signal', () => {
  const silent = async (view, { signal }) => (await once(signal, 'abort'), 0);

  test('lets a pipe from a silent source time out', async () => {
    const { stream, closes } = slowSource({ readInto: silent });
    const piped = stream.pipeTo(new WritableStream(), { signal: AbortSignal.timeout(1) });
    await expect(piped).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(closes).toMatchObject([{ name: 'TimeoutError' }]);
  });

  test('does not abort when a call is aborted, at a release, at the end or at a failure', async () => {
    for (const finish of [({ resolve }) => resolve(0), ({ reject }) => reject(boom)]) {
      const fill = gate();
      let signal;
      const stream = createByteStream({ readInto: (view, options) => (({ signal } = options), fill.promise) });
      const reader = new ByteReader(stream);
      await expect(reader.readLine({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({ name: 'TimeoutError' });
      reader.releaseLock();
      finish(fill);
      await errorOf(toText(stream));
      expect(signal.aborted).toBe(false);
    }
  });

  test('is made only when it is asked for, and has aborted if that is after the cancel', async () => {
    const made = vi.spyOn(globalThis, 'AbortController');
    onTestFinished(() => made.mockRestore());
    let kept;
    const reader = new ByteReader(createByteStream({ readInto: (view, options) => ((kept = options), 1) }));
    await reader.readExactly(3);
    await reader.cancel(boom);
    expect(made).not.toHaveBeenCalled();
    made.mockRestore();
    expect([kept.signal.reason, { ...kept }.signal === kept.signal]).toEqual([boom, true]);
  });

  test('does no harm to functions that have a second parameter of their own', async () => {
    const path = new URL(import.meta.url);
    const fd = openSync(path);
    const file = createByteStream({ readInto: readSync.bind(null, fd), close: () => closeSync(fd) });
    expect(await toText(file)).toBe(readFileSync(path, 'utf8'));
    const word = Buffer.from('ab');
    const repeated = new ByteReader(createByteStream({ readInto: word.copy.bind(word) }));
    expect(latin1(await repeated.readExactly(4))).toBe('abab');
  });

  test('ends the wait of a ByteReader that serves as the source', async () => {
    const inner = slowSource();
    const source = new ByteReader(inner.stream);
    const reader = new ByteReader(createByteStream(source));
    const line = reader.readLine();
    await reader.cancel();
    inner.answer('kept\n');
    expect([await line, await source.readLine()]).toEqual([null, 'kept']);
  });
});

describe('skip', () => {
  /** Each of its `size` bytes is its offset modulo 251. It gives four bytes a read, and skips at most `step`. */
  function counting(size, wrap = (count) => count, step = Infinity) {
    const log = [];
    let position = 0;
    const stream = createByteStream({
      readInto(view) {
        const count = Math.min(4, view.length, size - position);
        for (let index = 0; index < count; index++) view[index] = position++ % 251;
        log.push('read');
        return count;
      },
      skip(length) {
        const count = Math.min(length, step, size - position);
        position += count;
        log.push(length);
        return wrap(count);
      },
      close: (reason) => void log.push(`closed: ${reason}`),
    });
    return { log, stream, reader: new ByteReader(stream) };
  }

  describe.each([
    ['at once', (count) => count],
    ['later', async (count) => count],
  ])('that answers %s', (_, wrap) => {
    test('is asked for what has not been read, until all is skipped', async () => {
      const { reader, log } = counting(2 ** 41, wrap, 2 ** 39);
      await reader.readExactly(1);
      expect(await reader.skip(2 ** 40)).toBe(2 ** 40);
      expect([...(await reader.readExactly(1))]).toEqual([(2 ** 40 + 1) % 251]);
      expect(log).toEqual(['read', 2 ** 40 - 3, 2 ** 39 - 3, 'read']);
    });

    test('ends the stream with 0', async () => {
      const { reader, log } = counting(10, wrap);
      expect([await reader.skip(25), await reader.skip(1)]).toEqual([10, 0]);
      expect(log).toEqual([25, 15, 'closed: undefined']);
    });

    test('passes a body that was cancelled', async () => {
      const { reader, log } = counting(2000, wrap);
      await reader.take(1000).cancel();
      expect([[...(await reader.readExactly(1))], log]).toEqual([[1000 % 251], [1000, 'read']]);
    });
  });

  test('is not used by a skip that can be aborted', async () => {
    const { reader, log } = counting(100);
    expect([await reader.skip(8, { signal: new AbortController().signal }), log]).toEqual([8, ['read', 'read']]);
  });

  test('is waited for by a cancel', async () => {
    const answer = gate();
    const { reader, log } = counting(100, (count) => answer.promise.then(() => count));
    const skipped = reader.skip(50);
    const canceled = reader.cancel('why');
    expect([await skipped, await stateOf(canceled), log]).toEqual([0, 'pending', [50]]);
    answer.resolve();
    await canceled;
    expect(log).toEqual([50, 'closed: why']);
  });

  test.each([
    [0, 50],
    [10, 60],
    [70, 70],
  ])('that is in flight at a release leaves a reader that skips %i at byte %i', async (length, offset) => {
    const answer = gate();
    const { reader, stream } = counting(100, (count) => answer.promise.then(() => count));
    const first = errorOf(reader.skip(50));
    reader.releaseLock();
    const next = new ByteReader(stream);
    const results = Promise.all([first, next.skip(length), next.readExactly(1)]);
    answer.resolve();
    expect(await results).toEqual([expect.stringMatching(/released/), length, Uint8Array.of(offset)]);
  });

  test.each([
    [throwing(boom), /boom/],
    [() => Promise.reject(boom), /boom/],
    [(count) => count + 1, /RangeError: Cannot skip: the source reports 6 bytes, but was asked for 5/],
    [() => undefined, /TypeError: The result of the source's `skip` must be a whole number/],
  ])('fails the stream, and closes the source, if it fails or miscounts (%#)', async (wrap, message) => {
    const { reader, log } = counting(100, wrap);
    expect(await errorOf(reader.skip(5))).toMatch(message);
    expect(log).toEqual([5, expect.stringMatching(message)]);
  });

  test('is ignored unless it is a function', async () => {
    expect(await new ByteReader(createByteStream({ skip: 3, readInto: () => 1 })).skip(5)).toBe(5);
  });
});
