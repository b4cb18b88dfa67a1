import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { describe, expect, test } from 'vitest';
import { idle, stateOf } from '../../support/probes.js';
import { word } from '../decoding.js';
import { boom, cut, errorOf, latin1, readerOf, SOURCES, standardReader, utf8 } from '../sources.js';

describe.each(Object.entries(SOURCES))('on a source by %s', (_, makeStream) => {
  test('the rest can be a body after a peek', async () => {
    const reader = new ByteReader(makeStream(cut(utf8('head\nand the rest'), [3])));
    expect([await reader.readLine(), latin1(await reader.peek(4))]).toEqual(['head', 'and ']);
    expect(await new Response(toNative(reader.takeRest())).text()).toBe('and the rest');
  });

  test("the source's error comes after the bytes", async () => {
    const rest = new ByteReader(makeStream([utf8('abc')], boom)).takeRest();
    await expect(toBytes(rest)).rejects.toBe(boom);
    expect(latin1((await rest.getReader().read()).value)).toBe('abc');
  });
});

test('earlier calls get their bytes first, and later calls see the end at once', async () => {
  const reader = readerOf('one\ntwothree');
  const [line, body, rest] = [reader.readLine(), reader.take(3), reader.takeRest()];
  expect([await reader.readLine(), await line, reader.position]).toEqual([null, 'one', 7]);
  expect([await toText(rest), await toText(body), reader.position]).toEqual(['three', 'two', 7]);
  expect(() => reader.takeRest()).toThrow(/taken before/);
});

test('ends a decodeEach from its handler', async () => {
  const { reader, send, controller } = standardReader();
  let rest;
  send('\x01araw ');
  await reader.decodeEach(word, () => void (rest = reader.takeRest()));
  send('bytes');
  controller.close();
  expect(await toText(rest)).toBe('raw bytes');
});

test('reads only as far as it is read', async () => {
  const { reader, calls } = standardReader();
  const rest = reader.takeRest();
  await idle();
  expect(calls).toEqual([]);
  rest.getReader().read();
  await idle();
  expect(calls).toEqual(['pull']);
});

test.each(['releaseLock', Symbol.dispose])('outlives %s, also behind a call that waits', async (method) => {
  const reader = new ByteReader(cut(utf8('a\nbc'), [1]));
  const [line, rest] = [reader.readLine(), reader.takeRest()];
  reader[method]();
  expect([await line, await toText(rest)]).toEqual(['a', 'bc']);
});

test('a cancel reaches the source, once the earlier calls have finished', async () => {
  const { reader, send, calls } = standardReader();
  const [line, rest] = [reader.readLine(), reader.takeRest()];
  const canceled = rest.cancel(boom);
  expect(await stateOf(canceled)).toBe('pending');
  send('a\nb');
  expect([await line, await canceled, calls.at(-1)]).toEqual(['a', undefined, ['cancel', boom]]);
});

test('a cancel reaches the source while a read waits', async () => {
  const { reader, calls } = standardReader();
  const rest = reader.takeRest().getReader();
  const read = rest.read();
  await rest.cancel(boom);
  expect([(await read).done, calls.at(-1)]).toEqual([true, ['cancel', boom]]);
});

test("is an error, and no clean end, if the reader's cancel comes first", async () => {
  const { reader } = standardReader();
  const [line, rest] = [reader.readLine(), reader.takeRest()];
  await reader.cancel();
  expect([await line, await errorOf(toBytes(rest))]).toEqual([null, expect.stringMatching(/reader was cancelled/)]);
});

test.each([0, 1])('may be taken again and again, after %i lines each time', async (count) => {
  const { reader: first, send, calls } = standardReader();
  send(`${'line\n'.repeat(count * 10_000)}last\n`);
  let reader = first;
  for (let round = 0; round < 10_000; round++) {
    if (count > 0 && (await reader.readLine()) !== 'line') expect.unreachable();
    const { stream } = reader;
    reader = new ByteReader(reader.takeRest());
    if (!stream.locked) expect.unreachable();
  }
  expect(await reader.readLine()).toBe('last');
  await reader.cancel(boom);
  expect(calls.at(-1)).toEqual(['cancel', boom]);
});
