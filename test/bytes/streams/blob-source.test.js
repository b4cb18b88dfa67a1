import { openAsBlob, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ByteReader, toBytes, toByteStream } from 'byob-streams/bytes';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../runtimes/scratch.js';
import { chunksOf, gate, idle } from '../../support/probes.js';
import { boom, errorOf } from '../sources.js';

const KiB = 1024;

/** Stands for a Blob of any size, whose every byte is its offset modulo 251. `slices` has what was read. */
function virtualBlob(size, read = (bytes) => bytes.buffer) {
  const slices = [];
  const slice = (start, end) => ({
    async arrayBuffer() {
      slices.push([start, end - start]);
      const bytes = new Uint8Array(end - start);
      for (let index = 0; index < bytes.length; index++) bytes[index] = (start + index) % 251;
      return read(bytes, start);
    },
  });
  return { size, slice, slices, arrayBuffer: () => slice(0, size).arrayBuffer() };
}

test('reads nothing until it is asked, and then slices that grow to a limit', async () => {
  const blob = virtualBlob(10 * KiB * KiB);
  const stream = toByteStream(blob);
  await idle();
  expect(blob.slices).toEqual([]);
  const chunks = await chunksOf(stream);
  expect(chunks.map(({ buffer }) => buffer.byteLength / KiB)).toEqual([64, 256, 1024, 4096, 4096, 704]);
});

test('skips without reading, and reads little after that', async () => {
  const size = 2 ** 40;
  const blob = virtualBlob(size);
  const reader = new ByteReader(blob);
  await reader.readExactly(65 * KiB);
  expect(await reader.skip(2 ** 39 - 65 * KiB)).toBe(2 ** 39 - 65 * KiB);
  expect([...(await reader.readExactly(1))]).toEqual([2 ** 39 % 251]);
  await reader.take(2 ** 39 - 2).cancel();
  expect([...(await reader.peek(2))]).toEqual([(size - 1) % 251]);
  expect(blob.slices.slice(2)).toEqual([
    [2 ** 39, 64 * KiB],
    [size - 1, 1],
  ]);
});

test.each([0, 7])('toBytes keeps no slice, after %d bytes were read', async (start) => {
  let last;
  // If a slice were kept, this would show in the result.
  const blob = virtualBlob(400 * KiB, (bytes) => (last?.fill(0), (last = bytes).buffer));
  const reader = new ByteReader(blob);
  await reader.readExactly(start);
  last = undefined;
  reader.releaseLock();
  const bytes = await toBytes(reader.stream);
  expect(bytes.buffer.byteLength).toBe(blob.size - start);
  expect(bytes.every((byte, index) => byte === (start + index) % 251)).toBe(true);
});

test.each([1000, 100 * KiB])('a collection that fails at %d bytes leaves them all in the stream', async (maxBytes) => {
  const stream = toByteStream(virtualBlob(400 * KiB));
  expect(await errorOf(toBytes(stream, { maxBytes }))).toMatch(/ERR_LIMIT_EXCEEDED/);
  const bytes = await toBytes(stream);
  expect([bytes.length, bytes.every((byte, index) => byte === index % 251)]).toEqual([400 * KiB, true]);
});

test('a Blob that does not fit in a buffer is refused', async () => {
  await expect(toBytes(virtualBlob(2 ** 52), { maxBytes: Infinity })).rejects.toThrow(RangeError);
});

test('a skip stops at the end', async () => {
  const reader = new ByteReader(new Blob(['abc']));
  expect([await reader.skip(10), await reader.skip(10), await reader.ready()]).toEqual([3, 0, false]);
});

test('a slice that fails comes after the bytes before it', async () => {
  const reader = new ByteReader(
    virtualBlob(KiB * KiB, (bytes, start) => (start ? Promise.reject(boom) : bytes.buffer)),
  );
  await expect(reader.readExactly(65 * KiB)).rejects.toBe(boom);
  expect((await reader.readExactly(64 * KiB)).length).toBe(64 * KiB);
});

test('a Blob that ends before its size is an error', async () => {
  const blob = virtualBlob(100, (bytes, start) => bytes.buffer.slice(0, start === 0 ? 30 : 0));
  expect(await errorOf(toBytes(blob))).toMatch(/Blob's 100 bytes: the stream ended after 30.*ERR_UNEXPECTED_END/);
});

test('a file that has changed fails as the Blob does', async () => {
  const path = join(scratchFolder({ file: 'before' }), 'file');
  const blob = await openAsBlob(path);
  writeFileSync(path, 'changed');
  await expect(toBytes(blob)).rejects.toMatchObject({ name: 'NotReadableError' });
});

test.each([0, Infinity])('a Blob with a size of %d is read by its stream', async (size) => {
  const blob = { ...virtualBlob(size), stream: () => new Blob(['abc']).stream() };
  expect([(await toBytes(blob)).length, blob.slices]).toEqual([3, []]);
});

test.each(['resolve', 'reject'])('a cancel does not wait for a slice, which may then %s', async (settle) => {
  const slice = gate();
  const reader = new ByteReader(virtualBlob(10, () => slice.promise));
  const line = reader.readLine();
  await reader.cancel();
  slice[settle](new ArrayBuffer(10));
  await idle();
  expect([await line, await reader.ready()]).toEqual([null, false]);
});

test('a slice that is in flight at an abort or a release goes to the next reader', async () => {
  const first = new ByteReader(new Blob(['abc']));
  const controller = new AbortController();
  const read = errorOf(first.readExactly(2, { signal: controller.signal }));
  controller.abort(boom);
  first.releaseLock();
  const next = new ByteReader(first.stream);
  expect([await next.skip(1), await next.readLine(), await read]).toEqual([1, 'bc', 'Error: boom']);
});

test.each([1000, KiB * KiB, 100 * KiB * KiB])('little of a Blob over a maxBytes of %i is read', async (maxBytes) => {
  const blob = virtualBlob(KiB ** 3);
  expect(await errorOf(toBytes(blob, { maxBytes }))).toMatch(/ERR_LIMIT_EXCEEDED/);
  expect(blob.slices.reduce((sum, [, length]) => sum + length, 0)).toBeLessThan(1.5 * KiB * KiB);
});
