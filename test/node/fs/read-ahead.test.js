import { AsyncLocalStorage } from 'node:async_hooks';
import fs, { appendFileSync, readFileSync, truncateSync, writeSync } from 'node:fs';
import timers from 'node:timers';
import { WritableStream } from 'byob-streams';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { fromFile } from 'byob-streams/node';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chunksOf, gate, idle, stateOf } from '../../support/probes.js';
import {
  expectBytes,
  KiB,
  MiB,
  payload,
  readModes,
  reasonOf,
  receive,
  receiveAll,
  sleep,
  until,
} from '../socket-support.js';
import { fifo, fileOf, handleOf, isOpen, linux, posix, spyOn } from './support.js';

const bytes = payload(5 * MiB + 123);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/**
 * Records each read of a descriptor as `{ position, length, views }`. `intercept(read, proceed, fail)` decides what
 * becomes of it.
 */
function watchReads(intercept = (_read, proceed) => proceed()) {
  const reads = [];
  const watch = (method, describeRead) => {
    const original = fs[method];
    spyOn(fs, method).mockImplementation((...args) => {
      reads.push(describeRead(...args));
      intercept(
        reads.at(-1),
        () => original(...args),
        (error) => setImmediate(args.at(-1), error),
      );
    });
  };
  watch('read', (_fd, view, _offset, length, position) => ({ position, length, views: [view] }));
  watch('readv', (_fd, views, position) => ({ position, length: sum(views.map((view) => view.length)), views }));
  return reads;
}

/** Takes over the timers that check a reader's pace. `tick()` fires those that are set. */
function manualTimers() {
  const active = new Set();
  spyOn(timers, 'setInterval').mockImplementation((callback) => {
    const timer = { callback, unref: () => timer };
    active.add(timer);
    return timer;
  });
  spyOn(timers, 'clearInterval').mockImplementation((timer) => active.delete(timer));
  return { active, tick: () => [...active].forEach((timer) => timer.callback()) };
}

const requested = (reads) => sum(reads.map((read) => read.length));

/** Consumes `length` bytes by reads of `size`, and returns them. */
async function consume(reader, length, size = 64 * KiB) {
  const all = new Uint8Array(length);
  for (let done = 0; done < length; done += size) await reader.readInto(all.subarray(done, done + size));
  return all;
}

describe.each(Object.keys(readModes))('by %s', (mode) => {
  test.each([undefined, 1, 10_000, 200_000])('the bytes are the same with readAhead %s', async (readAhead) => {
    const path = fileOf(bytes);
    const range = { start: 7, end: 2 * MiB };
    expectBytes(
      await receiveAll(fromFile(path, { readAhead, ...range }), { mode, size: 9001 }),
      bytes.subarray(7, 2 * MiB + 1),
    );
  });

  test('bytes that are appended before the reader reaches the end are read', async () => {
    const path = fileOf(bytes.subarray(0, 300_001));
    const { next } = readModes[mode](fromFile(path), () => 3000);
    const chunks = [];
    let received = 0;
    for (const size of [300_001, 300_002, 2 * MiB]) {
      appendFileSync(path, bytes.subarray(fs.statSync(path).size, size));
      while (received < size) received += chunks[chunks.push(await next()) - 1].length;
    }
    expect(await next()).toBe(null);
    expectBytes(Buffer.concat(chunks), bytes.subarray(0, 2 * MiB));
  });

  test('a read error comes after all the bytes before it', async () => {
    const failure = new Error('The disk failed');
    const bad = 24 * 64 * KiB;
    watchReads(({ position, length }, proceed, fail) => (position + length > bad ? fail(failure) : proceed()));
    const path = fileOf(bytes);
    const result = await receive(fromFile(path, { chunkSize: 2 * KiB }), { mode, size: 2 * KiB });
    expect(result.error).toBe(failure);
    expectBytes(result.bytes, bytes.subarray(0, bad));
    if (linux) expect(isOpen(path)).toBe(false);
  });
});

