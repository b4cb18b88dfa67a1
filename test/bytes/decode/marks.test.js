import { ByteReader, createParser, decodeBytes, pacedTee, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { raw } from '../decoding.js';
import { cut, utf8 } from '../sources.js';

const utf16 = (text, isBigEndian) => {
  const bytes = Buffer.from(text, 'utf16le');
  return new Uint8Array(isBigEndian ? bytes.swap16() : bytes);
};
const released = (reader) => (reader.releaseLock(), reader.stream);

describe.each([false, true])('the rest of a text in UTF-16 (big-endian: %s)', (isBigEndian) => {
  // In one order or the other, the first character has the bytes with which the mark of UTF-8 begins.
  const body = `${isBigEndian ? '\uefbb\ubf41' : '\ubbef\u41bf'} The body.`;

  describe.each([
    ['stream', released],
    ['takeRest', (reader) => reader.takeRest()],
    ['take', (reader) => reader.take(2 * body.length)],
    ['a branch of pacedTee', (reader) => pacedTee(released(reader))[1]],
    ['a body of a body', (reader) => new ByteReader(reader.takeRest()).take(2 * body.length)],
  ])('by %s', (_, restOf) => {
    test.each([
      ['toText', toText],
      ['readLine', (rest) => new ByteReader(rest).readLine()],
    ])('is decoded by %s as its mark said', async (_, read) => {
      const reader = new ByteReader(cut(utf16(`\ufeffSubject\r\n${body}`, isBigEndian), [3]));
      expect(await reader.readLine()).toBe('Subject');
      expect(await read(restOf(reader))).toBe(body);
    });
  });
});

describe.each([
  ['stream', released],
  ['takeRest', (reader) => reader.takeRest()],
  ['take', (reader) => reader.take(12)],
  ['a branch of pacedTee', (reader) => pacedTee(released(reader))[0]],
])('by %s', (_, restOf) => {
  describe.each([
    ['toText', toText],
    ['readLine', (rest) => new ByteReader(rest).readLine()],
  ])('%s', (_, read) => {
    test('drops a mark that a failed call has left unread', async () => {
      const reader = new ByteReader([utf16('\ufeffhello')]);
      await expect(reader.readLine({ maxBytes: 2 })).rejects.toThrow(/maxBytes/);
      expect(await read(restOf(reader))).toBe('hello');
    });

    test('follows a mark in whose place other bytes were unshifted', async () => {
      const reader = new ByteReader([utf16('\ufeffa\nb')]);
      await reader.readLine();
      reader.unshift(utf16('long '));
      expect(await read(restOf(reader))).toBe('long b');
    });
  });
});

test('a body that is taken before the mark has come follows it too', async () => {
  const reader = new ByteReader(cut(utf16('\ufeffa\nbc--d'), [1]));
  const [line, body] = [reader.readLine(), toText(reader.takeUntil(utf16('--')))];
  expect([await line, await body]).toEqual(['a', 'bc']);
});

test('a body after lines of UTF-8 may have an encoding or a mark of its own', async () => {
  const reader = new ByteReader([utf8('\ufeffa\n'), raw('\x80'), utf16('\ufeffb')]);
  await reader.readLine();
  expect([await toText(reader.take(1), { encoding: 'cp1252' }), await toText(released(reader))]).toEqual(['€', 'b']);
});

describe('with ignoreBOM', () => {
  const options = { ignoreBOM: true };
  const line = (input) => input.readLine(options);

  test.each([
    ['UTF-8', '\xef\xbb\xbf', '\ufeff'],
    ['UTF-16', '\xff\xfe', '\ufffd\ufffd'],
    ['UTF-32', '\0\0\xfe\xff', '\0\0\ufffd\ufffd'],
  ])('the mark of %s is ordinary bytes, and decides nothing', async (_, mark, decoded) => {
    const bytes = raw(`${mark}GET /\r\nHost\r\n`);
    const reader = new ByteReader(cut(bytes, [1]));
    const lines = [];
    createParser(line, (text) => lines.push(text)).write(bytes);
    expect([await reader.readLine(options), await reader.readLine()]).toEqual([`${decoded}GET /`, 'Host']);
    expect([decodeBytes(bytes, line), lines]).toEqual([`${decoded}GET /`, [`${decoded}GET /`, 'Host']]);
    expect(await toText([bytes], options)).toBe(`${decoded}GET /\r\nHost\r\n`);
  });

  test('a mark that an earlier call has followed decides nothing either', async () => {
    const reader = new ByteReader([utf16('\ufeffa\n'), utf8('b\n'.repeat(400)), utf16('c\n'), utf8('d')]);
    expect(await reader.readLine()).toBe('a');
    for (let count = 0; count < 400; count++) expect(await reader.readLine(options)).toBe('b');
    expect([await reader.readLine(), await toText(released(reader), options)]).toEqual(['c', 'd']);
  });
});
