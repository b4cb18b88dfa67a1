import { deflateSync, inflateSync } from 'node:zlib';
import { ByteReader, decodeBytes } from 'byob-streams/bytes';
import { expect, test } from 'vitest';
import { hex, raw, word } from '../decoding.js';
import { boom, cut, errorOf, latin1 } from '../sources.js';

test('returns the first message, and ignores what follows', () => {
  expect(decodeBytes(raw('\x02hi\x03more'), word)).toBe('hi');
});

test.each([
  ['a Buffer in a pool', () => Buffer.from('.\x02hi').subarray(1)],
  ['a DataView', () => new DataView(raw('.\x02hi').buffer, 1)],
  ['shared memory', () => Object.assign(new Uint8Array(new SharedArrayBuffer(3)), [2, 104, 105])],
])("takes %s, and its views are of the caller's bytes", (_, make) => {
  const bytes = make();
  const view = decodeBytes(bytes, (input) => input.readView(input.readUint8()));
  expect([latin1(view), view.buffer === bytes.buffer, view.byteOffset]).toEqual(['hi', true, bytes.byteOffset + 1]);
});

test('readBytes copies little more than it returns', () => {
  const bytes = new Uint8Array(100_000).map((_, index) => index);
  const copies = decodeBytes(bytes, (input) => Array.from({ length: 5 }, () => input.readBytes(2)));
  bytes.fill(0);
  expect(copies.flatMap((copy) => [...copy])).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(Math.max(...copies.map((copy) => copy.buffer.byteLength))).toBeLessThan(100);
});

test.each([
  ['\x05ab', 'after 3 bytes of it, and it needs at least 6'],
  ['', 'after 0 bytes of it, and it needs at least 1'],
])('too few bytes are an error that says how many it needs (%#)', async (text, cause) => {
  expect(await errorOf(() => decodeBytes(raw(text), word))).toMatch(new RegExp(`${cause}.*ERR_UNEXPECTED_END`));
});

test('says so if the decoder has returned undefined', () => {
  expect(() => decodeBytes(raw('a'), (input) => input.skip(1))).toThrow(/since the decoder has returned undefined/);
});

test('a decoder cannot catch the lack of bytes', async () => {
  const decoder = (input) => {
    try {
      return input.readUint32();
    } catch {
      return 'caught';
    }
  };
  for (const text of ['', 'ab']) expect(await errorOf(() => decodeBytes(raw(text), decoder))).toMatch(/UNEXPECTED_END/);
});

test('no bytes are a message for a decoder that reads until none remain', async () => {
  const words = (input) => {
    const list = [];
    while (input.remaining > 0) list.push(word(input));
    return list;
  };
  expect([decodeBytes(raw(''), words), decodeBytes(raw('\x01a\x01b'), words)]).toEqual([[], ['a', 'b']]);
  expect(await errorOf(() => decodeBytes(raw('a'), () => 1))).toMatch(/without having read a byte/);
});

test('may be called inside a decoder, with positions of its own', async () => {
  const payload = deflateSync(raw('\x05hello'));
  const reader = new ByteReader(cut(Uint8Array.of(payload.length, ...payload, 7), [1]));
  const message = await reader.decode((input) => [
    decodeBytes(inflateSync(input.readView(input.readUint8())), (inner) => [word(inner), inner.position]),
    input.readUint8(),
  ]);
  expect(message).toEqual([['hello', 6], 7]);
});

test('too few bytes inside a decoder fail its call, and are not waited for', async () => {
  const reader = new ByteReader([hex('01 05 6162636465')]);
  const nested = reader.decode((input) => decodeBytes(input.readView(input.readUint8()), word));
  await expect(nested).rejects.toMatchObject({ code: 'ERR_UNEXPECTED_END' });
});

test('passes on what the decoder throws, and refuses bad arguments', async () => {
  const detached = raw('a');
  structuredClone(detached, { transfer: [detached.buffer] });
  const throwing = () => {
    throw boom;
  };
  expect(() => decodeBytes(raw('a'), throwing)).toThrow(boom);
  expect(() => decodeBytes('a', word)).toThrow(/bytes to decode must be a typed array or a DataView/);
  expect(() => decodeBytes(detached, word)).toThrow(/detached/);
  expect(() => decodeBytes(raw('a'), async () => {})).toThrow(/must be synchronous/);
});
