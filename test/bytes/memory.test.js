// Memory and time follow the bytes that have arrived.
import { ByteReader, createParser, toBytes } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { memoryInUse } from '../support/memory.js';
import { gate, idle } from '../support/probes.js';
import { raw, word } from './decoding.js';
import { cut, slowSource, SOURCES, standardReader } from './sources.js';

const KiB = 1024;
const MiB = 1024 * KiB;
const lengthOfFrame = (input) => input.readView(input.readUint32()).length;

/** A frame of `size` bytes, and `extra` bytes of a long one after it. */
function frameAndMore(size, extra) {
  const bytes = new Uint8Array(4 + size + extra);
  new DataView(bytes.buffer).setUint32(0, size);
  if (extra > 1) bytes[4 + size + 1] = 0xf0;
  return bytes;
}

test.each([
  ['one line', (line) => new ByteReader([line]).readLine()],
  ['two lines', (line) => new ByteReader([line, line]).decodeEach((input) => input.readLine(), Boolean)],
  ['a parser', (line) => createParser((input) => input.readLine(), Boolean).write(line)],
])('readers of %s that come and go hold nothing, though the microtasks never drain', async (_, round) => {
  const line = raw(`${'x'.repeat(32 * KiB)}\n`);
  const before = await memoryInUse();
  for (let count = 0; count < 1000; count++) await round(line);
  // The second collection finishes freeing the buffers that the first has found.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  expect(heapUsed + arrayBuffers - before).toBeLessThan(4 * MiB);
});

describe.each([1, 5000])('with %i unread bytes after a message of 8 MB', (extra) => {
  const bytes = frameAndMore(8_000_000, extra);

  test.each(Object.entries(SOURCES))('an idle reader on a source by %s holds little', async (_, makeStream) => {
    const stream = makeStream(cut(bytes, [100 * KiB]));
    const before = await memoryInUse();
    const reader = new ByteReader(stream);
    expect(await reader.decode(lengthOfFrame)).toBe(8_000_000);
    expect((await memoryInUse()) - before).toBeLessThan(MiB);
    expect(await reader.skip(extra + 1).catch(() => extra)).toBe(extra);
  });

  test.each([
    ['for more bytes', () => {}],
    ['for onMessage', () => gate().promise],
  ])('a reader that waits %s holds little', async (_, onMessage) => {
    const { reader, controller } = standardReader();
    const before = await memoryInUse();
    reader.decodeEach(lengthOfFrame, onMessage);
    controller.enqueue(bytes.slice());
    expect((await memoryInUse()) - before).toBeLessThan(MiB);
    expect(reader.position).toBe(8_000_004);
  });

  test('a reader whose onMessage has unshifted and stopped holds little', async () => {
    const before = await memoryInUse();
    const reader = new ByteReader([bytes]);
    const onMessage = () => Promise.reject(reader.unshift(raw('x')));
    await expect(reader.decodeEach(lengthOfFrame, onMessage)).rejects.toBe(undefined);
    expect((await memoryInUse()) - before).toBeLessThan(MiB);
    expect(await reader.skip(MiB)).toBe(extra + 1);
  });

  test('a parser holds little', async () => {
    const before = await memoryInUse();
    const parser = createParser(lengthOfFrame, Boolean);
    for (const chunk of cut(bytes, [100 * KiB])) parser.write(chunk);
    expect((await memoryInUse()) - before).toBeLessThan(MiB);
    expect(() => parser.close()).toThrow(`after ${extra} byte`);
  });
});

test.each([
  ['readExactly', (reader) => reader.readExactly(16 * MiB)],
  ['peek', (reader) => reader.peek(16 * MiB)],
  ['a decoder', (reader) => reader.decode((input) => input.readView(16 * MiB))],
  ['a collected body', (reader) => toBytes(reader.take(16 * MiB))],
])('%s allocates nothing for bytes that are only promised', async (_, call) => {
  const { reader, send, controller } = standardReader();
  const before = await memoryInUse();
  const result = call(reader);
  send('abc');
  expect((await memoryInUse()) - before).toBeLessThan(MiB);
  controller.enqueue(new Uint8Array(16 * MiB));
  expect((await result).subarray(0, 4)).toEqual(raw('abc\0'));
});

