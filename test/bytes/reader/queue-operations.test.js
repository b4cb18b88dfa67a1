import { ByteReader, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { errorOf, latin1, readerOf, slowSource, standardReader, utf8 } from '../sources.js';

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
