import { ReadableStream, ReadableStreamDefaultController, ReadableStreamDefaultReader } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { chunksOf, gate, idle, probeBytes, probeSource, settleOrder, stateOf, throwing } from '../support/probes.js';

const boom = new Error('boom');
const END = { done: true, value: undefined };

describe('a source', () => {
  test('is started at once and pulled later, with itself as `this` and one controller', async () => {
    const calls = [];
    const note = (name) =>
      function (...args) {
        calls.push({ name, self: this, args });
      };
    const source = { start: note('start'), pull: note('pull'), cancel: note('cancel') };
    const stream = new ReadableStream(source);
    expect(calls).toHaveLength(1);
    await idle();
    await stream.cancel('why');
    const [controller] = calls[0].args;
    expect(controller).toBeInstanceOf(ReadableStreamDefaultController);
    expect(calls.map(({ name, self, args }) => [name, self === source, args.length])).toEqual([
      ['start', true, 1],
      ['pull', true, 1],
      ['cancel', true, 1],
    ]);
    expect(calls[1].args[0]).toBe(controller);
    expect(calls[2].args).toEqual(['why']);
  });

  test('keeps the methods it had at construction', async () => {
    const source = { pull: (controller) => controller.enqueue('first') };
    const stream = new ReadableStream(source);
    source.pull = (controller) => controller.enqueue('second');
    expect((await stream.getReader().read()).value).toBe('first');
  });

  test('is pulled until the queue reaches the high-water mark, and again for each read', async () => {
    const { stream, controller, calls } = probeSource({ pull: (c) => c.enqueue('x') }, { highWaterMark: 3 });
    await idle();
    expect([calls.length, controller.desiredSize]).toEqual([3, 0]);
    stream.getReader().read();
    expect(calls).toHaveLength(4);
  });

  test('has a high-water mark of one by default', () => {
    expect(probeSource().controller.desiredSize).toBe(1);
  });
});