test('every read and skip is whole up to the end, whatever was read ahead', async () => {
  const content = bytes.subarray(0, 1_500_000);
  const path = fileOf(content);
  const size = fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 1, max: 300_000 }));
  const steps = fc.array(fc.tuple(fc.constantFrom('read', 'read', 'abortable', 'skip'), size), {
    minLength: 20,
    maxLength: 60,
  });
  const { signal } = new AbortController();
  const { tick } = manualTimers();
  const check = async (steps, readAhead) => {
    const reader = new ByteReader(fromFile(path, { readAhead }));
    let position = 0;
    for (const [kind, length] of steps) {
      // The pace is checked at odd moments, also while a read or a seek is under way.
      if (length % 4 === 0) setImmediate(tick);
      const expected = content.subarray(position, position + length);
      if (kind === 'skip') {
        expect(await reader.skip(length)).toBe(expected.length);
      } else {
        const view = new Uint8Array(length);
        expectBytes(view.subarray(0, await reader.readInto(view, kind === 'read' ? {} : { signal })), expected);
      }
      position += expected.length;
    }
    await reader.cancel();
  };
  await fc.assert(fc.asyncProperty(steps, fc.constantFrom(undefined, 0, 20_000), check), { seed: 1, numRuns: 60 });
});

test.each(['read(view)', 'readInto'])('%s fills every view but the last', async (mode) => {
  const { next } = readModes[mode](fromFile(fileOf(bytes.subarray(0, 400_500))), () => 1000);
  const lengths = [];
  for (let chunk; (chunk = await next()) !== null;) lengths.push(chunk.length);
  expect(lengths).toEqual([...Array(400).fill(1000), 500]);
});

test.each([64 * KiB, 50_000, 100_000])(
  'chunks of %i bytes are whole, and are their reader’s alone',
  async (chunkSize) => {
    const path = fileOf(bytes);
    const chunks = await chunksOf(fromFile(path, { chunkSize }));
    expect(new Set(chunks.slice(0, -1).map((chunk) => chunk.length))).toEqual(new Set([chunkSize]));
    expect(chunks.filter((chunk) => chunk.buffer.byteLength !== chunk.length)).toEqual([]);
    await receiveAll(fromFile(fileOf(payload(3 * MiB))));
    expectBytes(Buffer.concat(chunks), bytes);
  },
);

test('a file that shrinks ends where it now does', async () => {
  const path = fileOf(bytes);
  const reader = new ByteReader(fromFile(path));
  await consume(reader, 256 * KiB);
  truncateSync(path, 2 * MiB + 1);
  expect(await reader.skip(2 ** 40)).toBe(2 * MiB + 1 - 256 * KiB);
  expect(await reader.ready()).toBe(false);
});

