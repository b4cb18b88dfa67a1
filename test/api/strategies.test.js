import {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableStream,
  TransformStream,
  WritableStream,
} from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { probeSource } from '../support/probes.js';

describe.each([
  ['CountQueuingStrategy', CountQueuingStrategy, 0, 1],
  ['ByteLengthQueuingStrategy', ByteLengthQueuingStrategy, 1, 6],
])('%s', (_, Strategy, sizeLength, sizeOfSixBytes) => {
  test.each([
    [4, 4],
    ['4', 4],
    [-1, -1],
    [null, 0],
    ['many', NaN],
  ])('converts a high-water mark of %j to %d without judging it', (highWaterMark, expected) => {
    expect(new Strategy({ highWaterMark }).highWaterMark).toBe(expected);
  });

  test.each([undefined, null, 4, {}, { highWaterMark: 1n }])('refuses %o', (init) => {
    expect(() => new Strategy(init)).toThrow(TypeError);
  });

  test('shares one plain size function', () => {
    const { size } = new Strategy({ highWaterMark: 1 });
    expect(new Strategy({ highWaterMark: 2 }).size).toBe(size);
    expect([size.name, size.length, 'prototype' in size]).toEqual(['size', sizeLength, false]);
    expect(size({ byteLength: 6 })).toBe(sizeOfSixBytes);
    expect(() => new size({})).toThrow(TypeError);
  });

  test('measures a queue', () => {
    const { controller } = probeSource({}, new Strategy({ highWaterMark: 10 }));
    controller.enqueue(new Uint16Array(3));
    expect(controller.desiredSize).toBe(10 - sizeOfSixBytes);
  });
});

test('the byte length of a chunk is whatever its property says', () => {
  const { size } = new ByteLengthQueuingStrategy({ highWaterMark: 1 });
  expect([size('text'), size({ byteLength: 'six' })]).toEqual([undefined, 'six']);
  expect(() => size(null)).toThrow(TypeError);
});

describe.each([
  ['a value stream', (strategy) => new ReadableStream({}, strategy)],
  ['a byte stream', (strategy) => new ReadableStream({ type: 'bytes' }, strategy)],
  ['a writable stream', (strategy) => new WritableStream({}, strategy)],
  ["a transform's writable side", (strategy) => new TransformStream({}, strategy)],
  ["a transform's readable side", (strategy) => new TransformStream({}, undefined, strategy)],
])('the strategy of %s', (_, create) => {
  test.each([
    [{ highWaterMark: -1 }, RangeError],
    [{ highWaterMark: NaN }, RangeError],
    [{ highWaterMark: 'many' }, RangeError],
    [{ highWaterMark: 1n }, TypeError],
    [{ size: 1 }, TypeError],
    [{ size: null }, TypeError],
    [1, TypeError],
  ])('cannot be %o', (strategy, type) => {
    expect(() => create(strategy)).toThrow(type);
  });

  test.each([null, { highWaterMark: Infinity }, { highWaterMark: 0.5 }, { size: undefined }])(
    'can be %o',
    (strategy) => {
      expect(() => create(strategy)).not.toThrow();
    },
  );
});
