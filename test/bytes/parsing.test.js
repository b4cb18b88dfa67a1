import { ByteReader, createByteStream, toBytes, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, stateOf } from '../support/probes.js';
import { boom, cut, errorOf, latin1, readerOf, slowSource, SOURCES, standardReader, utf8 } from './sources.js';

describe('readExactly, peek and skip', () => {
  test('readExactly names both lengths at the end, and leaves the tail', async () => {
    const reader = readerOf('abc');
    expect(await errorOf(reader.readExactly(5))).toMatch(/5 bytes.*after 3.*ERR_UNEXPECTED_END/);
    expect(latin1(await reader.peek(5))).toBe('abc');
    expect([await reader.skip(5), await reader.skip(5)]).toEqual([3, 0]);
  });

  test('a length of 0 does not wait', async () => {
    const { reader, calls } = standardReader();
    const results = [reader.readExactly(0), reader.peek(0), reader.skip(0), toText(reader.take(0))];
    expect(await Promise.all(results)).toEqual([new Uint8Array(), new Uint8Array(), 0, '']);
    expect(calls).toEqual([]);
  });

  test("results are the caller's own, and show no other bytes", async () => {
    const reader = readerOf('abcdef;ghi');
    (await reader.peek(10)).fill(0);
    const results = [await reader.peek(1), await reader.readExactly(2), await reader.readUntil(';')];
    expect(results.map(({ buffer }) => latin1(buffer))).toEqual(['a', 'ab', 'cdef']);
  });

  test('one read of the source serves many short calls, and a long one is read in place', async () => {
    const { stream, fills, answer } = slowSource();
    const reader = new ByteReader(stream);
    const short = Promise.all([reader.readExactly(1), reader.readExactly(2)]);
    answer('abc');
    await short;
    const long = reader.readExactly(100_000);
    answer('x'.repeat(100_000));
    expect(fills.length).toBe(2);
    expect((await long).buffer).toBe(fills[1].view.buffer);
  });
});

describe('readUntil', () => {
  test.each([
    ['a;;b', ';', ['a', '', 'b']],
    ['a;', ';', ['a']],
    ['', ';', []],
    ['aaab-abaab', 'aab', ['a', '-ab']],
    ['ababacx', 'abac', ['ab', 'x']],
    ['a\r\n\rb\r\n\r\nc\r\n', '\r\n\r\n', ['a\r\n\rb', 'c\r\n']],
    ['a→b', '→', ['a', 'b']],
  ])('splits %j at %j, wherever it is cut', async (text, delimiter, expected) => {
    for (let size = 1; size <= 6; size++) {
      const reader = new ByteReader(SOURCES.enqueue(cut(utf8(text), [size])));
      const parts = [];
      for (let part; (part = await reader.readUntil(delimiter)) !== null;) parts.push(latin1(part));
      expect(parts).toEqual(expected);
    }
  });

  test('keeps its own copy of the delimiter', async () => {
    const { reader, send } = standardReader();
    const delimiter = Buffer.from(';');
    const read = reader.readUntil(delimiter);
    delimiter.fill(',');
    send('a,b;');
    expect(latin1(await read)).toBe('a,b');
  });

  test('does not pass off the tail of a failed stream as a record', async () => {
    const reader = new ByteReader(SOURCES.enqueue([utf8('a;bc')], boom));
    expect(latin1(await reader.readUntil(';'))).toBe('a');
    await expect(reader.readUntil(';')).rejects.toBe(boom);
    await expect(reader.readLine()).rejects.toBe(boom);
    expect(latin1(await reader.readExactly(2))).toBe('bc');
  });

  // A search that started again, or compared the whole delimiter at each byte, would need 10^11 steps or so.
  test('is linear for a delimiter that nearly matches everywhere, a byte at a time', async () => {
    let sent = 0;
    const readInto = (view) => ((view[0] = ++sent === 1_000_000 ? 98 : 97), 1);
    const reader = new ByteReader(createByteStream({ readInto }));
    expect((await reader.readUntil(`${'a'.repeat(199_999)}b`)).length).toBe(800_000);
  });
});

