// Files that wait for another process: FIFOs and terminals.
import fs, { closeSync, constants, existsSync, openSync, readSync, realpathSync, unlinkSync } from 'node:fs';
import { ReadableStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { fromFile, toFile } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expectBytes, isNode, MiB, payload, reasonOf, receiveAll, receiveText } from '../socket-support.js';
import { send, sleep, until } from '../socket-support.js';
import { fifo, fileOf, handleOf, isOpen, linux, posix, runProgram, spyOn } from './support.js';

const boom = new Error('boom');
const polls = isNode && linux;
/** Opening this makes a new terminal, to which nobody is attached. */
const TERMINAL = polls && existsSync('/dev/ptmx') && realpathSync('/dev/ptmx');

/** A FIFO whose reader never reads. */
function stalledFifo() {
  const path = fifo();
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(fd));
  return path;
}

const expectFreePool = async () => expect(await receiveText(fromFile(fileOf('text')))).toBe('text');

describe.runIf(posix)('toFile of a FIFO with no reader', () => {
  test.each([boom, undefined])('holds no thread, and can be aborted with the reason %s', async (reason) => {
    const writers = Array.from({ length: 6 }, () => toFile(fifo()).getWriter());
    const writes = writers.map((writer) => reasonOf(writer.write('text')));
    await sleep(20);
    await expectFreePool();
    await Promise.all(writers.map((writer) => writer.abort(reason)));
    expect(await Promise.all(writes)).toEqual(Array(6).fill(reason));
  });

  test.each([
    ['open', {}],
    ['closed', {}],
    ['closed', { preventClose: true }],
  ])('is stopped by the signal of a pipe whose source is %s, with %j', async (state, options) => {
    const start = (controller) => (controller.enqueue('text'), state === 'closed' && controller.close());
    const stop = new AbortController();
    const piped = new ReadableStream({ start }).pipeTo(toFile(fifo()), { ...options, signal: stop.signal });
    await sleep(20);
    stop.abort(boom);
    expect(await reasonOf(piped)).toBe(boom);
  });

  test('fails if the FIFO is removed, and makes no file in its place', async () => {
    const path = fifo();
    const failed = reasonOf(send(toFile(path), 'text'));
    // The thread pool has looked at the FIFO by then.
    await expectFreePool();
    await sleep(50);
    unlinkSync(path);
    expect([(await failed).code, existsSync(path)]).toEqual(['ENOENT', false]);
  });

  test('fails at once with O_NONBLOCK', async () => {
    const flags = constants.O_WRONLY | constants.O_NONBLOCK;
    expect((await reasonOf(send(toFile(fifo(), { flags })))).code).toBe('ENXIO');
  });
});

describe.runIf(polls)('toFile of a FIFO', () => {
  test.each([{}, { flags: 'a' }, { flush: true }])('reaches a reader that comes later, with %j', async (options) => {
    const path = fifo();
    const bytes = payload(MiB);
    const sent = send(toFile(path, options), bytes.subarray(0, 100_001), bytes.subarray(100_001));
    await sleep(20);
    expectBytes(await receiveAll(fromFile(path), { size: 9000 }), bytes);
    await sent;
    expect(isOpen(path)).toBe(false);
  });

  test('has no offsets', async () => {
    expect((await reasonOf(send(toFile(stalledFifo(), { start: 1 }), 'text'))).code).toBe('ESPIPE');
  });

  test('fails with EPIPE if the reader leaves while the FIFO is full', async () => {
    const path = fifo();
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const failed = reasonOf(send(toFile(path), payload(MiB)));
    await until(() => readSync(fd, Buffer.alloc(1)) === 1);
    await sleep(20);
    closeSync(fd);
    expect([(await failed).code, isOpen(path)]).toEqual(['EPIPE', false]);
  });

  test('blocks where Node cannot hand a descriptor to a socket, as does fromFile', async () => {
    const handle = await handleOf(fileOf(''));
    const native = Object.getOwnPropertySymbols(handle).map((key) => handle[key]);
    const prototype = Object.getPrototypeOf(native.find((value) => value?.releaseFD));
    const { releaseFD } = prototype;
    prototype.releaseFD = undefined;
    onTestFinished(() => void (prototype.releaseFD = releaseFD));
    const path = fifo();
    const bytes = payload(MiB);
    expectBytes((await Promise.all([receiveAll(fromFile(path)), send(toFile(path), bytes)]))[0], bytes);
    expect(isOpen(path)).toBe(false);
  });
});

describe.runIf(polls).each([['a FIFO', stalledFifo], ...(TERMINAL ? [['a terminal', () => TERMINAL]] : [])])(
  '%s',
  (_, makePath) => {
    const lines = 'line\n'.repeat(200_000);

    test.each([boom, undefined])('that is full holds no thread, and can be aborted with %s', async (reason) => {
      const writers = Array.from({ length: 6 }, () => toFile(makePath()).getWriter());
      const writes = writers.map((writer) => reasonOf(writer.write(lines)));
      await sleep(50);
      await expectFreePool();
      await Promise.all(writers.map((writer) => writer.abort(reason)));
      expect(await Promise.all(writes)).toEqual(Array(6).fill(reason));
    });

    test.each([
      [2, {}],
      [1, { preventClose: true }],
    ])('that is full is stopped by the signal of a pipe of %i chunks, with %j', async (count, options) => {
      const signal = AbortSignal.timeout(50);
      const piped = ReadableStream.from(Array(count).fill(lines)).pipeTo(toFile(makePath()), { ...options, signal });
      expect(await reasonOf(piped)).toBe(signal.reason);
    });

    test('that is silent holds no thread, and can be cancelled', async () => {
      const readers = Array.from({ length: 6 }, () => new ByteReader(fromFile(makePath())));
      const reads = readers.map((reader) => reader.readInto(new Uint8Array(1)));
      await sleep(20);
      await expectFreePool();
      await Promise.all(readers.map((reader) => reader.cancel()));
      expect(await Promise.all(reads)).toEqual(Array(6).fill(0));
    });

    test.each([
      ['read', 'ended'],
      ['read', 'waiting'],
      ['write', 'ended'],
      ['write', 'waiting'],
    ])('is closed once by a worker that exits with its %s %s', async (...args) => {
      expect(await runProgram(['afterWorker', makePath(), ...args])).toBe('0 closed, 0 left\n');
    });
  },
);

test.runIf(polls)('a device that has no bytes yet is read again', async () => {
  const notYet = (...args) => setImmediate(args.at(-1), Object.assign(new Error('Not yet'), { code: 'EAGAIN' }));
  spyOn(fs, 'read').mockImplementationOnce(notYet).mockImplementationOnce(notYet);
  expect(await receiveText(fromFile('/dev/zero', { end: 2 }))).toBe('\0\0\0');
});