// These rules are the same for both kinds of readable stream.
describe.each([
  ['value stream', probeSource],
  ['byte stream', probeBytes],
])('a %s', (_, probe) => {
  const chunk = (byte) => Uint8Array.of(byte);

  test('throws what start() throws', () => {
    expect(() => probe({ start: throwing(boom) })).toThrow(boom);
  });

  test('is not pulled before start() has finished', async () => {
    const start = gate();
    const { stream, calls } = probe({ start: () => start.promise });
    stream.getReader().read();
    await idle();
    expect(calls).toEqual([]);
    start.resolve();
    await idle();
    expect(calls).toEqual(['pull']);
  });

  test('is pulled only for a waiting read when the high-water mark is zero', async () => {
    const { stream, calls } = probe({}, { highWaterMark: 0 });
    const reader = stream.getReader();
    await idle();
    expect(calls).toEqual([]);
    reader.read();
    expect(calls).toEqual(['pull']);
    await idle();
    expect(calls).toEqual(['pull']);
  });

  test('merges the demand that arises during a pull into one more pull', async () => {
    const pull = gate();
    const { stream, calls } = probe({ pull: () => pull.promise }, { highWaterMark: 0 });
    const reader = stream.getReader();
    await idle();
    for (let i = 0; i < 4; i++) reader.read();
    await idle();
    expect(calls).toHaveLength(1);
    pull.resolve();
    await idle();
    expect(calls).toHaveLength(2);
  });

  test('is pulled after an enqueue that leaves room', async () => {
    const { controller, calls } = probe({}, { highWaterMark: 2 });
    await idle();
    controller.enqueue(chunk(1));
    expect(calls).toHaveLength(2);
    await idle();
    controller.enqueue(chunk(2));
    expect(calls).toHaveLength(2);
  });

  test.each([
    ['start() rejects', { start: () => Promise.reject(boom) }],
    ['pull() throws', { pull: throwing(boom) }],
    ['pull() rejects', { pull: () => Promise.reject(boom) }],
    ['pull() returns a thenable that rejects', { pull: () => ({ then: (_, reject) => reject(boom) }) }],
  ])('errors when %s', async (_, source) => {
    const reader = probe(source).stream.getReader();
    await expect(reader.read()).rejects.toBe(boom);
    await expect(reader.closed).rejects.toBe(boom);
  });

  test('serves waiting reads in order', async () => {
    const { stream, controller } = probe();
    const reader = stream.getReader();
    const reads = [reader.read(), reader.read(), reader.read()];
    controller.enqueue(chunk(1));
    controller.enqueue(chunk(2));
    controller.close();
    expect(await Promise.all(reads)).toStrictEqual([
      { done: false, value: chunk(1) },
      { done: false, value: chunk(2) },
      END,
    ]);
  });

  test('closes once its queue has drained, and pulls no more', async () => {
    const { stream, controller, calls } = probe({}, { highWaterMark: 5 });
    controller.enqueue(chunk(1));
    controller.enqueue(chunk(2));
    controller.close();
    const reader = stream.getReader();
    await reader.read();
    expect(await stateOf(reader.closed)).toBe('pending');
    expect(controller.desiredSize).toBe(4);
    expect(await reader.read()).toEqual({ done: false, value: chunk(2) });
    expect(await stateOf(reader.closed)).toEqual({ value: undefined });
    expect(controller.desiredSize).toBe(0);
    expect(await reader.read()).toStrictEqual(END);
    expect(calls).toEqual([]);
  });

  test.each([
    ['close()', ({ controller }) => controller.close()],
    ['close() with chunks queued', ({ controller }) => (controller.enqueue(chunk(1)), controller.close())],
    ['error()', ({ controller }) => controller.error(boom)],
    ['cancel()', ({ stream }) => stream.cancel()],
  ])('refuses enqueue() and close() after %s', (_, end) => {
    const source = probe();
    end(source);
    expect(() => source.controller.enqueue(chunk(2))).toThrow(TypeError);
    expect(() => source.controller.close()).toThrow(TypeError);
  });

  test('drops its queue on an error, and keeps the first error', async () => {
    const { stream, controller } = probe();
    controller.enqueue(chunk(1));
    controller.close();
    controller.error(boom);
    controller.error(new Error('later'));
    expect(controller.desiredSize).toBe(null);
    await expect(stream.cancel()).rejects.toBe(boom);
    await expect(stream.getReader().read()).rejects.toBe(boom);
  });

  test('can be errored with undefined', async () => {
    const { stream, controller } = probe();
    controller.error();
    expect(await stateOf(stream.getReader().read())).toStrictEqual({ reason: undefined });
  });

  test('ignores error() once closed', async () => {
    const { stream, controller } = probe();
    controller.close();
    controller.error(boom);
    expect(await chunksOf(stream)).toEqual([]);
  });

  test.each(['close', 'error'])('settles `closed` before the waiting reads on %s()', async (method) => {
    const { stream, controller } = probe();
    const reader = stream.getReader();
    const order = settleOrder({ first: reader.read(), second: reader.read(), closed: reader.closed });
    controller[method]();
    expect(await order).toEqual(['closed', 'first', 'second']);
  });

  describe('cancel()', () => {
    test('closes at once, drops the queue, and waits for the source', async () => {
      const cancel = gate();
      const { stream, controller, calls } = probe({ cancel: () => cancel.promise });
      controller.enqueue(chunk(1));
      const cancelled = stream.cancel('why');
      expect(calls).toEqual([['cancel', 'why']]);
      expect(await chunksOf(stream)).toEqual([]);
      expect(await stateOf(cancelled)).toBe('pending');
      cancel.resolve('not passed on');
      expect(await cancelled).toBe(undefined);
    });

    test('ends waiting reads, keeps the lock, and reaches the source once', async () => {
      const { stream, calls } = probe();
      const reader = stream.getReader();
      const read = reader.read();
      await Promise.all([reader.cancel('first'), reader.cancel('second')]);
      expect(await read).toStrictEqual(END);
      expect(stream.locked).toBe(true);
      expect(calls).toEqual([['cancel', 'first']]);
    });

    test('reaches a source that has called close() while chunks remain', async () => {
      const { stream, controller, calls } = probe();
      controller.enqueue(chunk(1));
      controller.close();
      await stream.cancel('why');
      expect(calls).toEqual([['cancel', 'why']]);
    });

    test('rejects with what the source throws, and leaves the stream closed', async () => {
      const { stream } = probe({ cancel: throwing(boom) });
      await expect(stream.cancel()).rejects.toBe(boom);
      expect(await chunksOf(stream)).toEqual([]);
    });

    test('is refused while the stream is locked', async () => {
      const { stream, calls } = probe({}, { highWaterMark: 0 });
      stream.getReader();
      await expect(stream.cancel()).rejects.toThrow(TypeError);
      expect(calls).toEqual([]);
    });
  });

  describe('with a default reader', () => {
    test('takes one reader at a time', () => {
      const { stream } = probe();
      const first = new ReadableStreamDefaultReader(stream);
      expect(() => stream.getReader()).toThrow(TypeError);
      expect(() => new ReadableStreamDefaultReader(stream)).toThrow(TypeError);
      first.releaseLock();
      expect(stream.locked).toBe(false);
      expect(stream.getReader()).toBeInstanceOf(ReadableStreamDefaultReader);
      first.releaseLock();
      expect(stream.locked).toBe(true);
    });

    test('rejects waiting reads on release, and keeps later chunks for the next reader', async () => {
      const { stream, controller } = probe();
      const reader = stream.getReader();
      const { closed } = reader;
      const read = reader.read();
      const order = settleOrder({ read, closed });
      reader.releaseLock();
      controller.enqueue(chunk(1));
      expect(await order).toEqual(['closed', 'read']);
      expect(reader.closed).toBe(closed);
      for (const promise of [read, closed, reader.read(), reader.cancel()]) {
        await expect(promise).rejects.toThrow(TypeError);
      }
      expect((await stream.getReader().read()).value).toEqual(chunk(1));
    });

    test.each([
      ['close', { value: undefined }],
      ['error', { reason: boom }],
    ])('replaces `closed` on a release after %s()', async (method, state) => {
      const { stream, controller } = probe();
      controller[method](boom);
      const reader = stream.getReader();
      const { closed } = reader;
      expect(reader.closed).toBe(closed);
      reader.releaseLock();
      expect(await stateOf(closed)).toEqual(state);
      await expect(reader.closed).rejects.toThrow(TypeError);
    });

    test('gives a released reader no news of the stream', async () => {
      const { stream, controller } = probe();
      const reader = stream.getReader();
      reader.releaseLock();
      const next = stream.getReader();
      controller.close();
      await expect(reader.closed).rejects.toThrow(TypeError);
      expect(await stateOf(next.closed)).toEqual({ value: undefined });
    });
  });
});