describe('how much is read', () => {
  test.each([0, MiB])('read-ahead starts only with the third read after a skip of %i bytes', async (distance) => {
    const reader = new ByteReader(fromFile(fileOf(bytes)));
    if (distance > 0) {
      await consume(reader, MiB);
      await reader.skip(distance);
    }
    const reads = watchReads();
    await consume(reader, 32, 16);
    expect(reads.map((read) => read.length)).toEqual([16, 16]);
    await consume(reader, 16, 16);
    expect(reads.map((read) => read.length)).toEqual([16, 16, 16, 4 * KiB]);
    await reader.cancel();
  });

  test('a few small reads take a few KiB', async () => {
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes)));
    await consume(reader, 160, 16);
    await reader.cancel();
    expect(requested(reads)).toBeLessThan(9 * KiB);
  });

  test('small records take few reads', async () => {
    manualTimers();
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes)));
    expectBytes(await consume(reader, 256 * KiB, 16), bytes.subarray(0, 256 * KiB));
    await reader.cancel();
    expect(reads.length).toBeLessThan(25);
  });

  test.each([
    [undefined, MiB],
    [300_000, 300_000],
  ])('with readAhead %s the lead grows to at most %i bytes', async (readAhead, limit) => {
    manualTimers();
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes), { readAhead }));
    const leads = [];
    for (let done = 0; done < 4 * MiB;) {
      done += await reader.readInto(new Uint8Array(2000));
      leads.push(requested(reads) - done);
    }
    await reader.cancel();
    expect(Math.max(...leads)).toBeGreaterThan(limit / 2);
    expect(Math.max(...leads)).toBeLessThanOrEqual(limit);
  });

  test('nothing past `end`', async () => {
    const reads = watchReads();
    await receiveAll(fromFile(fileOf(bytes), { end: MiB }));
    expect(requested(reads)).toBe(MiB + 1);
  });

  test.each([
    ['with readAhead 0', { readAhead: 0 }, 1000],
    ['if it is large', {}, 512 * KiB],
  ])('a view is filled directly %s', async (_, options, size) => {
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes), options));
    const { buffer } = await consume(reader, 8 * size, size);
    await reader.cancel();
    expect(reads.map(({ views }) => views[0].buffer === buffer)).toEqual(Array(8).fill(true));
  });

  test('toBytes reads the file into its result', async () => {
    const reads = watchReads();
    const all = await toBytes(fromFile(fileOf(bytes), { start: 1 }));
    expectBytes(all, bytes.subarray(1));
    expect(reads[0].length).toBeGreaterThanOrEqual(all.length);
    expect(reads.length).toBe(2);
  });

  // Nothing touches this memory, so the system need not provide it.
  test.each([
    [{}, 0, 3072],
    [{ start: MiB, end: 2560 * MiB - 1 }, 1, 2559],
  ])('a view of over 2 GiB is filled directly, with %j', async (range, start, size) => {
    const reads = [];
    const view = new Uint8Array(3072 * MiB);
    const stream = fromFile(fileOf('text'), range);
    spyOn(fs, 'read').mockImplementation((_fd, target, offset, length, position, done) => {
      reads.push([target.buffer === view.buffer, (target.byteOffset + offset) / MiB, length / MiB, position / MiB]);
      setImmediate(done, null, length);
    });
    const reader = new ByteReader(stream);
    expect(await reader.readInto(view)).toBe(size * MiB);
    await reader.cancel();
    expect(reads).toEqual([0, 1024, 2048].map((at) => [true, at, Math.min(1024, size - at), start + at]));
  });

  test.each([
    [{ start: MiB }, bytes.length - MiB],
    [{ end: MiB }, MiB + 1],
    [{ start: MiB, end: 3 * MiB - 1 }, 2 * MiB],
    [{ start: MiB, end: 2 ** 40 }, bytes.length - MiB],
  ])('toBytes expects the length of the range %j, so that it fits a `maxBytes` of that', async (range, maxBytes) => {
    const path = fileOf(bytes);
    const reads = watchReads();
    const all = await toBytes(fromFile(path, range), { maxBytes });
    expect([all.length, reads[0].length >= maxBytes]).toEqual([maxBytes, true]);
    expect(reads[0].views[0].buffer.byteLength).toBeLessThanOrEqual(maxBytes + 64 * KiB);
  });

  test('a stream that stays idle lets go of what it has read ahead', async () => {
    const path = fileOf(bytes);
    const { active, tick } = manualTimers();
    const reads = watchReads();
    const reader = new ByteReader(fromFile(path));
    await consume(reader, 3 * MiB);
    expect(active.size).toBe(1);
    await until(() => (tick(), active.size === 0));
    reads.length = 0;
    expectBytes(await consume(reader, 2 * MiB), bytes.subarray(3 * MiB, 5 * MiB));
    expect(reads[0]).toMatchObject({ position: 3 * MiB, length: 64 * KiB });
    await reader.cancel();
    expect(active.size).toBe(0);
  });

  test('the lead shrinks to the pace of a reader that slows down', async () => {
    const { tick } = manualTimers();
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(payload(12 * MiB))));
    await consume(reader, 3 * MiB);
    for (let round = 0; round < 20; round++) {
      await consume(reader, 256 * KiB);
      await sleep(2);
      tick();
    }
    await reader.cancel();
    const { position, length } = reads.at(-1);
    expect(position + length - 8 * MiB).toBeLessThanOrEqual(256 * KiB);
  });
});

