import { execFile } from 'node:child_process';
import fs, { closeSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { ByteReader } from 'byob-streams/bytes';
import { fromFile } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { chunksOf } from '../../support/probes.js';
import {
  expectBytes,
  isNode,
  KiB,
  payload,
  readModes,
  reasonOf,
  receive,
  receiveAll,
  receiveText,
  sleep,
  temporaryFolder,
  until,
} from '../socket-support.js';
import { fifo, fileOf, handleOf, isOpen, linux, posix, spyOn } from './support.js';

const spyOnRead = () => spyOn(fs, 'read');

describe.each(Object.keys(readModes))('by %s', (mode) => {
  test.each([0, 1, 64 * KiB, 200_001])('reads a file of %i bytes', async (length) => {
    const bytes = payload(length);
    expectBytes(await receiveAll(fromFile(fileOf(bytes)), { mode, size: 30_000 }), bytes);
  });

  test.each([
    [{ start: 3 }, '3456789'],
    [{ end: 3 }, '0123'],
    [{ start: 2, end: 8 }, '2345678'],
    [{ start: 0, end: 0 }, '0'],
    [{ start: 8, end: 100 }, '89'],
    [{ start: 10 }, ''],
    [{ start: 2 ** 40 }, ''],
    [{ start: 9, end: Infinity }, '9'],
  ])('reads the range %j', async (range, text) => {
    const path = fileOf('0123456789');
    for (const file of [path, await handleOf(path)]) {
      expect(`${await receiveAll(fromFile(file, range), { mode, size: 3 })}`).toBe(text);
    }
  });
});

test('takes a path as a URL or as bytes', async () => {
  const path = fileOf('text', 'größe #1');
  for (const file of [pathToFileURL(path), Buffer.from(path)]) expect(await receiveText(fromFile(file))).toBe('text');
});

test('gives a default reader chunks of chunkSize', async () => {
  const chunks = await chunksOf(fromFile(fileOf('0123456789'), { chunkSize: 4 }));
  expect(chunks.map((chunk) => `${Buffer.from(chunk)}`)).toEqual(['0123', '4567', '89']);
});

test("reads straight into the caller's memory, and nothing ahead", async () => {
  const read = spyOnRead();
  const stream = fromFile(fileOf('0123456789'));
  const byob = stream.getReader({ mode: 'byob' });
  const { value } = await byob.read(new Uint8Array(4));
  byob.releaseLock();
  const reader = new ByteReader(stream);
  const view = new Uint8Array(new SharedArrayBuffer(8), 2, 4);
  expect(await reader.readInto(view)).toBe(4);
  await sleep(10);
  const [first, second, ...more] = read.mock.calls.map(([, target]) => target.buffer);
  expect([first === value.buffer, second === view.buffer, more]).toEqual([true, true, []]);
  expect(`${Buffer.from(value)} ${Buffer.from(view.buffer)}`).toBe(`0123 \0\0${4567}\0\0`);
  await reader.cancel();
});

test('reads beyond 4 GiB', async () => {
  const path = fileOf('');
  const handle = await open(path, 'r+');
  const offsets = [2 ** 31 - 2, 2 ** 32 - 2, 5 * 2 ** 30];
  for (const offset of offsets) await handle.write(Buffer.from(`${offset}`), 0, 10, offset);
  for (const file of [path, handle]) {
    for (const start of offsets) {
      expect(`${await receiveAll(fromFile(file, { start, end: start + 9 }), { size: 3 })}`).toBe(`${start}`);
    }
  }
  await handle.close();
});

test.runIf(linux)('reads files that tell no size', async () => {
  expect(await receiveText(fromFile('/proc/self/status'))).toMatch(/^Name:/);
  expectBytes(await receiveAll(fromFile('/dev/zero', { end: 99_999 })), new Uint8Array(100_000));
});

test('fails for a missing file and for a directory', async () => {
  const folder = temporaryFolder();
  expect((await receive(fromFile(join(folder, 'none')))).error.code).toBe('ENOENT');
  expect((await receive(fromFile(folder))).error).toMatchObject({
    code: 'EISDIR',
    message: `Cannot read '${folder}': it is a directory.`,
  });
  expect((await receive(fromFile(await handleOf(folder)))).error.code).toBe('EISDIR');
});

test('a stream that fails to open troubles nobody until it is read', async () => {
  const path = join(temporaryFolder(), 'none');
  const stream = fromFile(path);
  await fromFile(path).cancel();
  await sleep(20);
  expect((await reasonOf(stream.getReader().closed)).code).toBe('ENOENT');
});

test.runIf(posix)(
  'a file may be unlinked after the first read, or at once if it is given as a FileHandle',
  async () => {
    const [first, second] = [fileOf('text'), fileOf('text')];
    const reader = new ByteReader(fromFile(first, { chunkSize: 1 }));
    await reader.ready();
    unlinkSync(first);
    const stream = fromFile(await handleOf(second), { start: 0 });
    unlinkSync(second);
    expect([await reader.readLine(), await receiveText(stream)]).toEqual(['text', 'text']);
  },
);

test.each([
  [[3], /The file must be a path, a file URL or a FileHandle, but is 3/],
  [[], /but is undefined/],
  [['a', 5], /The options must be/],
  [['a', { start: -1 }], /`start`/],
  [['a', { start: 1.5 }], /`start`/],
  [['a', { start: 5, end: 4 }], /`end`/],
  [['a', { end: '4' }], /`end`/],
  [['a', { chunkSize: 0 }], /`chunkSize`/],
  [['a', { readAhead: -1 }], /`readAhead`/],
])('refuses the arguments %j', (args, message) => {
  expect(() => fromFile(...args)).toThrow(message);
});

describe.runIf(linux)('closes what it opened', () => {
  test('before it reports the end', async () => {
    const path = fileOf('text');
    const reader = fromFile(path).getReader();
    await reader.read();
    expect(isOpen(path)).toBe(true);
    expect((await reader.read()).done).toBe(true);
    expect(isOpen(path)).toBe(false);
  });

  test('before it reports an error, which follows the bytes before it', async () => {
    const path = fileOf('0123456789');
    const failure = new Error('The disk failed');
    const reader = new ByteReader(fromFile(path, { chunkSize: 4 }));
    await reader.peek(1);
    spyOnRead().mockImplementationOnce((...args) => setImmediate(args.at(-1), failure));
    const view = new Uint8Array(10);
    expect(await reader.readInto(view, { min: 10 })).toBe(4);
    expect(await reasonOf(reader.readInto(view))).toBe(failure);
    expect(isOpen(path)).toBe(false);
  });

  test.each(['while it opens', 'between reads', 'during a read'])('on a cancel %s', async (when) => {
    const path = fileOf(payload(200_000));
    const reader = fromFile(path).getReader({ mode: 'byob' });
    if (when !== 'while it opens') await reader.read(new Uint8Array(1));
    const reading = when === 'during a read' && reader.read(new Uint8Array(100_000));
    await reader.cancel();
    expect(isOpen(path)).toBe(false);
    if (reading) expect((await reading).done).toBe(true);
  });

  test('when the stream is dropped', async () => {
    const path = fileOf('text');
    await (async () => void (await fromFile(path).getReader().read()))();
    await until(() => (globalThis.gc(), !isOpen(path)));
  });
});

describe('a FileHandle', () => {
  test('is read from its position, and stays open at the end and on cancel', async () => {
    const handle = await handleOf(fileOf('0123456789'));
    await handle.read(Buffer.alloc(2), 0, 2, null);
    const reader = new ByteReader(fromFile(handle));
    expect(await reader.readInto(new Uint8Array(3))).toBe(3);
    await reader.cancel();
    expect(await receiveText(fromFile(handle, { start: 1, end: 2 }))).toBe('12');
    expect(await receiveText(fromFile(handle))).toBe('56789');
    expect((await handle.stat()).size).toBe(10);
  });

  test('that was closed fails the stream', async () => {
    const handle = await open(fileOf('0123456789'));
    const reader = new ByteReader(fromFile(handle));
    await reader.readInto(new Uint8Array(3));
    await handle.close();
    expect((await reasonOf(reader.ready())).code).toBe('EBADF');
    expect((await receive(fromFile(handle))).error.code).toBe('EBADF');
  });
});

describe.skipIf(process.platform === 'win32')('a FIFO', () => {
  test.each([{}, { start: 0 }])('is read to the end of a writer that comes later, with %j', async (options) => {
    const path = fifo();
    const sent = payload(300_000);
    const reading = receiveAll(fromFile(path, options), { size: 10_000 });
    await sleep(30);
    await promisify(execFile)('cp', [fileOf(sent), path]);
    expectBytes(await reading, sent);
    if (linux) expect(isOpen(path)).toBe(false);
  });

  test('keeps the bytes after `end` for its next reader', async () => {
    const path = fifo();
    const fd = openSync(path, 'r+');
    onTestFinished(() => closeSync(fd));
    writeSync(fd, '0123456789');
    expect(await receiveText(fromFile(path, { end: 3 }))).toBe('0123');
    writeSync(fd, 'abcdef');
    expect(await receiveText(fromFile(path, { end: 5 }))).toBe('456789');
  });

  test('gives a single byte without waiting for another', async () => {
    const path = fifo();
    writeSync((await handleOf(path, 'r+')).fd, 'a');
    const reader = new ByteReader(fromFile(path));
    expect(await reader.readInto(new Uint8Array(10))).toBe(1);
    await reader.cancel();
  });

  test.each([{}, { start: 0 }])('is read with %j on a system where it cannot be polled', async (options) => {
    const path = fifo();
    writeSync((await handleOf(path, 'r+')).fd, 'text');
    spyOn(process, 'platform', 'get').mockReturnValue('darwin');
    const read = spyOnRead();
    expect(await receiveText(fromFile(path, { ...options, end: 3 }))).toBe('text');
    expect(read).toHaveBeenCalledOnce();
  });

  test('has no offsets', async () => {
    expect((await receive(fromFile(fifo(), { start: 1 }))).error.code).toBe('ESPIPE');
  });

  // Elsewhere a read of a FIFO blocks a thread, and nothing can stop it.
  test.runIf(isNode && linux)('holds no thread while it waits, and can be cancelled', async () => {
    const paths = Array.from({ length: 8 }, fifo);
    const readers = paths.map((path) => new ByteReader(fromFile(path)));
    const reads = readers.slice(1).map((reader) => reader.readInto(new Uint8Array(1)));
    await until(() => paths.every(isOpen));
    expect(await receiveText(fromFile(fileOf('text')))).toBe('text');
    await Promise.all(readers.map((reader) => reader.cancel()));
    expect(await Promise.all(reads)).toEqual(Array(7).fill(0));
    expect(paths.filter(isOpen)).toEqual([]);
  });
});
