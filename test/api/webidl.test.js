import { inspect } from 'node:util';
import * as streams from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { probeBytes, probeSink, probeSource, probeTransformer, throwing } from '../support/probes.js';

const { ReadableStream, WritableStream, TransformStream } = streams;
const boom = new Error('boom');
const byobReader = () => probeBytes().stream.getReader({ mode: 'byob' });

function byobRequest() {
  const { stream, controller } = probeBytes();
  stream.getReader({ mode: 'byob' }).read(new Uint8Array(1));
  return controller.byobRequest;
}

// For each interface: an instance, the constructor's length (null if it cannot be called), and its members.
// `name/n` is a method of length n, any other name is an attribute, and `*` marks those that give a promise.
const interfaces = {
  ReadableStream: [
    () => new ReadableStream(),
    0,
    'locked *cancel/0 getReader/0 pipeThrough/1 *pipeTo/1 tee/0 values/0',
  ],
  ReadableStreamDefaultReader: [() => new ReadableStream().getReader(), 1, '*closed *cancel/0 *read/0 releaseLock/0'],
  ReadableStreamBYOBReader: [byobReader, 1, '*closed *cancel/0 *read/1 releaseLock/0'],
  ReadableStreamDefaultController: [() => probeSource().controller, null, 'desiredSize close/0 enqueue/0 error/0'],
  ReadableByteStreamController: [
    () => probeBytes().controller,
    null,
    'byobRequest desiredSize close/0 enqueue/1 error/0',
  ],
  ReadableStreamBYOBRequest: [byobRequest, null, 'view respond/1 respondWithNewView/1'],
  WritableStream: [() => new WritableStream(), 0, 'locked *abort/0 *close/0 getWriter/0'],
  WritableStreamDefaultWriter: [
    () => new WritableStream().getWriter(),
    1,
    '*closed desiredSize *ready *abort/0 *close/0 releaseLock/0 *write/0',
  ],
  WritableStreamDefaultController: [() => probeSink().controller, null, 'signal error/0'],
  TransformStream: [() => new TransformStream(), 0, 'readable writable'],
  TransformStreamDefaultController: [
    () => probeTransformer().controller,
    null,
    'desiredSize enqueue/0 error/0 terminate/0',
  ],
  ByteLengthQueuingStrategy: [
    () => new streams.ByteLengthQueuingStrategy({ highWaterMark: 1 }),
    1,
    'highWaterMark size',
  ],
  CountQueuingStrategy: [() => new streams.CountQueuingStrategy({ highWaterMark: 1 }), 1, 'highWaterMark size'],
};

/** Arguments that a genuine receiver accepts, so that only the receiver can be at fault. */
const validArguments = {
  pipeThrough: () => [new TransformStream()],
  pipeTo: () => [new WritableStream()],
  respond: () => [1],
  respondWithNewView: () => [new Uint8Array(1)],
  read: () => [new Uint8Array(1)],
  enqueue: () => [new Uint8Array(1)],
};

test('the package exports the 13 interfaces and nothing else', () => {
  expect(Object.keys(streams).sort()).toEqual(Object.keys(interfaces).sort());
});

