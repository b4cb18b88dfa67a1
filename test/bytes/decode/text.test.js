import { ByteReader, toByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, probeBytes } from '../../support/probes.js';
import { boom, cut, errorOf, latin1, readerOf, standardReader, utf8 } from '../sources.js';

const raw = (text) => new Uint8Array(Buffer.from(text, 'latin1'));
const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf16be = (text) => utf16le(text).swap16();
const TEXT = 'größe;東京\r\n😀 “9 €”\n';

async function linesOf(chunks, options) {
  const reader = new ByteReader(toByteStream(chunks));
  const lines = [];
  for (let line; (line = await reader.readLine(options)) !== null;) lines.push(line);
  return lines;
}

describe.each([1, 2, 3, 1000])('in chunks of %i bytes', (size) => {
  test.each([
    ['LF', utf8('a\n\nb\n'), ['a', '', 'b']],
    ['CRLF', utf8('a\r\n\r\nb\r\n'), ['a', '', 'b']],
    ['no last line end', utf8('a\r\nb'), ['a', 'b']],
    ['lone CRs', utf8('a\rb\r\r\nc\r'), ['a\rb\r', 'c\r']],
    ['other separators', utf8('a\u2028b\u0085c\0\n'), ['a\u2028b\u0085c\0']],
    ['nothing', utf8(''), []],
    ['wide characters', utf8(TEXT), ['größe;東京', '😀 “9 €”']],
    ['a byte-order mark', utf8('\ufeffa\n\ufeffb'), ['a', '\ufeffb']],
    ['two marks', utf8('\ufeff\ufeffa'), ['\ufeffa']],
    ['a mark and an empty line', utf8('\ufeff\r\n'), ['']],
    ['only a mark', utf8('\ufeff'), []],
    ['invalid bytes', raw('a\xffb\n\xe6\x9d\n\xf0\x9f'), ['a\ufffdb', '\ufffd', '\ufffd']],
  ])('readLine reads text with %s', async (_, bytes, lines) => {
    expect(await linesOf(cut(bytes, [size]))).toEqual(lines);
  });

  test.each([
    ['UTF-8', utf8(TEXT), {}, TEXT],
    ['marked UTF-8', utf8(`\ufeff${TEXT}`), {}, TEXT],
    ['marked UTF-16LE', utf16le(`\ufeff${TEXT}`), { fatal: true }, TEXT],
    ['marked UTF-16BE', utf16be(`\ufeff${TEXT}`), {}, TEXT],
    ['unmarked UTF-16', utf16be(TEXT), { encoding: 'utf-16be' }, TEXT],
    ['a mark that contradicts the label', utf8(`\ufeff${TEXT}`), { encoding: 'windows-1252' }, TEXT],
    ['a UTF-16 mark that does', utf16be(`\ufeff${TEXT}`), { encoding: 'utf-16le' }, TEXT],
    ['two UTF-8 marks', utf8('\ufeff\ufeffa'), {}, '\ufeffa'],
    ['two UTF-16 marks', utf16le('\ufeff\ufeffa'), {}, '\ufeffa'],
    ['windows-1252', raw('\x939 \x80\x94 \xf6'), { encoding: 'windows-1252' }, '“9 €” ö'],
    ['Shift_JIS', raw('\x93\x8c\x8b\x9e'), { encoding: 'shift_jis' }, '東京'],
    ['an unnamed code page', raw('gr\xf6\xdfe'), {}, 'gr\ufffd\ufffde'],
    ['UTF-16 that is cut short', utf16le('\ufeffab').subarray(0, -1), {}, 'a\ufffd'],
  ])('toText reads %s', async (_, bytes, options, text) => {
    expect(await toText(cut(bytes, [size]), options)).toBe(text);
  });

  test.each([utf16le, utf16be])('readLine follows a UTF-16 mark (%#)', async (encode) => {
    expect(await linesOf(cut(encode(`\ufeff${TEXT}`), [size]))).toEqual(['größe;東京', '😀 “9 €”']);
  });
});

