import { ByteReader, createByteStream, createParser } from 'byob-streams/bytes';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { boom, cut, latin1, SOURCES, standardReader, utf8 } from '../sources.js';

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

test('a long range is searched as indexOf searches it, wherever it ends', () => {
  const letters = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(...'aabc'), minLength, maxLength, size: 'max' });
  const property = fc.property(letters(600, 1500), letters(4, 8), fc.nat(1500), (text, delimiter, end) => {
    const parts = [];
    const parser = createParser(
      (input) => latin1(input.readUntil(delimiter)),
      (part) => parts.push(part),
    );
    const whole = `${text}.${delimiter}`;
    for (const chunk of [whole.slice(0, end), whole.slice(end)]) parser.write(utf8(chunk));
    expect(parts).toEqual(whole.split(delimiter).slice(0, -1));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a delimiter among unrelated bytes is found at every offset, also where a chunk ends inside it', () => {
  const delimiter = '\r\n--boundary';
  for (let length = 600; length < 630; length++) {
    const whole = utf8(`${'x'.repeat(length)}${delimiter}`);
    for (let end = length; end <= whole.length; end++) {
      const lengths = [];
      const parser = createParser(
        (input) => input.readUntil(delimiter).length,
        (found) => lengths.push(found),
      );
      for (const chunk of [whole.subarray(0, end), whole.subarray(end)]) parser.write(chunk);
      expect(lengths).toEqual([length]);
    }
  }
});
