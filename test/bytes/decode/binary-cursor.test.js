import { ByteReader } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { decodeCut, hex, raw, WAYS } from '../decoding.js';
import { cut, latin1, SOURCES, standardReader } from '../sources.js';

const decoded = (bytes, decoder, options) => decodeCut(expect, bytes, decoder, options);
const failure = (pattern, rest, messages = []) => ({ messages, rest, error: expect.stringMatching(pattern) });

describe.each([false, true])('with littleEndian %s', (littleEndian) => {
  const bytes = hex('00 01 7f 80 ff fe 81 00  ff ff ff ff ff ff ff ff  80 00 00 00 00 00 00 80');
  const view = new DataView(bytes.buffer);

  test.each([
    ['Uint8', 1],
    ['Int8', 1],
    ['Uint16', 2],
    ['Int16', 2],
    ['Uint32', 4],
    ['Int32', 4],
    ['Float32', 4],
    ['Float64', 8],
    ['BigUint64', 8],
    ['BigInt64', 8],
  ])('read%s agrees with a DataView', async (type, size) => {
    const messages = Array.from({ length: 24 / size }, (_, index) => view[`get${type}`](index * size, littleEndian));
    expect(await decoded(bytes, (input) => input[`read${type}`](littleEndian))).toEqual({ messages, rest: '' });
  });

  test('readUint24 agrees with a Buffer', async () => {
    const read = (at) => Buffer.from(bytes)[littleEndian ? 'readUIntLE' : 'readUIntBE'](at, 3);
    const messages = Array.from({ length: 8 }, (_, index) => read(index * 3));
    expect(await decoded(bytes, (input) => input.readUint24(littleEndian))).toEqual({ messages, rest: '' });
  });
});

describe('readVarint', () => {
  const varint = (input) => input.readVarint();

  test('reads every length, up to 2^53 - 1', async () => {
    const { messages } = await decoded(hex('00 7f 8001 ac02 ffffffff0f 8080808010 ffffffffffffff0f 8000'), varint);
    expect(messages).toEqual([0, 127, 128, 300, 2 ** 32 - 1, 2 ** 32, 2 ** 53 - 1, 0]);
  });

  test.each([
    ['8080808080808010', /^RangeError.*greater than 2\^53 - 1/],
    ['808080808080808000', /^RangeError.*longer than 8 bytes/],
  ])('refuses %s, and leaves it unread', async (digits, pattern) => {
    expect(await decoded(hex(digits), varint)).toEqual(failure(pattern, latin1(hex(digits))));
  });
});

describe.each(['readBytes', 'readView', 'readText', 'skip', 'peekUint8', 'readFrame'])('%s', (method) => {
  test.each([-1, 0.5, NaN, Infinity, '1', null, 1n])('refuses %s', async (length) => {
    const decoder = (input) => input[method](length, method === 'readFrame' ? () => 1 : undefined);
    const pattern = /The (length|offset) must be a whole number of 0 or more/;
    expect(await decoded(raw('abc'), decoder)).toEqual(failure(pattern, 'abc'));
  });

  test.each([100, 2 ** 32, 2 ** 53 - 1])('refuses %i bytes over maxBytes without waiting for them', async (length) => {
    const { reader, send } = standardReader({ maxBytes: 100 });
    send('a');
    const decoder = (input) => [input.readUint8(), input[method](length, method === 'readFrame' ? () => 1 : undefined)];
    await expect(reader.decode(decoder)).rejects.toMatchObject({ name: 'RangeError', code: 'ERR_LIMIT_EXCEEDED' });
    expect(latin1(await reader.readExactly(1))).toBe('a');
  });
});

test('maxBytes applies to each message, however many have arrived', async () => {
  const decoder = (input) => latin1(input.readView(input.readUint8()));
  expect(await decoded(raw('\x03abc\x03def\x04ghij'), decoder, { maxBytes: 4 })).toEqual(
    failure(/ERR_LIMIT_EXCEEDED/, '\x04ghij', ['abc', 'def']),
  );
});

test('peekUint8 looks ahead, and reads nothing', async () => {
  const decoder = (input) => [input.peekUint8(2), input.peekUint8(), input.readUint8()];
  expect(await decoded(hex('01020304'), decoder)).toEqual(
    failure(/ERR_UNEXPECTED_END/, '\x03\x04', [
      [3, 1, 1],
      [4, 2, 2],
    ]),
  );
});

