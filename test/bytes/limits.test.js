import { ReadableStream } from 'byob-streams';
import { ByteReader, createByteStream, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { memoryInUse } from '../support/memory.js';
import { idle } from '../support/probes.js';
import { cut, errorOf, readerOf, SOURCES, standardReader, utf8 } from './sources.js';

const MiB = 2 ** 20;
const LIMIT = /^RangeError.*maxBytes.*ERR_LIMIT_EXCEEDED$/;

/** Sources of zeros without end, `size` at a time. `count` is told of each chunk. */
const ENDLESS = {
  createByteStream: (size, count) => createByteStream({ readInto: (view) => count(Math.min(size, view.length)) }),
  enqueue: (size, count) => new ReadableStream({ type: 'bytes', pull: (c) => c.enqueue(new Uint8Array(count(size))) }),
  respond: (size, count) =>
    new ReadableStream({
      type: 'bytes',
      pull: ({ byobRequest }) => byobRequest.respond(count(Math.min(size, byobRequest.view.length))),
    }),
};

describe.each(Object.entries(ENDLESS))('endless input by %s', (_, makeStream) => {
  test.each([
    [65536, undefined],
    [5000, 8 * MiB],
    [3, MiB / 4],
  ])('in chunks of %i bytes meets a maxBytes of %s within about that memory', async (size, maxBytes) => {
    const limit = maxBytes ?? 16 * MiB;
    let sent = 0;
    const before = await memoryInUse();
    const reader = new ByteReader(
      makeStream(size, (count) => ((sent += count), count)),
      { maxBytes },
    );
    expect(await errorOf(reader.readUntil('\r\n'))).toMatch(LIMIT);
    expect(await errorOf(reader.readLine())).toMatch(LIMIT);
    expect((await memoryInUse()) - before).toBeLessThan(limit * 1.1 + MiB);
    expect(sent).toBeLessThanOrEqual(limit + 4 + size);
    expect((await reader.readExactly(limit)).length).toBe(limit);
  });

  test('is skipped and taken beyond maxBytes without being held', async () => {
    const before = await memoryInUse();
    const reader = new ByteReader(makeStream(65536, Number), { maxBytes: 16 });
    expect(await reader.skip(32 * MiB)).toBe(32 * MiB);
    const part = new ByteReader(reader.take(2 ** 32), { maxBytes: 16 });
    expect(await part.skip(32 * MiB)).toBe(32 * MiB);
    expect((await memoryInUse()) - before).toBeLessThan(2 * MiB);
    await reader.cancel();
  });

  test.each([toBytes, toText])('stops a collector at maxBytes (%#)', async (collect) => {
    let sent = 0;
    const stream = makeStream(1000, (count) => ((sent += count), count));
    expect(await errorOf(collect(stream, { maxBytes: 10_000 }))).toMatch(LIMIT);
    expect(sent).toBe(11_000);
  });
});

test('a length of 4 GiB from a header is refused before anything is read', async () => {
  const { reader, calls } = standardReader();
  const { signal } = new AbortController();
  for (const method of ['readExactly', 'peek', 'skip']) {
    expect(await errorOf(reader[method](2 ** 32, { signal }))).toMatch(/4294967296 bytes.*16777216.*LIMIT_EXCEEDED/);
  }
  await idle();
  expect(calls).toEqual([]);
});

test('the default for a collector is 1 GiB', async () => {
  // The pages of this buffer are never touched, so it costs no memory.
  const stream = new ReadableStream({ type: 'bytes', start: (c) => c.enqueue(new Uint8Array(2 ** 30 + 1)) });
  expect(await errorOf(toBytes(stream))).toMatch(/1073741824.*ERR_LIMIT_EXCEEDED/);
});

test.each([1, 2, 100])('maxBytes is exact, and leaves out marks and line ends, in chunks of %i', async (size) => {
  const text = '\ufeffabc\r\ndef--ghij\n';
  const reader = new ByteReader(SOURCES.enqueue(cut(utf8(text), [size])), { maxBytes: 3 });
  expect([await reader.readLine(), await reader.readUntil('--')]).toEqual(['abc', utf8('def')]);
  for (const call of [reader.readLine(), reader.readUntil('\n'), reader.peek(4)].map(errorOf)) {
    expect(await call).toMatch(LIMIT);
  }
  expect([await reader.skip(1), await reader.readLine()]).toEqual([1, 'hij']);
  expect(await toText(cut(utf8('abc'), [size]), { maxBytes: 3 })).toBe('abc');
  expect(await errorOf(toText(toByteStream(cut(utf8('abcd'), [size])), { maxBytes: 3 }))).toMatch(LIMIT);
});

test('readInto is not limited: the memory is the caller’s', async () => {
  expect(await readerOf('abcdef', { maxBytes: 1 }).readInto(new Uint8Array(6), { min: 6 })).toBe(6);
});

test('calls that are aborted while they wait for their turn do not pile up', async () => {
  const { reader, send } = standardReader();
  const line = reader.readLine();
  const before = await memoryInUse();
  for (let turn = 0; turn < 200; turn++) {
    const controller = new AbortController();
    const read = reader.readInto(new Uint8Array(65536), { signal: controller.signal });
    controller.abort();
    await read.catch(() => {});
  }
  expect((await memoryInUse()) - before).toBeLessThan(2 * MiB);
  send('a\n');
  expect(await line).toBe('a');
});