describe.each(Object.entries(interfaces))('%s', (name, [create, constructorLength, memberList]) => {
  const Interface = streams[name];
  const members = memberList.split(' ').map((member) => {
    const [, star, key, length] = /(\*?)(\w+)\/?(\d?)/.exec(member);
    return { key, promises: star === '*', length: length === '' ? undefined : Number(length) };
  });

  test('shows the members of the standard and no internals', () => {
    expect([Interface.name, Interface.length]).toEqual([name, constructorLength ?? 0]);
    expect(Object.getPrototypeOf(Interface)).toBe(Function.prototype);
    expect(Object.getPrototypeOf(Interface.prototype)).toBe(Object.prototype);
    const isStream = name === 'ReadableStream';
    expect(new Set(Reflect.ownKeys(Interface))).toEqual(
      new Set(['length', 'name', 'prototype', ...(isStream ? ['from'] : [])]),
    );
    const symbols = [Symbol.toStringTag, inspect.custom, ...(isStream ? [Symbol.asyncIterator] : [])];
    // node-symbols.test.js covers the symbols of Node's stream utilities.
    const keys = Reflect.ownKeys(Interface.prototype).map(String);
    expect(keys.filter((key) => !/^Symbol\(nodejs\.(web)?stream\./.test(key)).sort()).toEqual(
      ['constructor', ...symbols, ...members.map(({ key }) => key)].map(String).sort(),
    );
    const instance = create();
    expect(Object.getPrototypeOf(instance)).toBe(Interface.prototype);
    expect([String(instance), Reflect.ownKeys(instance)]).toEqual([`[object ${name}]`, []]);
  });

  test.each(members)('defines $key as Web IDL does', ({ key, length }) => {
    const { value, get, ...attributes } = Object.getOwnPropertyDescriptor(Interface.prototype, key);
    const isMethod = length !== undefined;
    expect(attributes).toEqual({ enumerable: true, configurable: true, writable: isMethod || undefined });
    expect([(value ?? get).name, (value ?? get).length]).toEqual(isMethod ? [key, length] : [`get ${key}`, 0]);
  });

  test.each(members)('refuses $key on anything but a genuine instance', async ({ key, promises }) => {
    const { value, get } = Object.getOwnPropertyDescriptor(Interface.prototype, key);
    const forgeries = [
      undefined,
      1,
      Object.create(Interface.prototype),
      Object.create(create()),
      Object.create(Interface.prototype, Object.getOwnPropertyDescriptors(create())),
      new Proxy(create(), {}),
      ...Object.entries(interfaces)
        .filter(([other]) => other !== name)
        .map(([, [createOther]]) => Object.setPrototypeOf(createOther(), Interface.prototype)),
    ];
    for (const forgery of forgeries) {
      const call = () => (value ?? get).apply(forgery, validArguments[key]?.() ?? []);
      if (promises) await expect(call()).rejects.toThrow(TypeError);
      else expect(call).toThrow(TypeError);
    }
  });

  test('cannot be called, nor constructed unless the standard says so', () => {
    expect(() => Interface()).toThrow(TypeError);
    if (constructorLength === 0) return;
    for (const argument of [undefined, {}, Symbol()]) expect(() => new Interface(argument, {})).toThrow(TypeError);
  });
});

test('a forged stream is refused as an argument', async () => {
  const readable = Object.create(new ReadableStream({ type: 'bytes' }));
  const writable = Object.create(new WritableStream());
  expect(() => new streams.ReadableStreamDefaultReader(readable)).toThrow(TypeError);
  expect(() => new streams.ReadableStreamBYOBReader(readable)).toThrow(TypeError);
  expect(() => new streams.WritableStreamDefaultWriter(writable)).toThrow(TypeError);
  await expect(new ReadableStream().pipeTo(writable)).rejects.toThrow(TypeError);
  expect(() => new ReadableStream().pipeThrough({ readable, writable: new WritableStream() })).toThrow(TypeError);
  expect(() => new ReadableStream().pipeThrough({ readable: new ReadableStream(), writable })).toThrow(TypeError);
});

test('a frozen instance still works', async () => {
  const { readable, writable } = Object.freeze(new TransformStream({ start: Object.freeze }));
  Object.freeze(Object.freeze(writable).getWriter()).write(1);
  expect((await Object.freeze(Object.freeze(readable).getReader()).read()).value).toBe(1);
});

test('a subclass works, and what it derives is of the base class', async () => {
  class Derived extends ReadableStream {}
  const stream = new Derived({ start: (controller) => controller.enqueue(1) });
  expect(stream).toBeInstanceOf(Derived);
  const [branch] = stream.tee();
  expect([branch.constructor, Derived.from([]).constructor]).toEqual([ReadableStream, ReadableStream]);
  expect((await branch.getReader().read()).value).toBe(1);
});

describe('arguments', () => {
  /** The properties that `use` reads, in order, from objects made by the function it is given. */
  function reads(use) {
    const order = [];
    const spy = (label, target = {}) => new Proxy(target, { get: (_, key) => (order.push(label + key), target[key]) });
    use(spy);
    return order.join(' ');
  }

  test.each([
    [
      'new ReadableStream()',
      (spy) => new ReadableStream(spy(''), spy('')),
      'highWaterMark size autoAllocateChunkSize cancel pull start type',
    ],
    [
      'new WritableStream()',
      (spy) => new WritableStream(spy(''), spy('')),
      'highWaterMark size abort close start type write',
    ],
    [
      'new TransformStream()',
      (spy) => new TransformStream(spy(''), spy('w.'), spy('r.')),
      'w.highWaterMark w.size r.highWaterMark r.size cancel flush readableType start transform writableType',
    ],
    [
      'pipeThrough()',
      (spy) => new ReadableStream().pipeThrough(spy('', new TransformStream()), spy('')),
      'readable writable preventAbort preventCancel preventClose signal',
    ],
    [
      'pipeTo()',
      (spy) => new ReadableStream().pipeTo(new WritableStream(), spy('')),
      'preventAbort preventCancel preventClose signal',
    ],
    ['getReader()', (spy) => new ReadableStream().getReader(spy('')), 'mode'],
    ['values()', (spy) => new ReadableStream().values(spy('')), 'preventCancel'],
    ['read()', (spy) => byobReader().read(new Uint8Array(1), spy('')), 'min'],
  ])('of %s are read once, in order', (_, use, expected) => {
    expect(reads(use)).toBe(expected);
  });

  test('are each converted before the next is read', () => {
    const fail = { valueOf: throwing(boom) };
    const order = reads((spy) => {
      expect(() => new ReadableStream(spy(''), spy('', { highWaterMark: fail }))).toThrow(boom);
      expect(() => new ReadableStream(spy('', { cancel: 1 }))).toThrow(TypeError);
      expect(() => new ReadableStream().pipeThrough(spy('', { readable: 1 }), spy(''))).toThrow(TypeError);
    });
    expect(order).toBe('highWaterMark autoAllocateChunkSize cancel readable');
  });

  test('are all converted before any is judged', () => {
    expect(() => new ReadableStream({ pull: 1 }, { highWaterMark: -1 })).toThrow(TypeError);
    expect(() => new WritableStream({ type: 'x', write: 1 })).toThrow(TypeError);
    expect(() => new TransformStream({ readableType: 'x', transform: 1 })).toThrow(TypeError);
    expect(() => new ReadableStream({ type: 'bytes', autoAllocateChunkSize: 0 }, { highWaterMark: -1 })).toThrow(
      RangeError,
    );
  });

  test('may lock the stream while they are read', async () => {
    const stream = new ReadableStream();
    const options = Object.defineProperty({}, 'signal', { get: () => void stream.getReader() });
    const destination = new WritableStream();
    await expect(stream.pipeTo(destination, options)).rejects.toThrow(TypeError);
    expect(destination.locked).toBe(false);
  });

  test('may detach the view while they are read', async () => {
    const view = new Uint8Array(4);
    const min = { valueOf: () => (structuredClone(view, { transfer: [view.buffer] }), 1) };
    await expect(byobReader().read(view, { min })).rejects.toThrow(TypeError);
  });

  test('are coerced to strings and whole numbers', async () => {
    const { stream, controller } = probeBytes({ type: { toString: () => 'bytes' } });
    const read = stream.getReader({ mode: ['byob'] }).read(new Uint8Array(4), { min: '2.9' });
    controller.byobRequest.respond('2.9');
    expect((await read).value).toHaveLength(2);
  });

  test.each([
    ['a null source', () => new ReadableStream(null)],
    ['a null sink', () => new WritableStream(null)],
    ['a null transformer', () => new TransformStream(null)],
    ['a primitive source', () => new ReadableStream('source')],
    ['an unknown type', () => new ReadableStream({ type: 'byob' })],
    ['a null type', () => new ReadableStream({ type: null })],
    ['a null callback', () => new ReadableStream({ start: null })],
    ['a bad chunk size on a value stream', () => new ReadableStream({ autoAllocateChunkSize: -1 })],
    ['an unknown mode', () => new ReadableStream().getReader({ mode: 'bytes' })],
    ['primitive reader options', () => new ReadableStream().getReader('byob')],
    ['primitive iterator options', () => new ReadableStream().values(true)],
    ['a null signal', () => new ReadableStream().pipeThrough(new TransformStream(), { signal: null })],
    [
      'a forged signal',
      () => new ReadableStream().pipeThrough(new TransformStream(), { signal: Object.create(AbortSignal.prototype) }),
    ],
  ])('cannot be %s', (_, call) => {
    expect(call).toThrow(TypeError);
  });

  test('that are wrong reject a method that returns a promise', async () => {
    const options = Object.defineProperty({}, 'preventAbort', { get: throwing(boom) });
    await expect(new ReadableStream().pipeTo(new WritableStream(), options)).rejects.toBe(boom);
    await expect(new ReadableStream().pipeTo()).rejects.toThrow(TypeError);
    await expect(byobReader().read(new Uint8Array(1), 1)).rejects.toThrow(TypeError);
  });
});
