// Collections of hundreds of MiB. The files are sparse, so they cost no disk.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ReadableStream } from 'byob-streams';
import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { fromFile } from 'byob-streams/node';
import { afterAll, expect, test } from 'vitest';
import { errorOf } from '../sources.js';

const MiB = 2 ** 20;
const slow = { timeout: 120_000 };
const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
afterAll(() => rmSync(folder, { recursive: true }));

function sparseFile(size) {
  const path = join(folder, `${size}`);
  writeFileSync(path, 'head');
  truncateSync(path, size);
  return path;
}

const streamOf = (bytes) => new ReadableStream({ type: 'bytes', start: (c) => (c.enqueue(bytes), c.close()) });

test('a file that takes several reads peaks at about its size, also after a peek', slow, () => {
  const script = `
    import { ByteReader, toBytes } from 'byob-streams/bytes';
    import { fromFile } from 'byob-streams/node';
    const reader = new ByteReader(fromFile(process.argv[1]));
    await reader.peek(4);
    reader.releaseLock();
    const bytes = await toBytes(reader.stream, { maxBytes: Infinity });
    console.log(JSON.stringify([bytes.length, bytes[0], process.resourceUsage().maxRSS * 1024]));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script, sparseFile(1100 * MiB)]);
  const [length, first, peak] = JSON.parse(output);
  expect([length, first]).toEqual([1100 * MiB, 0x68]);
  expect(peak).toBeLessThan(1500 * MiB);
});

test('a file over the limit is refused after its first chunk, and keeps its bytes', async () => {
  const stream = fromFile(sparseFile(3e9));
  const before = process.memoryUsage().arrayBuffers;
  expect(await errorOf(toBytes(stream))).toMatch(/maxBytes \(1073741824\).*ERR_LIMIT_EXCEEDED/);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(4 * MiB);
  const reader = new ByteReader(stream);
  expect(await reader.decode((input) => input.readText(4))).toBe('head');
  await reader.cancel();
});

test('an aborted collection of a file leaves all of its bytes', async () => {
  for (let turns = 0; turns < 8; turns++) {
    const [stream, controller] = [fromFile(sparseFile(8 * MiB)), new AbortController()];
    const outcome = toBytes(stream, { signal: controller.signal }).catch(() => toBytes(stream));
    for (let turn = 0; turn < 2 ** turns; turn++) await new Promise(setImmediate);
    controller.abort();
    const bytes = await outcome;
    expect([bytes.length, bytes.buffer.byteLength, bytes[3]]).toEqual([8 * MiB, 8 * MiB, 0x64]);
  }
});

test('260 MiB of UTF-16 are valid, with a pair of surrogates across two slices', slow, async () => {
  const units = new Uint16Array(130 * MiB).fill(0x61);
  units.set([0xd83d, 0xde00], 32 * MiB - 1);
  const text = await toText(streamOf(new Uint8Array(units.buffer)), { encoding: 'utf-16le', fatal: true });
  expect([text.length, text.codePointAt(32 * MiB - 1)]).toEqual([130 * MiB, 0x1f600]);
});

test('a text that no string can hold is refused for that reason', slow, async () => {
  const text = toText(streamOf(new Uint8Array(520 * MiB)), { fatal: true });
  expect(await errorOf(text)).toMatch(/^RangeError.*longer string than this runtime allows.*ERR_STRING_TOO_LONG/);
});
