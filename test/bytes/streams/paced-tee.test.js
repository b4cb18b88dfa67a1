import { ReadableStream } from 'byob-streams';
import { ByteReader, createByteStream, pacedTee, toBytes, toText } from 'byob-streams/bytes';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chunksOf, idle, probeBytes, stateOf } from '../../support/probes.js';

const MiB = 2 ** 20;
const boom = new Error('boom');
const encode = (text) => new TextEncoder().encode(text);
const patternOf = (length) => Uint8Array.from({ length }, (_, index) => index % 251);

/** A source of `total` bytes that is always ready, and counts what it has `sent`. */
function countingSource(total, chunkSize) {
  const source = { sent: 0 };
  const readInto = (view) => {
    const count = Math.min(view.length, total - source.sent);
    source.sent += count;
    return count;
  };
  source.stream = createByteStream({ readInto }, { chunkSize });
  return source;
}

test.each([
  ['an iterable', () => [encode('ab'), new Uint8Array(0), Buffer.from('cd')]],
  ['a native stream', () => new Response('abcd').body],
  ['a stream of values', () => ReadableStream.from([encode('abcd')])],
])('splits %s', async (_, make) => {
  expect(await Promise.all(pacedTee(make()).map((branch) => toText(branch)))).toEqual(['abcd', 'abcd']);
});

test('locks the source, and reads nothing until a branch is read', async () => {
  const source = countingSource(100, 10);
  const [first] = pacedTee(source.stream);
  await idle();
  expect([source.stream.locked, source.sent]).toEqual([true, 0]);
  await first.getReader().read();
  await idle();
  expect(source.sent).toBe(10);
});

test('the branches share no memory', async () => {
  const [first, second] = await Promise.all(pacedTee([encode('ab'), new Uint8Array(70_000)]).map(chunksOf));
  for (const chunk of first) structuredClone(chunk.fill(1), { transfer: [chunk.buffer] });
  expect(Buffer.concat(second).equals(Buffer.concat([encode('ab'), new Uint8Array(70_000)]))).toBe(true);
});

describe('the faster branch', () => {
  test.each([
    [undefined, MiB, 65536],
    [1000, 1000, 64],
    [0, 0, 64],
  ])('with highWaterMark %s leads by at most %i bytes and one chunk of %i', async (highWaterMark, limit, chunkSize) => {
    const total = 5 * limit + 100 * chunkSize;
    const source = countingSource(total, chunkSize);
    const [fast, slow] = pacedTee(source.stream, { highWaterMark });
    const collected = toBytes(fast);
    const reader = new ByteReader(slow);
    const leads = [];
    for (let received = 0; received < total; received += await reader.readInto(new Uint8Array(chunkSize - 1))) {
      await idle();
      leads.push(source.sent - received);
    }
    expect(Math.max(...leads)).toBeGreaterThan(limit);
    expect(Math.max(...leads)).toBeLessThanOrEqual(limit + chunkSize);
    expect((await collected).length).toBe(total);
  });

  test('is not held up by a branch that waits for more than highWaterMark', async () => {
    const [first, second] = pacedTee(countingSource(5000, 10).stream, { highWaterMark: 100 });
    const results = await Promise.all([toBytes(first), new ByteReader(second).peek(5001)]);
    expect(results.map((bytes) => bytes.length)).toEqual([5000, 5000]);
  });

  test('goes on as soon as the other has read a little', async () => {
    const [fast, slow] = pacedTee(countingSource(5000, 10).stream, { highWaterMark: 100 }).map(
      (branch) => new ByteReader(branch),
    );
    await fast.readExactly(110);
    const next = fast.readExactly(10);
    expect(await stateOf(next)).toBe('pending');
    await slow.readExactly(10);
    expect((await next).length).toBe(10);
  });

  test('hears of the end although the other holds highWaterMark bytes', async () => {
    const [first, second] = pacedTee([encode('abc')], { highWaterMark: 3 });
    expect([await toText(first), await toText(second)]).toEqual(['abc', 'abc']);
  });
});

describe('a cancel', () => {
  test.each([0, 1])('of branch %i settles at once, and stops pacing the other', async (index) => {
    const branches = pacedTee(countingSource(5000, 10).stream, { highWaterMark: 100 });
    const collected = toBytes(branches[1 - index]);
    expect(await stateOf(collected)).toBe('pending');
    await branches[index].cancel();
    expect((await collected).length).toBe(5000);
  });

  test('of both cancels the source with both reasons, also during a read', async () => {
    const source = probeBytes({ cancel: () => Promise.reject(boom) });
    const [first, second] = pacedTee(source.stream);
    const reader = first.getReader();
    const reading = reader.read();
    await idle();
    await second.cancel('second');
    expect(source.calls).toEqual(['pull']);
    await expect(reader.cancel('first')).rejects.toBe(boom);
    expect([source.calls, (await reading).done]).toEqual([['pull', ['cancel', ['first', 'second']]], true]);
  });
});