describe('skip', () => {
  test('seeks, and reads on at the right byte', async () => {
    const path = fileOf('');
    const handle = await handleOf(path, 'r+');
    await handle.write('found', 5 * 2 ** 30);
    const reads = watchReads();
    const reader = new ByteReader(fromFile(path, { start: 10 }));
    expect(await reader.skip(5 * 2 ** 30 - 10)).toBe(5 * 2 ** 30 - 10);
    expect(await reader.readLine()).toBe('found');
    expect(requested(reads)).toBeLessThan(200 * KiB);
  });

  test.each([
    [{}, bytes.length],
    [{ start: 5, end: MiB }, MiB - 4],
    [{ start: 2 ** 40 }, 0],
    [{ readAhead: 0 }, bytes.length],
  ])('stops at the end of %j', async (options, count) => {
    const path = fileOf(bytes);
    const reads = watchReads();
    const reader = new ByteReader(fromFile(path, options));
    expect([await reader.skip(2 ** 50), await reader.skip(1)]).toEqual([count, 0]);
    expect(reads.length).toBeLessThan(4);
  });

  test.each([
    ['of 64 KiB', 64 * KiB, {}],
    ['with a signal', MiB, { signal: new AbortController().signal }],
  ])('%s is read', async (_, length, options) => {
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes), { readAhead: 0 }));
    expect([await reader.skip(length, options), requested(reads)]).toEqual([length, length]);
    expectBytes(await reader.readExactly(5), bytes.subarray(length, length + 5));
    await reader.cancel();
  });

  test('is read if the size of the file cannot be found', async () => {
    const reader = new ByteReader(fromFile(fileOf(bytes)));
    spyOn(fs, 'fstat').mockImplementation((_fd, callback) => setImmediate(callback, new Error('The disk failed')));
    expect(await reader.skip(MiB)).toBe(MiB);
    expectBytes(await reader.readExactly(5), bytes.subarray(MiB, MiB + 5));
    await reader.cancel();
  });

  test('that is withdrawn before its seek skips nothing', async () => {
    const stream = fromFile(fileOf(bytes));
    const reader = new ByteReader(stream);
    const { fstat } = fs;
    const measured = gate();
    spyOn(fs, 'fstat').mockImplementation((fd, callback) => {
      reader.releaseLock();
      fstat(fd, (...result) => measured.resolve(callback(...result)));
    });
    await expect(reader.skip(MiB)).rejects.toThrow(TypeError);
    await measured.promise.then(idle);
    expectBytes(await receiveAll(stream), bytes);
  });

  test('goes on into bytes that were appended', async () => {
    const path = fileOf('0123');
    const reader = new ByteReader(fromFile(path));
    await reader.skip(1);
    appendFileSync(path, Buffer.concat([bytes, Buffer.from('end')]));
    const reads = watchReads();
    expect([await reader.skip(3 + bytes.length), await reader.readLine()]).toEqual([3 + bytes.length, 'end']);
    expect(requested(reads)).toBeLessThan(200 * KiB);
  });

  test('is how a cancelled `take` gets past its bytes', async () => {
    const reads = watchReads();
    const reader = new ByteReader(fromFile(fileOf(bytes)));
    await reader.take(5 * MiB).cancel();
    expectBytes(await reader.readExactly(123), bytes.subarray(5 * MiB));
    expect(requested(reads)).toBeLessThan(200 * KiB);
    await reader.cancel();
  });

  // The first reports a size of 0, and the second one of 4096.
  test.each(['/proc/filesystems', '/sys/devices/system/cpu/possible'].filter((path) => fs.existsSync(path)))(
    'counts the bytes that %s really has',
    async (path) => {
      const content = readFileSync(path);
      expect(await new ByteReader(fromFile(path)).skip(4000)).toBe(content.length);
      const stream = fromFile(path);
      const reader = new ByteReader(stream);
      expect(await reader.skip(1)).toBe(1);
      reader.releaseLock();
      expectBytes(await receiveAll(stream, { size: 1 }), content.subarray(1));
    },
  );
});