test('remaining counts what has arrived, or what is left of the frame', async () => {
  const decoder = (input) => [
    input.remaining,
    input.readFrame(3, (frame) => [frame.readUint8(), frame.remaining]),
    input.remaining,
  ];
  expect(await new ByteReader([hex('0102030405')]).decode(decoder)).toEqual([5, [1, 2], 2]);
});

test('reads of no bytes yield empty results', async () => {
  const decoder = (input) => [input.readUint8(), input.readBytes(0), input.readView(0), input.readText(0)];
  expect((await decoded(hex('07'), decoder)).messages).toEqual([[7, new Uint8Array(), new Uint8Array(), '']]);
});

describe('readFrame', () => {
  const framed = (decoder) => (input) => input.readFrame(input.readUint8(), decoder);

  test('calls its decoder once, and skips what that leaves', async () => {
    let calls = 0;
    const decoder = framed((frame) => ++calls && frame.readText(1));
    expect(await decoded(raw('\x03abc\x02de'), decoder)).toEqual({ messages: ['a', 'd'], rest: '' });
    expect(calls).toBe(2 * 4);
  });

  test.each([
    ['a number', (frame) => frame.readUint32()],
    ['a peek', (frame) => frame.peekUint8(3)],
    ['a delimiter', (frame) => frame.distanceTo(';')],
    ['a line end', (frame) => frame.readLine({ requireDelimiter: true })],
    ['a line', (frame) => [frame.readLine(), frame.readLine()]],
    ['an inner frame', (frame) => frame.readFrame(4, () => 1)],
  ])('refuses %s that lies past the frame', async (_, decoder) => {
    const pattern = /^RangeError.*frame.*ERR_BUFFER_OUT_OF_BOUNDS/;
    expect(await decoded(raw('\x03abc;\n'), framed(decoder))).toEqual(failure(pattern, '\x03abc;\n'));
  });

  test('nests, and goes on after a frame whose error was caught', async () => {
    function decoder(outer) {
      try {
        outer.readFrame(1, (inner) => inner.readUint16());
      } catch (error) {
        return [error.code, outer.readText(outer.remaining)];
      }
    }
    expect((await decoded(raw('\x03abc'), framed(decoder))).messages).toEqual([['ERR_BUFFER_OUT_OF_BOUNDS', 'bc']]);
  });

  test('names a decoder that is async, or no function', async () => {
    expect(
      (
        await decoded(
          raw('\x00'),
          framed(async () => {}),
        )
      ).error,
    ).toMatch(/must be synchronous/);
    expect((await decoded(raw('\x00'), framed())).error).toMatch(/The frame's decoder must be a function/);
  });
});

describe('distanceTo', () => {
  const field = (delimiter) => (input) => {
    const text = input.readText(input.distanceTo(delimiter));
    input.skip(Buffer.from(delimiter).length);
    return text;
  };

  test.each(['aab', raw('aab')])('finds a delimiter that overlaps itself (%#)', async (delimiter) => {
    expect(await decoded(raw('xaaabaabyaa'), field(delimiter))).toEqual(
      failure(/ERR_UNEXPECTED_END/, 'yaa', ['xa', '']),
    );
  });

  test('allows maxBytes before the delimiter, and no more', async () => {
    expect(await decoded(raw('abc--defg--'), field('--'), { maxBytes: 3 })).toEqual(
      failure(/ERR_LIMIT_EXCEEDED/, 'defg--', ['abc']),
    );
  });

  test('sees a change of the bytes in a delimiter that was given before', async () => {
    const delimiter = raw(',');
    const reader = new ByteReader([raw('a;b,c;d,')]);
    expect(await reader.decode(field(delimiter))).toBe('a;b');
    delimiter.set(raw(';'));
    expect(await reader.decode(field(delimiter))).toBe('c');
  });

  test.each([
    ['', /it is empty/],
    [new Uint8Array(), /it is empty/],
    [10, /The delimiter must be a string or a Uint8Array, but is 10/],
  ])('refuses the delimiter %j', async (delimiter, pattern) => {
    expect((await decoded(raw('a'), (input) => input.distanceTo(delimiter))).error).toMatch(pattern);
  });
});

describe.each(Object.entries(SOURCES))('on a source by %s', (_, makeStream) => {
  const bodies = [0, 1, 30, 5000, 40_000, 3, 70_000, 9].map((length, index) => String(index).repeat(length));
  const data = Buffer.concat(bodies.flatMap((body) => [hex(body.length.toString(16).padStart(8, '0')), raw(body)]));
  const newReader = () => new ByteReader(makeStream(cut(new Uint8Array(data), [10_007, 65_536, 3])));

  test.each(Object.entries(WAYS))('readBytes gives %s bytes that stay as they are', async (_, way) => {
    const kept = [];
    await way(newReader(), (input) => input.readBytes(input.readUint32()), kept.push.bind(kept));
    expect(kept.map(latin1)).toEqual(bodies);
  });

  test.each(Object.entries(WAYS))('readView gives %s a view that lasts while it is handled', async (_, way) => {
    const seen = [];
    async function onMessage(view) {
      await new Promise(setImmediate);
      seen.push(latin1(view));
    }
    await way(newReader(), (input) => input.readView(input.readUint32()), onMessage);
    expect(seen).toEqual(bodies);
  });
});

test('changing the result of readBytes changes no other message, and no unread byte', async () => {
  const reader = new ByteReader([raw('aabbcc')]);
  const pair = (input) => input.readBytes(2);
  (await reader.decode(pair)).fill(0x2e);
  let abandoned;
  await reader.decode((input) => (abandoned = pair(input)).fill(0x2e).missing()).catch(() => {});
  expect([await reader.decode(pair), await reader.decode(pair), abandoned].map(latin1)).toEqual(['bb', 'cc', '..']);
});

test('a caller may transfer each result of readBytes in turn', async () => {
  const seen = [];
  const moveAway = (bytes) => seen.push(latin1(structuredClone(bytes, { transfer: [bytes.buffer] })));
  await new ByteReader([raw('aabbcc')]).decodeEach((input) => input.readBytes(2), moveAway);
  expect(seen).toEqual(['aa', 'bb', 'cc']);
});

test('transferring a borrowed view fails the stream, which cannot go on past the lost bytes', async () => {
  const { reader, send, calls } = standardReader();
  send('aabb');
  const view = await reader.decode((input) => input.readView(2));
  structuredClone(view, { transfer: [view.buffer] });
  await expect(reader.decode((input) => input.readView(2))).rejects.toThrow(/borrowed view was transferred/);
  expect(calls.at(-1)[0]).toBe('cancel');
});

test('the buffer of a view holds nothing else that the source had in its memory', async () => {
  const pool = raw('SECRETaabbSECRET');
  const buffers = [];
  const decoder = (input) => [input.readView(1), input.readBytes(1)];
  const note = (views) => buffers.push(...views.map(({ buffer }) => latin1(new Uint8Array(buffer))));
  await new ByteReader([pool.subarray(6, 10)]).decodeEach(decoder, note);
  expect(buffers).toHaveLength(4);
  for (const buffer of buffers) expect(buffer).toMatch(/^[ab\0]+$/);
});

describe('readBigVarint', () => {
  const bigVarint = (input) => input.readBigVarint();

  test.each([
    ['00', 0n],
    ['ffffff7f', 2n ** 28n - 1n],
    ['8080808001', 2n ** 28n],
    ['8180808080808010', 2n ** 53n + 1n],
    ['ffffffffffffffffff01', 2n ** 64n - 1n],
  ])('reads %s', async (digits, value) => {
    expect(await decoded(hex(digits), bigVarint)).toEqual({ messages: [value], rest: '' });
  });

  test.each([
    ['80808080808080808002', /^RangeError.*greater than 2\^64 - 1/],
    ['8080808080808080808000', /^RangeError.*longer than 10 bytes/],
  ])('refuses %s, and leaves it unread', async (digits, pattern) => {
    expect(await decoded(hex(digits), bigVarint)).toEqual(failure(pattern, latin1(hex(digits))));
  });
});

test('peekView shows bytes that are then read, as a checksum needs', async () => {
  const decoder = (input) => [latin1(input.peekView(3)), input.readUint8(), input.readText(2)];
  expect(await decoded(raw('\x07ab'), decoder)).toEqual({ messages: [['\x07ab', 7, 'ab']], rest: '' });
});

test('readUntil needs its delimiter, consumes it, and returns bytes to keep', async () => {
  expect(await decoded(raw('ab\0\0cd'), (input) => input.readUntil('\0'))).toEqual({
    messages: [raw('ab'), raw('')],
    error: expect.stringMatching(/needs a delimiter.*ERR_UNEXPECTED_END/),
    rest: 'cd',
  });
});
