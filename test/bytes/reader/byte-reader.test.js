import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, probeSource } from '../../support/probes.js';
import { hex, raw, WAYS, word } from '../decoding.js';
import { cut, errorOf, readerOf, standardReader, utf8 } from '../sources.js';

describe('position', () => {
  test('counts what was consumed or skipped, less what was unshifted', async () => {
    const reader = readerOf('\ufeffab\r\ncdefgh');
    const after = async (call) => (await call, reader.position);
    expect(await after(reader.peek(3))).toBe(0);
    expect(await after(reader.unshift(raw('xy')))).toBe(-2);
    expect(await after(reader.skip(2))).toBe(0);
    expect(await after(reader.readUntil('\n'))).toBe(7);
    expect(await after(toBytes(reader.take(2)))).toBe(9);
    expect(await reader.decode((input) => [input.position, input.skip(1), input.position])).toEqual([9, undefined, 10]);
  });

  test('leaves out what a waiting call has gathered, and starts at 0 for the next reader', async () => {
    const { reader, send, stream } = standardReader();
    send('abc');
    await reader.skip(1);
    const waiting = errorOf(reader.readExactly(5));
    await idle();
    expect(reader.position).toBe(1);
    reader.releaseLock();
    await waiting;
    const next = new ByteReader(stream);
    expect([next.position, await next.skip(2), next.position, reader.position]).toEqual([0, 2, 2, 1]);
  });

  test.each([
    ['readExactly', 'abc', (reader) => reader.readExactly(9), /after 3\./],
    ['readExactly of much', 'abc', (reader) => reader.readExactly(2 ** 20), /after 3\./],
    ['readExactly of too much', 'abc', (reader) => reader.readExactly(2 ** 30), /maxBytes/],
    ['take', 'abc', (reader) => toBytes(reader.take(9)), /after 3\./],
    ['takeUntil', 'abc', (reader) => toBytes(reader.takeUntil('cd')), /after 3 bytes/],
    ['readUntil', 'abc', (reader) => reader.readUntil('\n', { requireDelimiter: true }), /needs a delimiter/],
    ['a long line', 'abc\n', (reader) => reader.readLine({ maxBytes: 2 }), /maxBytes \(2\)/],
    ['an invalid line', 'a\xffc\n', (reader) => reader.readLine({ fatal: true }), /not valid utf-8/],
    ['a cut message', '\x05abc', (reader) => reader.decode(word), /after 4 bytes of it, and it needs at least 6/],
    ['a varint', '\xff'.repeat(9), (reader) => reader.decode((input) => input.readVarint()), /readBigVarint/],
    ['a length', '\xff', (reader) => reader.decode((input) => input.skip(input.readInt8())), /length -1/],
    ['a frame', 'abc', (reader) => reader.decode((input) => input.readFrame(2, word)), /frame has 1 left/],
    [
      'a later part',
      'abc',
      (reader) => reader.decode((input) => input.skip(2)),
      /3 bytes of it, and it needs at least 4/,
    ],
  ])('is in the error of %s', async (_, rest, call, cause) => {
    const reader = new ByteReader(cut(raw(`first\n${rest}`), [2]));
    await reader.readLine();
    const error = await call(reader).catch((reason) => reason);
    expect([error.position, error.message]).toEqual([6, expect.stringMatching(cause)]);
    expect(error.message).toMatch(/position 6\./);
  });

  test('of a line is its own after a message that failed between two parts', async () => {
    const reader = new ByteReader([raw('ab\xffcd')]);
    await errorOf(reader.decode((input) => void input.readText(2, { fatal: true })));
    await expect(reader.readLine({ requireDelimiter: true })).rejects.toThrow(/after 3 bytes.*position 2/);
  });

  test('finds one bad byte after 50,000 lines', async () => {
    const bytes = raw(`${'a line\n'.repeat(50_000)}bad \xff\nmore\n`);
    const lines = new ByteReader([bytes]).decodeEach((input) => input.readLine({ fatal: true }), Boolean);
    await expect(lines).rejects.toMatchObject({ position: 350_000, code: 'ERR_ENCODING_INVALID_ENCODED_DATA' });
    await expect(toText([bytes], { fatal: true })).rejects.toThrow('not valid utf-8 at its byte 350004');
  });
});

