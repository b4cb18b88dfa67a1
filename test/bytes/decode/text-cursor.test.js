import { ByteReader, toText } from 'byob-streams/bytes';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stateOf } from '../../support/probes.js';
import { decodeCut, raw } from '../decoding.js';
import { cut, errorOf, latin1, standardReader, utf8 } from '../sources.js';

const utf16le = (text) => new Uint8Array(Buffer.from(text, 'utf16le'));
const utf16be = (text) => new Uint8Array(Buffer.from(text, 'utf16le').swap16());
const lines = (bytes, options, limits) => decodeCut(expect, bytes, (input) => input.readLine(options), limits);

async function linesByReader(chunks, options) {
  const reader = new ByteReader(chunks);
  const found = [];
  for (let line; (line = await reader.readLine(options)) !== null;) found.push(line);
  return found;
}

describe('readText', () => {
  const text = (bytes, options) => decodeCut(expect, bytes, (input) => input.readText(bytes.length, options));

  test.each([
    [utf8('größe 😀'), undefined, 'größe 😀'],
    [utf8('\ufeffa'), undefined, '\ufeffa'],
    [raw('a\xff'), {}, 'a\ufffd'],
    [raw('\x80 \xf6'), { encoding: 'windows-1252' }, '€ ö'],
    [utf16be('ab'), { encoding: ' UTF-16BE ' }, 'ab'],
  ])('decodes %j with %j', async (bytes, options, expected) => {
    expect((await text(bytes, options)).messages).toEqual([expected]);
  });

  test('agrees with TextDecoder at every length, wherever a wide character stands', async () => {
    const texts = [];
    for (let length = 0; length < 70; length++) {
      const plain = Array.from({ length }, (_, index) => String.fromCharCode((index * 37 + length) % 128)).join('');
      texts.push(plain, `é${plain}`, `${plain}é`, `${plain.slice(0, length >> 1)}東${plain.slice(length >> 1)}`);
    }
    const data = Buffer.concat(texts.flatMap((each) => [Uint8Array.of(utf8(each).length), utf8(each)]));
    const seen = [];
    await new ByteReader(cut(data, [5000])).decodeEach(
      (input) => input.readText(input.readUint8()),
      (each) => seen.push(each),
    );
    expect(seen).toEqual(texts);
  });

  test.each([
    [{ fatal: true }, /ERR_ENCODING_INVALID_ENCODED_DATA/],
    [{ encoding: 'utf-9' }, /^RangeError: The option `encoding` must be a label/],
    ['utf-8', /^TypeError: The options must be/],
  ])('with %j fails, and leaves the bytes unread', async (options, pattern) => {
    expect(await text(raw('a\xff'), options)).toEqual({
      messages: [],
      error: expect.stringMatching(pattern),
      rest: 'a\xff',
    });
  });
});

describe.each([
  ['UTF-8', utf8, {}],
  ['marked UTF-8', (text) => utf8(`\ufeff${text}`), { encoding: 'windows-1252' }],
  ['marked UTF-16LE', (text) => utf16le(`\ufeff${text}`), {}],
  ['marked UTF-16BE', (text) => utf16be(`\ufeff${text}`), { encoding: 'utf-16le' }],
  ['named UTF-16LE', utf16le, { encoding: 'utf-16le' }],
  ['named UTF-16BE', utf16be, { encoding: 'utf-16be' }],
])('in %s', (_, encode, named) => {
  test('readLine splits as a string does, however the text is cut', () => {
    // The code units of the last three hold the bytes of LF and CR.
    const unit = fc.constantFrom('a', 'some words ', '\n', '\r', '\r\n', 'é', '😀', '\u0a0d', '\u0a00', '\u010a');
    const text = fc.string({ unit, maxLength: 400, size: 'max' });
    const sizes = fc.array(fc.constantFrom(1, 2, 3, 7, 500, 5000), { minLength: 1 });
    const property = fc.asyncProperty(text, sizes, fc.boolean(), async (text, sizes, loneCr) => {
      const expected = text.split(loneCr ? /\r\n|\r|\n/ : /\r?\n/);
      if (expected.at(-1) === '') expected.pop();
      const options = { ...named, loneCr, fatal: true };
      const chunks = cut(encode(text), sizes);
      const byDecoder = [];
      await new ByteReader(chunks).decodeEach(
        (input) => input.readLine(options),
        (line) => byDecoder.push(line),
      );
      expect([byDecoder, await linesByReader(chunks, options)]).toEqual([expected, expected]);
    });
    return fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 60) });
  });

  test('requireDelimiter refuses a last line without a line end', async () => {
    const { messages, error, rest } = await lines(encode('a\nb'), { ...named, requireDelimiter: true });
    expect([messages, error]).toEqual([['a'], expect.stringMatching(/ERR_UNEXPECTED_END/)]);
    expect(rest.replaceAll('\0', '')).toBe('b');
    expect((await lines(encode('a\r'), { ...named, requireDelimiter: true, loneCr: true })).messages).toEqual(['a']);
    expect(await lines(encode(''), { ...named, requireDelimiter: true })).toEqual({ messages: [], rest: '' });
  });

  test('a line may have maxBytes, besides a mark and its line end', async () => {
    const maxBytes = encode('abcd').length - encode('').length;
    const { messages, error } = await lines(encode('abcd\r\nabcde\r\n'), named, { maxBytes });
    expect([messages, error]).toEqual([['abcd'], expect.stringMatching(/ERR_LIMIT_EXCEEDED/)]);
  });
});

