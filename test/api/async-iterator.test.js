import { ReadableStream } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { chunksOf, gate, idle, probeBytes, probeSource, settleOrder, stateOf, throwing } from '../support/probes.js';

const boom = new Error('boom');
const END = { done: true, value: undefined };
const LAZY = { highWaterMark: 0 };

describe('async iteration', () => {
  test.each([
    ['value', probeSource],
    ['byte', probeBytes],
  ])('reads a %s stream to its end and unlocks it', async (_, probe) => {
    const { stream, controller } = probe();
    for (const byte of [1, 2]) controller.enqueue(Uint8Array.of(byte));
    controller.close();
    const seen = [];
    for await (const [byte] of stream) seen.push([byte, stream.locked]);
    expect(seen).toEqual([
      [1, true],
      [2, true],
    ]);
    expect(stream.locked).toBe(false);
  });

  test('locks at once and reads only on demand', async () => {
    const { stream, calls } = probeSource({}, LAZY);
    const iterator = stream.values();
    expect(() => stream.values()).toThrow(TypeError);
    await idle();
    expect(calls).toEqual([]);
    iterator.next();
    expect(calls).toEqual(['pull']);
  });

  test('reports an error once, unlocks, and is then finished', async () => {
    const { stream, controller } = probeSource();
    const iterator = stream.values();
    const results = Promise.all([iterator.next(), iterator.next(), iterator.return('r')].map(stateOf));
    controller.error(boom);
    expect(stream.locked).toBe(false);
    expect(await results).toEqual([{ reason: boom }, { value: END }, { value: { done: true, value: 'r' } }]);
  });

  test('serves overlapping calls in order, and return() waits its turn', async () => {
    const { stream, controller, calls } = probeSource({}, LAZY);
    const iterator = stream.values();
    const [first, second, end, after] = [iterator.next(), iterator.next(), iterator.return('why'), iterator.next()];
    controller.enqueue(1);
    expect(await settleOrder({ after, end, second, first })).toEqual(['first']);
    expect(calls).not.toContainEqual(['cancel', 'why']);
    controller.enqueue(2);
    expect(await Promise.all([first, second, end, after])).toStrictEqual([
      { done: false, value: 1 },
      { done: false, value: 2 },
      { done: true, value: 'why' },
      END,
    ]);
    expect(calls.at(-1)).toEqual(['cancel', 'why']);
  });

  test('return() unlocks at once, and waits for the cancel', async () => {
    const cancel = gate();
    const { stream } = probeSource({ cancel: () => cancel.promise });
    const returned = stream.values().return();
    expect([stream.locked, await stateOf(returned)]).toEqual([false, 'pending']);
    cancel.reject(boom);
    await expect(returned).rejects.toBe(boom);
  });

  test.each([
    [undefined, []],
    [{ preventCancel: true }, [2]],
  ])('with options %j leaves %j after a break', async (options, rest) => {
    const stream = ReadableStream.from([1, 2]);
    for await (const chunk of stream.values(options)) if (chunk === 1) break;
    expect(await chunksOf(stream)).toEqual(rest);
  });

  test('waits for a chunk that is a promise', async () => {
    const { stream } = probeSource({ start: (c) => c.enqueue(Promise.resolve(1)) });
    expect(await stream.values().next()).toEqual({ done: false, value: 1 });
  });

  test('rejects for a chunk whose `then` getter throws', async () => {
    const chunk = Object.defineProperty({}, 'then', { get: throwing(boom) });
    const { stream } = probeSource({ start: (c) => c.enqueue(chunk) });
    await expect(stream.values().next()).rejects.toBe(boom);
  });

  test('uses an iterator of the shape that Web IDL gives it', async () => {
    const iterator = new ReadableStream().values();
    const prototype = Object.getPrototypeOf(iterator);
    const asyncIteratorPrototype = Object.getPrototypeOf(Object.getPrototypeOf(async function* () {}).prototype);
    expect(ReadableStream.prototype[Symbol.asyncIterator]).toBe(ReadableStream.prototype.values);
    expect(Object.getPrototypeOf(prototype)).toBe(asyncIteratorPrototype);
    expect(Reflect.ownKeys(iterator)).toEqual([]);
    expect(Object.getOwnPropertyNames(prototype)).toEqual(['next', 'return']);
    expect(Object.keys(prototype)).toEqual(['next', 'return']);
    expect([iterator.next.length, iterator.return.length]).toEqual([0, 1]);
    expect(String(iterator)).toBe('[object ReadableStream AsyncIterator]');
    for (const method of [iterator.next, iterator.return]) {
      await expect(method.call(Object.create(iterator))).rejects.toThrow(TypeError);
      await expect(method.call(undefined)).rejects.toThrow(TypeError);
    }
  });
});