describe('the queue of a value stream', () => {
  test('passes any value on untouched', async () => {
    const values = [undefined, null, NaN, '', Symbol(), {}, Promise.resolve(), Uint8Array.of(1)];
    const { stream, controller } = probeSource();
    for (const value of values) controller.enqueue(value);
    controller.close();
    const chunks = await chunksOf(stream);
    expect(chunks).toHaveLength(values.length);
    chunks.forEach((chunk, index) => expect(chunk).toBe(values[index]));
  });

  test('keeps order and sizes while it grows, wraps and shrinks', async () => {
    const { stream, controller } = probeSource({}, { highWaterMark: 0, size: (n) => n % 7 });
    const reader = stream.getReader();
    let [written, read, size] = [0, 0, 0];
    for (const change of [3, -2, 7, -5, 40, -30, 5000, -5010, 20_000, -20_003, 2, -2]) {
      for (let i = 0; i < change; i++, size += written++ % 7) controller.enqueue(written);
      for (let i = 0; i > change; i--, size -= read++ % 7) {
        const { value } = await reader.read();
        if (value !== read) expect(value).toBe(read);
      }
      expect(controller.desiredSize).toBe(0 - size);
    }
  });

  test('does not measure a chunk that goes straight to a read', async () => {
    const { stream, controller } = probeSource({}, { size: throwing(boom) });
    const read = stream.getReader().read();
    controller.enqueue('x');
    expect((await read).value).toBe('x');
  });

  test('calls size() without `this` and converts its result to a number', () => {
    const calls = [];
    function size(...args) {
      calls.push([this, ...args]);
      return '2.5';
    }
    const { controller } = probeSource({}, { highWaterMark: 10, size });
    controller.enqueue('x');
    expect([calls, controller.desiredSize]).toEqual([[[undefined, 'x']], 7.5]);
  });

  test.each([
    [-1, RangeError],
    [NaN, RangeError],
    [Infinity, RangeError],
    [undefined, RangeError],
    [1n, TypeError],
  ])('errors the stream on a size of %s', async (size, type) => {
    const { stream, controller } = probeSource({}, { size: () => size });
    expect(() => controller.enqueue('x')).toThrow(type);
    await expect(stream.getReader().closed).rejects.toThrow(type);
  });

  test('errors the stream with what size() throws', async () => {
    const { stream, controller } = probeSource({}, { size: throwing(boom) });
    expect(() => controller.enqueue('x')).toThrow(boom);
    await expect(stream.getReader().closed).rejects.toBe(boom);
  });

  test('sums sizes as doubles and never lets the total go below zero', async () => {
    const { stream, controller } = probeSource({}, { highWaterMark: 0, size: (n) => n });
    controller.enqueue(2 ** 60);
    controller.enqueue(1);
    const reader = stream.getReader();
    await reader.read();
    await reader.read();
    expect(controller.desiredSize).toBe(0);
    controller.enqueue(0.1);
    controller.enqueue(0.2);
    await reader.read();
    await reader.read();
    expect(controller.desiredSize).toBe(0 - (0.1 + 0.2 - 0.1 - 0.2));
  });

  test('puts a chunk enqueued from inside size() first', async () => {
    const size = (chunk) => (chunk === 'outer' && controller.enqueue('inner'), 1);
    const { stream, controller } = probeSource({}, { size });
    controller.enqueue('outer');
    controller.close();
    expect(await chunksOf(stream)).toEqual(['inner', 'outer']);
  });

  test('holds a chunk of size zero, and stays open until it is read', async () => {
    const { stream, controller } = probeSource({}, { size: () => 0 });
    controller.enqueue('x');
    controller.close();
    expect(await chunksOf(stream)).toEqual(['x']);
  });

  test('delivers a queued chunk even if the pull it causes errors the stream', async () => {
    const { stream } = probeSource({ start: (c) => c.enqueue('x'), pull: (c) => c.error(boom) });
    await idle();
    const reader = stream.getReader();
    expect((await reader.read()).value).toBe('x');
    await expect(reader.read()).rejects.toBe(boom);
  });
});