test('lines that are read with changing options, and with other reads between them, match a plain string', () => {
  const unit = fc.constantFrom('a few words', '\n', '\n', '\r', '\r\n', 'é', '😀');
  const text = fc.string({ unit, minLength: 1000, maxLength: 1500 });
  const steps = fc.array(fc.nat(40), { minLength: 200, maxLength: 300 });
  const property = fc.asyncProperty(text, steps, async (start, steps) => {
    let rest = `${start}${'.\n'.repeat(300)}`;
    const reader = new ByteReader([utf8(rest)]);
    for (const step of steps) {
      const loneCr = step % 3 === 1;
      const { index, 0: lineEnd } = (loneCr ? /\r\n|\r|\n/ : /\r?\n/).exec(rest);
      if (step === 0) await reader.skip(utf8(rest.slice(0, index) + lineEnd).length);
      else expect(await reader.readLine({ loneCr })).toBe(rest.slice(0, index));
      rest = rest.slice(index + lineEnd.length);
    }
  });
  return fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 40) });
});

test.each(['\n', '\r\n'])('with loneCr, a rare CR is found among many lines that end in %j', async (lineEnd) => {
  const expected = Array.from({ length: 6000 }, (_, index) => (index % 5 === 0 ? '' : `é ${index}`));
  const text = expected.map((line, index) => line + (index % 1500 === 1001 ? '\r' : lineEnd)).join('');
  expect(await linesByReader(cut(utf8(text), [30_001]), { loneCr: true })).toEqual(expected);
});

test('readLine decodes a named code page', async () => {
  expect(await linesByReader([raw('gr\xf6\xdfe\r\n\x80')], { encoding: 'windows-1252' })).toEqual(['größe', '€']);
});

test('a mark holds for the next reader of the stream too', async () => {
  const reader = new ByteReader([utf16be('\ufeffa\nb\n')]);
  await reader.readLine();
  reader.releaseLock();
  expect(await new ByteReader(reader.stream).readLine()).toBe('b');
});

test('a line that is shorter than a mark does not wait for more', async () => {
  const { reader, send } = standardReader();
  send('\n');
  expect(await stateOf(reader.readLine())).toEqual({ value: '' });
});

test('with loneCr, a CR waits for the byte after it', async () => {
  const { reader, send } = standardReader();
  send('a\r');
  const line = reader.readLine({ loneCr: true });
  expect(await stateOf(line)).toBe('pending');
  send('\nb');
  expect([await line, latin1(await reader.readExactly(1))]).toEqual(['a', 'b']);
});

test('bytes at the start of a frame are no mark', async () => {
  const decoder = (input) => input.readFrame(3, (frame) => frame.readLine());
  expect((await decodeCut(expect, raw('\xff\xfe\nab\n'), decoder)).messages).toEqual(['\ufffd\ufffd', 'ab']);
});

test('the end of a frame ends its last line', async () => {
  const decoder = (input) => input.readFrame(input.readUint8(), (frame) => [frame.readLine(), frame.readLine()]);
  expect((await decodeCut(expect, raw('\x03a\nb\x04c\nd\n'), decoder)).messages).toEqual([
    ['a', 'b'],
    ['c', 'd'],
  ]);
});

test.each([
  ['little', '\xff\xfe\0\0a\0\0\0\n\0\0\0'],
  ['big', '\0\0\xfe\xff\0\0\0a\0\0\0\n'],
])('%s-endian UTF-32 is refused by name, and stays unread', async (_, text) => {
  const pattern = /^RangeError.*UTF-32.*ERR_ENCODING_NOT_SUPPORTED/;
  expect(await lines(raw(text))).toEqual({ messages: [], error: expect.stringMatching(pattern), rest: text });
  expect(await errorOf(toText(cut(raw(text), [1])))).toMatch(pattern);
});

test('UTF-16LE that starts with U+0000 is read if it is named', async () => {
  expect(await toText([utf16le('\ufeff\0a')], { encoding: 'utf-16le' })).toBe('\0a');
});

test("the options of a reader's call are read when it is made", async () => {
  const { reader, send } = standardReader();
  const options = { loneCr: true };
  const line = reader.readLine(options);
  options.loneCr = false;
  send('a\rb\n');
  expect(await line).toBe('a');
  expect(await errorOf(reader.readLine({ encoding: 'utf-9' }))).toMatch(/The option `encoding`/);
});

test('readUntil with requireDelimiter refuses an unterminated tail, and leaves it unread', async () => {
  const reader = new ByteReader([utf8('a;b')]);
  const next = (requireDelimiter) => reader.readUntil(';', { requireDelimiter });
  expect(latin1(await next(true))).toBe('a');
  expect(await errorOf(next(true))).toMatch(/ERR_UNEXPECTED_END/);
  expect([latin1(await next(false)), await next(true)]).toEqual(['b', null]);
});