test.each([
  ['utf-8', raw('a\xff')],
  ['utf-16le', utf16le('\ufeff\ud800a')],
  ['shift_jis', raw('a\x93')],
])('with fatal, toText rejects invalid %s', async (encoding, bytes) => {
  expect(await errorOf(toText([bytes], { encoding, fatal: true }))).toMatch(
    RegExp(`^TypeError.*not valid ${encoding}.*encoding.*fatal.*ERR_ENCODING_INVALID_ENCODED_DATA`),
  );
});

test('with fatal, readLine rejects only the invalid line, and leaves it unread', async () => {
  const reader = new ByteReader(toByteStream([raw(`${'ok\xef\xbf\xbd\n'.repeat(9)}gr\xf6n\nend`)]));
  for (let turn = 0; turn < 9; turn++) expect(await reader.readLine({ fatal: true })).toBe('ok\ufffd');
  expect(await errorOf(reader.readLine({ fatal: true }))).toMatch(/ERR_ENCODING_INVALID_ENCODED_DATA/);
  expect([latin1(await reader.readUntil('\n')), await reader.readLine({ fatal: true })]).toEqual(['gr\xf6n', 'end']);
});

test('a mark counts only at the start of the stream, whoever read before', async () => {
  const peeked = readerOf('\ufeffa');
  peeked.unshift(await peeked.readExactly(2));
  expect(await peeked.readLine()).toBe('a');

  const { reader, stream, send } = standardReader();
  reader.releaseLock();
  send('x');
  send('\ufeffa\n');
  const other = stream.getReader();
  await other.read();
  other.releaseLock();
  expect(await new ByteReader(stream).readLine()).toBe('\ufeffa');
});

test('many lines of every length come back as they were, with binary data between them', async () => {
  const lines = Array.from({ length: 1500 }, (_, index) => ['a', 'é', '東', '😀'][index % 4].repeat((index * 7) % 301));
  const binary = raw('\n\xff\r\n');
  const hasBinary = (index) => index % 97 === 0;
  const data = Buffer.concat(
    lines.flatMap((line, index) => [utf8(`${line}\r\n`), hasBinary(index) ? binary : raw('')]),
  );
  const reader = new ByteReader(toByteStream(cut(data, [65536, 1000])));
  for (const [index, line] of lines.entries()) {
    expect(await reader.readLine()).toBe(line);
    if (hasBinary(index)) expect(await reader.readExactly(4)).toEqual(binary);
  }
  expect(await reader.readLine()).toBe(null);
});

describe('lines that were decoded with earlier ones', () => {
  async function halfRead(strategy) {
    const probe = probeBytes({}, strategy);
    probe.controller.enqueue(utf8('0\n1\n2\n3\n4\n5\n6\n'));
    probe.reader = new ByteReader(probe.stream);
    for (let turn = 0; turn < 4; turn++) await probe.reader.readLine();
    return probe;
  }

  test('are not given to an aborted call or a released reader', async () => {
    const { reader, stream } = await halfRead();
    await expect(reader.readLine({ signal: AbortSignal.abort(boom) })).rejects.toBe(boom);
    reader.releaseLock();
    await expect(reader.readLine()).rejects.toThrow(/released/);
    expect(await new ByteReader(stream).readLine()).toBe('4');
  });

  test('do not overtake a call that waits', async () => {
    const { reader, enqueue } = await halfRead();
    const calls = [reader.readUntil(';').then(latin1), reader.readLine()];
    enqueue(...utf8(';7\n'));
    expect(await Promise.all(calls)).toEqual(['4\n5\n6\n', '7']);
  });

  test('make room for the source as they are read', async () => {
    const { reader, calls } = await halfRead({ highWaterMark: 5 });
    await idle();
    expect(calls).toEqual([]);
    await reader.readLine();
    expect(calls).toEqual(['pull']);
  });
});
