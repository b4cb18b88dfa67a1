import { AsyncLocalStorage } from 'node:async_hooks';
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { ReadableStream } from 'byob-streams';
import { fromFile, toFile } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { gate, stateOf } from '../../support/probes.js';
import {
  expectBytes,
  isNode,
  KiB,
  MiB,
  payload,
  reasonOf,
  receiveText,
  send,
  sleep,
  transports,
  until,
} from '../socket-support.js';
import { fifo, fileOf, handleOf, isOpen, linux, newPath, posix, spyOn } from './support.js';

const textOf = (path) => readFileSync(path, 'utf8');
const boom = new Error('boom');

/** A handle on a new file. Its `writev` is a spy, which calls `replacement(write, views, position)` if that is given. */
async function spiedHandle(replacement) {
  const path = newPath();
  const handle = await handleOf(path, 'w');
  const write = handle.writev.bind(handle);
  const writev = spyOn(handle, 'writev');
  if (replacement) writev.mockImplementation((...args) => replacement(write, ...args));
  return { path, handle, writev };
}

test('writes strings and every kind of bytes, and leaves them as they are', async () => {
  const path = newPath();
  const pooled = Buffer.from('b');
  const { buffer } = new TextEncoder().encode('cdef');
  await send(
    toFile(path),
    'ä',
    pooled,
    '',
    new DataView(buffer, 1, 2),
    new Uint8Array(0),
    new Uint16Array(buffer),
    buffer,
  );
  expect([textOf(path), `${pooled}`, buffer.byteLength]).toEqual(['äbdecdefcdef', 'b', 4]);
});

test('takes a path as a URL or as bytes, and empties the file', async () => {
  const path = fileOf('old text', 'größe #1');
  await send(toFile(pathToFileURL(path)), 'url');
  expect(textOf(path)).toBe('url');
  await send(toFile(Buffer.from(path)));
  expect(textOf(path)).toBe('');
});

test.each([
  [{ flags: 'a' }, '0123456789abcd'],
  [{ flags: 'r+' }, 'abcd456789'],
  [{ flags: 'r+', start: 8 }, '01234567abcd'],
  [{ start: 2 }, '\0\0abcd'],
  [{ flush: true }, 'abcd'],
])('writes with %j', async (options, text) => {
  const path = fileOf('0123456789');
  const writer = toFile(path, options).getWriter();
  await writer.write('ab');
  await writer.write('cd');
  await writer.close();
  expect(textOf(path)).toBe(text);
});