describe('ReadableStream.from()', () => {
  test.each([
    ['an array', () => [1, 2]],
    ['an array of promises', () => [Promise.resolve(1), 2]],
    ['a Set', () => new Set([1, 2])],
    ['a stream', () => ReadableStream.from([1, 2])],
    [
      'an async generator',
      async function* () {
        yield* [1, 2];
        return 3;
      },
    ],
    ['an object whose async method is null', () => Object.assign([1, 2], { [Symbol.asyncIterator]: null })],
    [
      'the async method when there are both',
      () => Object.assign([9], { [Symbol.asyncIterator]: () => [1, 2].values() }),
    ],
  ])('reads %s', async (_, create) => {
    expect(await chunksOf(ReadableStream.from(create()))).toEqual([1, 2]);
  });

  test.each([
    ['undefined', undefined],
    ['null', null],
    ['a number', 1],
    ['a string, which is not an object', 'ab'],
    ['a plain object', {}],
    ['an async method that is not a function', Object.assign([1], { [Symbol.asyncIterator]: 1 })],
    ['a sync method that returns no object', { [Symbol.iterator]: () => 1 }],
    ['an async method that returns no object', { [Symbol.asyncIterator]: () => 1 }],
  ])('refuses %s', (_, value) => {
    expect(() => ReadableStream.from(value)).toThrow(TypeError);
  });

  describe.each([
    ['a sync', Symbol.iterator],
    ['an async', Symbol.asyncIterator],
  ])('with %s iterator', (_, key) => {
    const from = (iterator) => ReadableStream.from({ [key]: () => iterator });

    test('throws what opening it throws', () => {
      expect(() => ReadableStream.from({ [key]: throwing(boom) })).toThrow(boom);
    });

    test('calls the next() it first found, once per read, without arguments', async () => {
      const calls = [];
      const iterator = {
        next(...args) {
          return { value: calls.push([this === iterator, ...args]) };
        },
      };
      const reader = from(iterator).getReader();
      iterator.next = throwing(boom);
      await idle();
      expect(calls).toEqual([]);
      expect((await reader.read()).value).toBe(1);
      await idle();
      expect(calls).toEqual([[true]]);
    });

    test.each([
      ['throws', throwing(new SyntaxError()), SyntaxError],
      ['returns no object', () => 1, TypeError],
      ['is missing', undefined, TypeError],
    ])('errors when next() %s, without calling return()', async (_, next, type) => {
      let returns = 0;
      await expect(chunksOf(from({ next, return: () => ({ value: returns++ }) }))).rejects.toThrow(type);
      expect(returns).toBe(0);
    });

    test('passes a cancel to return(), if there is one', async () => {
      const calls = [];
      const iterator = {
        return(...args) {
          return { value: calls.push([this === iterator, ...args]) };
        },
      };
      expect(await from(iterator).cancel('why')).toBe(undefined);
      expect(calls).toEqual([[true, 'why']]);
      expect(await from({ return: null }).cancel()).toBe(undefined);
    });

    test.each([
      ['throws', throwing(new SyntaxError()), SyntaxError],
      ['returns no object', () => 1, TypeError],
      ['is not a function', 1, TypeError],
    ])('fails the cancel when return() %s', async (_, method, type) => {
      await expect(from({ return: method }).cancel()).rejects.toThrow(type);
    });
  });

  test('closes a sync iterator that yields a rejected promise', async () => {
    let closed = false;
    function* generate() {
      try {
        yield Promise.reject(boom);
      } finally {
        closed = true;
      }
    }
    await expect(chunksOf(ReadableStream.from(generate()))).rejects.toBe(boom);
    expect(closed).toBe(true);
  });

  test('reports the rejected promise although closing the sync iterator throws', async () => {
    const iterator = { next: () => ({ value: Promise.reject(boom) }), return: throwing(new SyntaxError()) };
    await expect(chunksOf(ReadableStream.from({ [Symbol.iterator]: () => iterator }))).rejects.toBe(boom);
  });

  test('drops a value that arrives after a cancel', async () => {
    const next = gate();
    const reader = ReadableStream.from({ [Symbol.asyncIterator]: () => ({ next: () => next.promise }) }).getReader();
    const read = reader.read();
    await idle();
    await reader.cancel();
    next.resolve({ value: 1 });
    await idle();
    expect([await read, await reader.read()]).toEqual([END, END]);
  });
});

test('the end of an iteration shows a patched Object.prototype.then nothing but the result', async () => {
  const iterator = new ReadableStream({ start: (controller) => controller.close() }).values();
  const seen = [];
  Object.defineProperty(Object.prototype, 'then', {
    configurable: true,
    get() {
      seen.push(this);
      return undefined;
    },
  });
  try {
    await iterator.next();
  } finally {
    delete Object.prototype.then;
  }
  expect(seen).toEqual([{ value: undefined, done: true }]);
});