describe('an error reaches each branch after its bytes', () => {
  async function expectBytesThenError(branch, bytes) {
    const reader = new ByteReader(branch);
    expect([...(await reader.readExactly(bytes.length))]).toEqual(bytes);
    await expect(reader.ready()).rejects.toBe(boom);
  }

  test('if it comes during a read', async () => {
    async function* failing() {
      yield Uint8Array.of(1, 2);
      yield Uint8Array.of(3);
      throw boom;
    }
    for (const branch of pacedTee(failing())) await expectBytesThenError(branch, [1, 2, 3]);
  });

  test('if those are still queued in the source', async () => {
    const source = probeBytes();
    const branches = pacedTee(source.stream);
    source.enqueue(1, 2);
    source.enqueue(3);
    source.controller.error(boom);
    for (const branch of branches) await expectBytesThenError(branch, [1, 2, 3]);
  });

  test('if nobody reads', async () => {
    const source = probeBytes();
    const closed = pacedTee(source.stream).map((branch) => branch.getReader().closed);
    source.controller.error(boom);
    expect(await Promise.all(closed.map(stateOf))).toEqual([{ reason: boom }, { reason: boom }]);
  });
});

test('both branches get every byte, however the source is cut and they are read', async () => {
  const size = fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 80_000 }));
  const way = fc.record({ size: fc.option(fc.integer({ min: 500, max: 80_000 })), slow: fc.boolean() });
  const all = patternOf(10 * 80_000);

  async function read(branch, { size, slow }) {
    const reader = branch.getReader(size === null ? {} : { mode: 'byob' });
    const chunks = [];
    for (let result; !(result = await reader.read(size === null ? undefined : new Uint8Array(size))).done;) {
      chunks.push(result.value);
      if (slow) await idle();
    }
    return Buffer.concat(chunks);
  }

  const check = async (sizes, highWaterMark, ways) => {
    let total = 0;
    const chunks = sizes.map((length) => all.subarray(total, (total += length)));
    const results = await Promise.all(
      pacedTee(chunks, { highWaterMark }).map((branch, index) => read(branch, ways[index])),
    );
    expect(results.map((bytes) => bytes.equals(all.subarray(0, total)))).toEqual([true, true]);
  };
  await fc.assert(fc.asyncProperty(fc.array(size, { maxLength: 10 }), size, fc.tuple(way, way), check), { seed: 1 });
});

test('a million chunks in a row do not grow the stack', async () => {
  const results = await Promise.all(pacedTee(countingSource(1e6, 1).stream).map((branch) => toBytes(branch)));
  expect(results.map((bytes) => bytes.length)).toEqual([1e6, 1e6]);
});

test('refuses bad arguments, and leaves the source unlocked', () => {
  const { stream } = probeBytes();
  expect(() => pacedTee(stream, { highWaterMark: -1 })).toThrow(/`highWaterMark`/);
  expect(stream.locked).toBe(false);
  expect(() => pacedTee(5)).toThrow(/The source must be/);
  stream.getReader();
  expect(() => pacedTee(stream)).toThrow(/locked/);
});

test('a read that was aborted while the other branch was behind can be tried again', async () => {
  const [first, second] = pacedTee(countingSource(8 * MiB, 65536).stream).map((branch) => new ByteReader(branch));
  const controller = new AbortController();
  const aborted = first.readExactly(4 * MiB, { signal: controller.signal });
  await idle();
  controller.abort(boom);
  await expect(aborted).rejects.toBe(boom);
  const skipped = second.skip(4 * MiB);
  await idle();
  expect([(await first.readExactly(4 * MiB)).length, await skipped]).toEqual([4 * MiB, 4 * MiB]);
});

test('a branch that a failed collection has left keeps its bytes, and goes on pacing the other', async () => {
  const [first, second] = pacedTee(countingSource(4 * MiB, 65536).stream);
  const whole = toBytes(second);
  await expect(toBytes(first, { maxBytes: 2 * MiB })).rejects.toMatchObject({ code: 'ERR_LIMIT_EXCEEDED' });
  expect(await stateOf(whole)).toBe('pending');
  expect([(await toBytes(first)).length, (await whole).length]).toEqual([4 * MiB, 4 * MiB]);
});