test.runIf(posix)('creates the file with `mode`', async () => {
  const path = newPath();
  await send(toFile(path, { mode: 0o600 }));
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test.runIf(posix)('takes a `mode` in octal digits or from stats', async () => {
  for (const mode of ['600', 0o100600]) {
    const path = newPath();
    await send(toFile(path, { mode }));
    expect(statSync(path).mode & 0o777).toBe(0o600);
  }
});

test('takes -0 for 0', async () => {
  const path = fileOf('old');
  await send(toFile(path, { mode: -0, start: -0, highWaterMark: -0 }), 'new');
  await send(toFile(path, { flags: -0 }));
  expect(await receiveText(fromFile(path, { start: -0, end: -0, readAhead: -0 }))).toBe('n');
});

test.each('r+ rs+ sr+ w wx xw w+ wx+ xw+ a ax xa as sa a+ ax+ xa+ as+ sa+'.split(' '))(
  "the flags '%s' mean what they do to Node",
  async (flags) => {
    const outcomeOf = (writing, path) =>
      writing.then(
        () => textOf(path),
        (error) => error.code,
      );
    const [old, missing] = [fileOf('0123'), newPath()];
    const outcomes = [old, missing].map((path) => outcomeOf(send(toFile(path, { flags }), 'ab'), path));
    const onOld = flags.includes('x') ? 'EEXIST' : { r: 'ab23', w: 'ab', a: '0123ab' }[/[rwa]/.exec(flags)[0]];
    expect(await Promise.all(outcomes)).toEqual([onOld, flags.includes('r') ? 'ENOENT' : 'ab']);
  },
);

describe.each([
  ['detached', (buffer) => structuredClone(buffer, { transfer: [buffer] })],
  ['shrunk', (buffer) => buffer.resize(2)],
  ['grown', (buffer) => buffer.resize(16)],
])('a chunk that is %s', (how, change) => {
  test.each(['before', 'during'])('%s its write fails the stream, after the chunks before it', async (when) => {
    const buffer = new ArrayBuffer(8, how === 'detached' ? undefined : { maxByteLength: 16 });
    const { path, handle } = await spiedHandle(async (write, views) => {
      const result = await write(views);
      if (when === 'during') change(buffer);
      return result;
    });
    const writer = toFile(handle).getWriter();
    const writes = ['first', new Uint8Array(buffer), '0123456789'].map((chunk) => writer.write(chunk));
    if (when === 'before') change(buffer);
    const [first, second, third] = await Promise.allSettled(writes);
    expect([first.status, second.reason.name, third.reason]).toEqual(['fulfilled', 'TypeError', second.reason]);
    expect(second.reason.message).toMatch(/detached/);
    expect(textOf(path)).toMatch(/^first/);
  });
});

test('writes beyond 4 GiB', async () => {
  const path = newPath();
  await send(toFile(path, { start: 2 ** 32 + 1 }), 'far');
  expect(statSync(path).size).toBe(2 ** 32 + 4);
});

test.runIf(posix)('writes to a FIFO', async () => {
  const path = fifo();
  const bytes = payload(300_000);
  const copy = newPath();
  // Another process reads, because Deno blocks the thread while the FIFO is full.
  const reading = promisify(execFile)('dd', [`if=${path}`, `of=${copy}`], { timeout: 20_000 });
  await Promise.all([reading, send(toFile(path), bytes)]);
  expectBytes(readFileSync(copy), bytes);
});

test('counts its queue in bytes', async () => {
  const writers = [toFile(newPath()), toFile(newPath(), { highWaterMark: 10 })].map((stream) => stream.getWriter());
  for (const writer of writers) writer.write('äöü');
  expect(writers.map((writer) => writer.desiredSize)).toEqual([MiB - 6, 4]);
  await Promise.all(writers.map((writer) => writer.close()));
});

test('queued writes leave in one writev', async () => {
  const { path, handle, writev } = await spiedHandle();
  const writer = toFile(handle).getWriter();
  await writer.write('start');
  const lines = Array.from({ length: 3000 }, (_, index) => `${index}\n`);
  await Promise.all(lines.map((line) => writer.write(line)));
  expect(writev.mock.calls.map(([views]) => views.length)).toEqual([1, 3000]);
  expect(textOf(path)).toBe(`start${lines.join('')}`);
});

test("writes from the caller's memory, which may be refilled once the write has resolved", async () => {
  const { path, handle, writev } = await spiedHandle();
  const writer = toFile(handle).getWriter();
  const buffer = Buffer.alloc(2);
  for (const letter of 'ab') await writer.write(buffer.fill(letter));
  expect(writev.mock.calls.map(([[view]]) => view.buffer === buffer.buffer)).toEqual([true, true]);
  expect(textOf(path)).toBe('aabb');
});

test('asks for at most 1 GiB in one `writev`', async () => {
  const lengths = [];
  const { handle } = await spiedHandle(async (_write, views) => {
    lengths.push(views.reduce((total, view) => total + view.length, 0) / MiB);
    return { bytesWritten: lengths.at(-1) * MiB };
  });
  // Nothing touches this memory, so the system need not provide it.
  const large = new Uint8Array(1025 * MiB);
  await send(toFile(handle), large, large.subarray(0, 600 * MiB), large.subarray(0, 600 * MiB));
  expect(lengths).toEqual([1024, 1, 600, 600]);
});

test.each([undefined, 0])('completes short writes, with start %s', async (start) => {
  const { path, handle } = await spiedHandle((write, views, at) => write([Buffer.concat(views).subarray(0, 3)], at));
  await send(toFile(handle, { start }), 'ab', '', 'cdefghi', 'j', 'k', 'lm');
  expect(textOf(path)).toBe('abcdefghijklm');
});

describe('a file that takes 64 KiB at a time, as a FIFO does,', () => {
  /** Resolves to the views of each `writev`. */
  async function offersFor(chunks) {
    const { path, handle, writev } = await spiedHandle((write, views) =>
      write([Buffer.concat(views, Math.min(64 * KiB, Buffer.concat(views).length))]),
    );
    await send(toFile(handle), ...chunks);
    expect(textOf(path) === chunks.join('')).toBe(true);
    return writev.mock.calls.map(([views]) => views);
  }

  test('has a long string encoded once', async () => {
    const offers = await offersFor(['ä'.repeat(320 * KiB)]);
    expect([offers.length, new Set(offers.map(([view]) => view.buffer)).size]).toEqual([10, 1]);
  });

  test('is not offered the whole queue each time', async () => {
    const lines = Array.from({ length: 2000 }, (_, index) => `${index}\n`.padStart(1000));
    expect((await offersFor(lines)).flat().length).toBeLessThan(3 * lines.length);
  });
});

test('a write succeeds exactly if all of its bytes were written', async () => {
  const { path, handle, writev } = await spiedHandle(() => Promise.reject(boom));
  writev.mockImplementationOnce(() => handle.write('abcde'));
  const writer = toFile(handle).getWriter();
  const results = await Promise.allSettled(['ab', 'cd', 'ef', 'gh'].map((text) => writer.write(text)));
  expect(results.map(({ status, reason }) => reason ?? status)).toEqual(['fulfilled', 'fulfilled', boom, boom]);
  expect(textOf(path)).toBe('abcde');
});

test('fails if the file takes no bytes', async () => {
  const { handle } = await spiedHandle(async () => ({ bytesWritten: 0 }));
  expect((await reasonOf(send(toFile(handle), 'a'))).message).toMatch(/took no bytes/);
});

test.each([[5], [null], [{}]])('the chunk %j fails the stream after the chunks before it', async (chunk) => {
  const path = newPath();
  const error = await reasonOf(send(toFile(path), 'before', chunk, 'after'));
  expect([error.name, textOf(path)]).toEqual(['TypeError', 'before']);
  expect(error.message).toMatch(/must be a string or bytes/);
});

test("fails with Node's error if the file cannot be opened", async () => {
  const path = fileOf('old');
  const codeOf = async (...args) => (await reasonOf(toFile(...args).getWriter().closed)).code;
  expect(await codeOf(join(dirname(path), 'none', 'data'))).toBe('ENOENT');
  expect(await codeOf(dirname(path))).toMatch(posix ? 'EISDIR' : /EISDIR|EPERM/);
  expect(await codeOf(path, { flags: 'wx' })).toBe('EEXIST');
  expect(textOf(path)).toBe('old');
});

test.runIf(existsSync('/dev/full'))('a full disk fails the pipe, and both files are closed', async () => {
  const path = fileOf(payload(3 * MiB));
  expect((await reasonOf(fromFile(path).pipeTo(toFile('/dev/full')))).code).toBe('ENOSPC');
  expect([path, '/dev/full'].filter(isOpen)).toEqual([]);
});

test.each([
  [[3], /The file must be a path, a file URL or a FileHandle/],
  [['a', 5], /The options must be/],
  [['a', { start: -1 }], /`start`/],
  [['a', { flags: true }], /`flags`/],
  [['a', { mode: {} }], /`mode`/],
  ...[2 ** 31, -1, 1.5, NaN, '', 'rw'].flatMap((value) => [
    [['a', { flags: value }], /`flags`/],
    [['a', { mode: value, atomic: true }], /`mode`/],
  ]),
  [['a', { mode: '40000000000' }], /`mode`/],
  [['a', { start: 2 ** 53 }], /`start`/],
  [['a', { flush: 'yes' }], /`flush`/],
  [['a', { atomic: 1 }], /`atomic`/],
  [['a', { highWaterMark: -1 }], /`highWaterMark`/],
])('refuses the arguments %j', (args, message) => {
  expect(() => toFile(...args)).toThrow(message);
});

describe.runIf(linux)('closes what it opened', () => {
  const endings = {
    close: (writer) => writer.close(),
    abort: (writer) => writer.abort(),
    'a failed write': (writer) => reasonOf(writer.write(5)),
  };

  test.each(Object.keys(endings))('before %s settles', async (ending) => {
    const path = newPath();
    const writer = toFile(path).getWriter();
    await writer.write('text');
    expect(isOpen(path)).toBe(true);
    await endings[ending](writer);
    expect([isOpen(path), textOf(path)]).toEqual([false, 'text']);
  });

  test('on an abort while it opens', async () => {
    const path = newPath();
    await toFile(path).abort();
    expect([isOpen(path), textOf(path)]).toEqual([false, '']);
  });

  test('when the stream is dropped', async () => {
    const path = newPath();
    await (() => toFile(path).getWriter().write('text'))();
    await until(() => (globalThis.gc(), !isOpen(path)));
  });
});

test('an abort waits for the write in flight, and drops those behind it', async () => {
  const [started, proceed] = [gate(), gate()];
  const { path, handle } = await spiedHandle((write, views) => {
    started.resolve();
    return proceed.promise.then(() => write(views));
  });
  const writer = toFile(handle).getWriter();
  const first = writer.write('first');
  await started.promise;
  const second = reasonOf(writer.write('second'));
  const aborted = writer.abort(boom);
  expect(await stateOf(aborted)).toBe('pending');
  proceed.resolve();
  expect(await Promise.all([first, second, aborted])).toEqual([undefined, boom, undefined]);
  expect(textOf(path)).toBe('first');
});

test('an abort rejects the later writes of the `writev` in flight, whose bytes are in the file', async () => {
  let aborted;
  const { path, handle } = await spiedHandle((write, views) => ((aborted = writer.abort(boom)), write(views)));
  const writer = toFile(handle).getWriter();
  expect(await Promise.all([writer.write('a'), reasonOf(writer.write('b'))])).toEqual([undefined, boom]);
  await aborted;
  expect(textOf(path)).toBe('ab');
});

test('an abort settles if the file then fails to open', async () => {
  const writer = toFile(join(newPath(), 'none')).getWriter();
  expect(await Promise.all([writer.abort(boom), reasonOf(writer.closed)])).toEqual([undefined, boom]);
});

describe('a FileHandle', () => {
  test('is written at its position or at `start`, and stays open', async () => {
    const { path, handle } = await spiedHandle();
    await handle.write('01');
    await send(toFile(handle), '23');
    await send(toFile(handle, { start: 0 }), 'a');
    await toFile(handle).abort();
    await handle.write('4');
    expect(textOf(path)).toBe('a1234');
  });

  test('is synced only with `flush`, and a failure of that fails the close', async () => {
    const { handle } = await spiedHandle();
    spyOn(handle, 'sync').mockRejectedValue(boom);
    await send(toFile(handle), 'a');
    expect(await reasonOf(send(toFile(handle, { flush: true }), 'b'))).toBe(boom);
  });

  test('that was closed fails the stream', async () => {
    const { handle } = await spiedHandle();
    await handle.close();
    expect((await reasonOf(send(toFile(handle), 'a'))).code).toBe('EBADF');
  });
});

describe('a pipe', () => {
  const bytes = payload(12 * MiB + 5);
  const buffersOf = (writev) => new Set(writev.mock.calls.flatMap(([views]) => views.map((view) => view.buffer)));

  test('from a file reuses its buffers', async () => {
    const { path, handle, writev } = await spiedHandle();
    await fromFile(fileOf(bytes)).pipeTo(toFile(handle));
    expectBytes(readFileSync(path), bytes);
    expect(buffersOf(writev).size).toBeLessThan(50);
  });

  test('from a socket reuses its buffers', async () => {
    const { path, handle, writev } = await spiedHandle();
    const [client, server] = await transports.TCP();
    await Promise.all([send(client.writable, bytes), server.readable.pipeTo(toFile(handle))]);
    expectBytes(readFileSync(path), bytes);
    if (isNode)
      expect([...buffersOf(writev)].filter((buffer) => buffer.byteLength === 64 * KiB).length).toBeLessThan(100);
  });

  test('does not mix up the bytes of copies that run at once', async () => {
    const jobs = Array.from({ length: 6 }, () => ({ sent: payload(2 * MiB + 1), path: newPath() }));
    await Promise.all(jobs.map(({ sent, path }) => fromFile(fileOf(sent)).pipeTo(toFile(path))));
    for (const { sent, path } of jobs) expectBytes(readFileSync(path), sent);
  });

  test('whose source has closed writes all of it, in spite of a signal', async () => {
    const stop = new AbortController();
    const { path, handle } = await spiedHandle(
      async (write, views) => (await sleep(1), stop.abort(boom), write(views)),
    );
    const source = new ReadableStream({ start: (controller) => (controller.enqueue('text'), controller.close()) });
    await source.pipeTo(toFile(handle), { preventClose: true, signal: stop.signal });
    expect(textOf(path)).toBe('text');
  });

  test('calls its source in its own async context', async () => {
    const storage = new AsyncLocalStorage();
    const copy = async () => {
      const seen = [];
      const pull = (controller) => (seen.push(storage.getStore()) < 20 ? controller.enqueue('x') : controller.close());
      await new ReadableStream({ pull }).pipeTo(toFile(newPath(), { highWaterMark: 3 }));
      return [...new Set(seen)];
    };
    expect(await Promise.all([1, 2, 3].map((id) => storage.run(id, copy)))).toEqual([[1], [2], [3]]);
  });
});