test.each(['createByteStream', 'respond'])(
  'short views of a message that trickles in by %s pin little',
  async (name) => {
    const views = [];
    const reader = new ByteReader(SOURCES[name](cut(new Uint8Array(4000), [4])));
    const before = await memoryInUse();
    await reader.decode((input) => (views.push(input.readView(4)) === 1000 ? views : undefined));
    expect((await memoryInUse()) - before).toBeLessThan(2 * MiB);
    expect(views.length).toBe(1000);
  },
);

test('readExactly lends a silent source little', async () => {
  const { stream, fills } = slowSource();
  new ByteReader(stream).readExactly(MiB);
  expect(fills[0].view.buffer.byteLength).toBe(64 * KiB);
});

test('a body up to a delimiter is not held', async () => {
  const chunk = new Uint8Array(64 * KiB).fill(0x2d);
  let sent = 0;
  let peak;
  const before = await memoryInUse();
  async function* source() {
    for (; sent < 512; sent++) yield chunk;
    peak = await memoryInUse();
    yield raw('-end');
  }
  let length = 0;
  for await (const bytes of new ByteReader(source(), { maxBytes: 16 }).takeUntil('---end')) length += bytes.length;
  expect(length).toBe(32 * MiB - 2);
  expect(peak - before).toBeLessThan(2 * MiB);
});

// With quadratic time, each of these would take minutes.
describe('time is linear for', () => {
  const count = 200_000;

  test('calls that overlap inside onMessage', async () => {
    const { reader, send, controller } = standardReader();
    let lengths;
    const done = reader.decodeEach(word, async () => {
      lengths = await Promise.all(Array.from({ length: count }, () => reader.skip(1)));
    });
    send('\x01a');
    await idle();
    controller.enqueue(new Uint8Array(count));
    controller.close();
    await done;
    expect(lengths).toEqual(new Array(count).fill(1));
  });

  test('unshifting more than was consumed', async () => {
    const reader = new ByteReader([]);
    const piece = new Uint8Array(50);
    for (let index = 0; index < count; index++) {
      reader.unshift(piece.fill(index));
      if ((await reader.peek(1))[0] !== index % 256) expect.unreachable();
    }
    expect(await reader.skip(2 ** 30)).toBe(50 * count);
  });

  test('unshifting behind many calls that wait', async () => {
    const { reader } = standardReader();
    const calls = Array.from({ length: count }, () => reader.skip(1, { signal: undefined }));
    for (let index = 0; index < count; index++) reader.unshift(Uint8Array.of(1));
    await reader.cancel();
    expect(await Promise.all(calls)).toEqual(new Array(count).fill(0));
  });

  test('putting back a part of each view in onMessage', async () => {
    const reader = new ByteReader([new Uint8Array(20 * count)]);
    let seen = 0;
    await reader.decodeEach(
      (input) => input.readView(Math.min(21, input.remaining)),
      (view) => void (seen++, view.length === 21 && reader.unshift(view.subarray(20))),
    );
    expect(seen).toBe(count);
  });

  test.each([1, 2, 10])('unshifting other bytes under the views of one message in %i', async (period) => {
    const reader = new ByteReader([new Uint8Array(50 * count).fill(1)]);
    let [seen, sum] = [0, 0];
    await reader.decodeEach(
      (input) => input.readView(50),
      (view) => {
        if (seen++ < count && seen % period === 0)
          reader.unshift(new Uint8Array(seen % (2 * period) ? 20 : 30).fill(2));
        for (const byte of view) sum += byte;
      },
    );
    expect(sum).toBe(50 * count + (2 * 25 * count) / period);
  });

  test.each([
    ['all but its end', 'a'.repeat(2000) + 'b'],
    ['all but its middle', 'a'.repeat(1000) + 'b' + 'a'.repeat(1000)],
  ])('a body that matches %s of the delimiter everywhere', async (_, delimiter) => {
    const bytes = raw('a'.repeat(16 * MiB) + delimiter);
    const reader = new ByteReader(cut(bytes, [64 * KiB, 1, 700]));
    expect((await toBytes(reader.takeUntil(delimiter))).length).toBe(16 * MiB);
  });
});