describe('take', () => {
  test('is a byte stream that ends by itself, and leaves its parent open', async () => {
    const { reader, send, calls } = standardReader();
    send('abcde');
    const part = reader.take(3).getReader({ mode: 'byob' });
    expect(latin1((await part.read(new Uint8Array(8))).value)).toBe('abc');
    expect((await part.read(new Uint8Array(8))).done).toBe(true);
    expect(latin1(await reader.readExactly(2))).toBe('de');
    expect(calls).toEqual([]);
  });

  test('reads only as far as it is read', async () => {
    const { stream, fills } = slowSource();
    const part = new ByteReader(stream).take(2 ** 40);
    await idle();
    expect(fills.length).toBe(0);
    part.getReader().read();
    expect(fills.length).toBe(1);
  });

  test('skips the rest when it is cancelled, and does not cancel the source', async () => {
    const { reader, send, calls } = standardReader();
    send('ab');
    const part = reader.take(4).getReader();
    await part.read();
    await part.cancel();
    send('cdef\n');
    expect(await reader.readLine()).toBe('ef');
    expect(calls.flat()).not.toContain('cancel');
  });

  test('may be read after later calls, up to maxBytes', async () => {
    const reader = readerOf('abcd0123456789end', { maxBytes: 4 });
    const [short, long, line] = [reader.take(4), reader.take(10), reader.readLine()];
    expect(await stateOf(line)).toBe('pending');
    expect([await toText(long), await line, await toText(short)]).toEqual(['0123456789', 'end', 'abcd']);
  });

  test('nests', async () => {
    const outer = readerOf('abcdefg');
    const middle = new ByteReader(outer.take(5));
    expect([await toText(middle.take(2)), await middle.readLine(), await outer.readLine()]).toEqual([
      'ab',
      'cde',
      'fg',
    ]);
  });

  test('errors after its bytes if the parent ends first', async () => {
    const part = readerOf('abc').take(5);
    expect(await errorOf(toBytes(part))).toMatch(/take 5 bytes.*after 3.*ERR_UNEXPECTED_END/);
    expect(latin1((await part.getReader().read()).value)).toBe('abc');
  });

  test('errors if the parent is released or cancelled', async () => {
    const [released, canceled] = [readerOf('abc'), readerOf('abc')];
    const parts = [released.take(2), canceled.take(2)];
    released.releaseLock();
    await canceled.cancel();
    expect(await errorOf(toText(parts[0]))).toMatch(/released/);
    expect(await errorOf(toText(parts[1]))).toMatch(/ERR_UNEXPECTED_END/);
  });
});

describe('unshift', () => {
  test('puts a copy in front, the latest first', async () => {
    const reader = readerOf('c');
    const bytes = utf8('b');
    reader.unshift(bytes);
    reader.unshift(bytes.fill(97));
    reader.unshift(new Uint8Array());
    expect(await reader.readLine()).toBe('abc');
  });

  test('works after the last byte, but not after the end was reported', async () => {
    const { reader, send, controller } = standardReader();
    send('ab');
    controller.close();
    reader.unshift(await reader.readExactly(2));
    expect([await reader.readLine(), await reader.readLine()]).toEqual(['ab', null]);
    expect(() => reader.unshift(utf8('x'))).toThrow(/end of the stream has been reported/);
  });

  test.each([
    ['readExactly', (reader) => reader.readExactly(4).then(latin1)],
    ['readLine', (reader) => reader.readLine()],
  ])('goes before what a waiting %s has seen', async (_, call) => {
    const { reader, send } = standardReader();
    send('yz');
    const result = call(reader);
    reader.unshift(utf8('abcd\n'));
    expect([await result, latin1(await reader.readUntil('z')).trim()]).toEqual(['abcd', 'y']);
  });

  test('goes before a fill in flight', async () => {
    const { stream, answer } = slowSource();
    const reader = new ByteReader(stream);
    const view = new Uint8Array(4);
    const read = reader.readInto(view);
    reader.unshift(utf8('ab'));
    answer('cde');
    expect([await read, latin1(view), latin1(await reader.peek(1))]).toEqual([4, 'abcd', 'e']);
  });

  test('waits behind an unfinished take', async () => {
    const reader = readerOf('abcd');
    const part = reader.take(2);
    reader.unshift(utf8('X'));
    expect([await toText(part), await reader.readLine()]).toEqual(['ab', 'Xcd']);
  });
});