describe("a call's own maxBytes", () => {
  const line = (input) => input.readLine();
  const CALLS = [
    ['readLine', (reader, options) => reader.readLine(options)],
    ['readUntil', (reader, options) => reader.readUntil('\n', options)],
    ...Object.entries(WAYS).map(([name, way]) => [name, (reader, options) => way(reader, line, Boolean, options)]),
  ];

  describe.each([1, 1000])('in chunks of %i', (size) => {
    const readerWith = (maxBytes) => new ByteReader(cut(utf8(`${'x'.repeat(100)}\n`), [size]), { maxBytes });

    test.each(CALLS)("lowers the reader's for %s, and for that call only", async (_, call) => {
      const reader = readerWith(100);
      expect(await errorOf(call(reader, { maxBytes: 99 }))).toMatch(/maxBytes \(99\).*ERR_LIMIT_EXCEEDED/);
      expect((await reader.readLine()).length).toBe(100);
    });

    test.each(CALLS)("raises the reader's for %s", async (_, call) => {
      const reader = readerWith(10);
      await call(reader, { maxBytes: 100 });
      expect(reader.position).toBe(101);
    });
  });

  test('limits a line that was decoded with earlier ones', async () => {
    const reader = readerOf('0123456789\n'.repeat(1000));
    for (let count = 0; count < 500; count++) await reader.readLine();
    expect(await errorOf(reader.readLine({ maxBytes: 9 }))).toMatch(/position 5500.*ERR_LIMIT_EXCEEDED/);
  });

  test.each(CALLS)('is checked by %s', async (_, call) => {
    expect(await errorOf(call(readerOf('a'), { maxBytes: -1 }))).toMatch(/^RangeError: The option `maxBytes`/);
  });

  test('refuses a length before it is awaited', async () => {
    const { reader, controller } = standardReader();
    controller.enqueue(hex('00001000'));
    const frame = reader.decode((input) => input.readView(input.readUint32()), { maxBytes: 4099 });
    expect(await errorOf(frame)).toMatch(/4100 bytes or more.*ERR_LIMIT_EXCEEDED/);
  });
});

describe('Symbol.dispose', () => {
  const wrapped = () => {
    const probe = probeSource({ pull: (controller) => controller.enqueue(utf8('a\nb')) }, { highWaterMark: 0 });
    return Object.assign(probe, { reader: new ByteReader(probe.stream) });
  };

  test('cancels a source that the reader wrapped', async () => {
    const { reader, calls } = wrapped();
    await reader.readLine();
    reader[Symbol.dispose]();
    reader[Symbol.dispose]();
    await idle();
    expect(calls).toEqual(['pull', ['cancel', undefined]]);
  });

  test('rejects the calls that wait, and reports no failure of the cancel', async () => {
    const { stream, calls } = probeSource({ cancel: () => Promise.reject(new Error('unheard')) }, { highWaterMark: 0 });
    const reader = new ByteReader(stream);
    const line = reader.readLine();
    reader[Symbol.dispose]();
    await expect(line).rejects.toThrow(/released/);
    expect(calls).toContainEqual(['cancel', undefined]);
  });

  test.each([
    ['stream', (reader) => reader.stream],
    ['takeRest', (reader) => reader.takeRest()],
  ])('leaves a source that %s has handed on', async (_, handOn) => {
    const { reader } = wrapped();
    await reader.readLine();
    const rest = handOn(reader);
    reader[Symbol.dispose]();
    expect(await new ByteReader(rest).readLine()).toBe('ba');
  });

  test('only unlocks a byte stream of this package', async () => {
    const { reader, stream, calls } = standardReader();
    reader[Symbol.dispose]();
    await idle();
    expect([stream.locked, calls]).toEqual([false, []]);
  });
});