describe('a FileHandle', () => {
  test.each([{}, { start: 0 }])('ends up where it would without read-ahead, with %j', async (options) => {
    const handle = await handleOf(fileOf(bytes));
    const reader = new ByteReader(fromFile(handle, options));
    await consume(reader, MiB);
    await reader.skip(100_000);
    await reader.cancel();
    const other = await handleOf(fileOf(bytes));
    const reference = new ByteReader(fromFile(other, { ...options, readAhead: 0 }));
    await consume(reference, MiB);
    await reference.skip(100_000);
    await reference.cancel();
    const rest = await receiveAll(fromFile(handle));
    expectBytes(rest, await receiveAll(fromFile(other)));
    expect(rest.length).toBe(options.start === 0 ? bytes.length : bytes.length - MiB - 128 * KiB);
  });

  test('with a `start` is read ahead', async () => {
    const handle = await handleOf(fileOf(bytes));
    manualTimers();
    const read = spyOn(handle, 'read');
    expectBytes(await receiveAll(fromFile(handle, { start: 0 })), bytes);
    expect(read.mock.calls.length).toBeLessThan(10);
  });
});

test.runIf(posix)('a FIFO is read only on demand', async () => {
  const path = fifo();
  const handle = await handleOf(path, 'r+');
  writeSync(handle.fd, bytes, 0, 8000);
  const reader = new ByteReader(fromFile(path));
  await consume(reader, 100, 10);
  await reader.cancel();
  expectBytes(await receiveAll(fromFile(path, { end: 7899 })), bytes.subarray(100, 8000));
});

test.runIf(linux).each(['idle', 'waiting'])('a cancel waits for the read ahead, with the reader %s', async (state) => {
  const path = fileOf(bytes);
  let proceed;
  // On a busy machine, the real timer could keep the lead from growing to several blocks.
  manualTimers();
  watchReads(({ position, views }, go) => (position >= MiB && views.length > 1 && !proceed ? (proceed = go) : go()));
  const reader = new ByteReader(fromFile(path));
  const view = new Uint8Array(64 * KiB);
  while (proceed === undefined) expect(await reader.readInto(view)).toBe(view.length);
  const reading = state === 'waiting' && reader.readInto(new Uint8Array(2 * MiB));
  const canceled = reader.cancel();
  expect([await stateOf(canceled), isOpen(path)]).toEqual(['pending', true]);
  proceed();
  await Promise.all([canceled, reading]);
  expect(isOpen(path)).toBe(false);
});

test('an aborted read loses no byte, and its view is not written to afterwards', async () => {
  const stream = fromFile(fileOf(bytes));
  const reader = new ByteReader(stream);
  await consume(reader, MiB);
  const controller = new AbortController();
  const view = new Uint8Array(3 * MiB);
  const reading = reader.readInto(view, { min: view.length, signal: controller.signal });
  controller.abort();
  expect((await reasonOf(reading)).name).toBe('AbortError');
  view.fill(0);
  reader.releaseLock();
  expectBytes(await receiveAll(stream), bytes.subarray(MiB));
  expectBytes(view, new Uint8Array(view.length));
});

test('pipes from several files call their sinks in their own async context', async () => {
  const storage = new AsyncLocalStorage();
  const path = fileOf(bytes);
  const pipe = async () => {
    const seen = new Set();
    await fromFile(path).pipeTo(new WritableStream({ write: () => void seen.add(storage.getStore()) }));
    return [...seen];
  };
  expect(await Promise.all([1, 2, 3].map((id) => storage.run(id, pipe)))).toEqual([[1], [2], [3]]);
});
