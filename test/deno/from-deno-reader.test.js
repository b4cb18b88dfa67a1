// With readers that the test drives. test/native/deno.process.js has Deno's own.
import { ByteReader, toText } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import { describe, expect, test, vi } from 'vitest';
import { boom, errorOf, utf8 } from '../bytes/sources.js';
import { gate, idle, stateOf, throwing } from '../support/probes.js';

const seek = () => Promise.reject(new Error('Illegal seek'));
const KINDS = {
  'a connection': { closeWrite() {} },
  'a regular file': { seek, stat: async () => ({ isFile: true }) },
  'a FIFO': { seek, stat: async () => ({ isFile: false }) },
  'standard input': {},
};

/** Each read waits until the test calls `answer` with a text or null, or `fail`. */
function drivenReader(members) {
  const reads = [];
  const close = vi.fn();
  const read = (view) => reads[reads.push({ view, ...gate() }) - 1].promise;
  const stream = fromDenoReader({ read, close, ...members });
  async function answer(text) {
    await idle();
    reads.at(-1).view.set(utf8(text ?? ''));
    reads.at(-1).resolve(text === null ? null : text.length);
  }
  return { stream, reads, close, answer, fail: (reason) => idle().then(() => reads.at(-1).reject(reason)) };
}

describe.each(Object.entries(KINDS))('%s', (_, members) => {
  const isFile = 'seek' in members;

  test(`is read on demand, past an empty read, and is ${isFile ? 'closed' : 'left open'} at its end`, async () => {
    const { stream, reads, close, answer } = drivenReader(members);
    await idle();
    expect(reads).toEqual([]);
    const text = toText(stream);
    for (const part of ['ab', '', 'c', null]) await answer(part);
    expect(await text).toBe('abc');
    expect(close).toHaveBeenCalledTimes(isFile ? 1 : 0);
  });

  test('is closed at an error, which comes after its bytes', async () => {
    const { stream, close, answer, fail } = drivenReader(members);
    const reader = new ByteReader(stream);
    const first = errorOf(reader.readExactly(3));
    await answer('ab');
    await fail(boom);
    expect([await first, await reader.readExactly(2)]).toEqual(['Error: boom', utf8('ab')]);
    expect(close).toHaveBeenCalledOnce();
  });

  test('is closed at a cancel, which fails if that does, unless it was closed before', async () => {
    const cancel = (close) => errorOf(drivenReader({ ...members, close }).stream.cancel());
    expect(await cancel(throwing(boom))).toBe('Error: boom');
    expect(await cancel(throwing(Object.assign(new Error(), { name: 'BadResource' })))).toBe('no error');
    expect(await cancel(undefined)).toBe('no error');
  });

  test('skips by reading where it does not seek', async () => {
    const { stream, answer } = drivenReader(members);
    const reader = new ByteReader(stream);
    const results = Promise.all([reader.skip(3), reader.readLine(), reader.skip(1)]);
    for (const part of ['ab', 'c', 'd\n', null]) await answer(part);
    expect(await results).toEqual([3, 'd', 0]);
  });
});

test("a cancel closes a connection at once, and the read has the caller's view until it ends", async () => {
  const { stream, reads, close, fail } = drivenReader(KINDS['a connection']);
  const reader = new ByteReader(stream);
  const view = new Uint8Array(4);
  const read = reader.readInto(view);
  const canceled = reader.cancel();
  expect(close).toHaveBeenCalledOnce();
  expect([reads[0].view.buffer === view.buffer, await stateOf(read)]).toEqual([true, 'pending']);
  await fail(new Error('Interrupted'));
  expect([await read, await canceled]).toEqual([0, undefined]);
  expect(close).toHaveBeenCalledOnce();
});

test('a cancel closes a regular file only after the read in flight', async () => {
  const { stream, reads, close, answer } = drivenReader(KINDS['a regular file']);
  const reader = new ByteReader(stream);
  const view = new Uint8Array(4);
  reader.readInto(view);
  await idle();
  const canceled = reader.cancel();
  expect([reads[0].view.buffer === view.buffer, await stateOf(canceled)]).toEqual([true, 'pending']);
  expect(close).not.toHaveBeenCalled();
  await answer('a');
  await canceled;
  expect(close).toHaveBeenCalledOnce();
});

describe.each(['a FIFO', 'standard input'])('a cancel of %s', (name) => {
  test.each(['readInto', 'skip'])("does not wait for %s, whose late bytes miss the caller's view", async (method) => {
    const { stream, close, answer } = drivenReader(KINDS[name]);
    const reader = new ByteReader(stream);
    const view = new Uint8Array(4);
    const call = method === 'skip' ? reader.skip(2 ** 20) : reader.readInto(view);
    await idle();
    await reader.cancel();
    expect(close).toHaveBeenCalledOnce();
    await answer('late');
    await idle();
    expect([await call, [...view]]).toEqual([0, [0, 0, 0, 0]]);
  });
});

test('a reader that gives only empty reads fails', async () => {
  expect(await errorOf(toText(fromDenoReader({ read: async () => 0 })))).toMatch(/0 bytes 100 times.*must be null/);
});

test.each([undefined, null, {}, new ReadableStream()])('refuses what has no read method (%#)', (reader) => {
  expect(() => fromDenoReader(reader)).toThrow(/The reader must be an object with a `read` method/);
});

test('a connection gets more memory while it fills what it has, and little while it is idle', async () => {
  const sizes = [];
  async function read(view) {
    const turn = sizes.push(view.length / 1024);
    return turn <= 5 ? view.length : turn === 6 ? 1 : null;
  }
  await new ByteReader(fromDenoReader({ read, closeWrite() {} })).decodeEach(
    (input) => input.readView(input.remaining),
    () => {},
  );
  expect(sizes).toEqual([4, 16, 64, 256, 256, 256, 4]);
});
