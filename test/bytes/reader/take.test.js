import { ByteReader, pacedTee, toBytes, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, stateOf } from '../../support/probes.js';
import { boom, cut, errorOf, latin1, readerOf, slowSource, SOURCES, standardReader, utf8 } from '../sources.js';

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

describe('takeUntil', () => {
  test('holds back only a possible start of the delimiter', async () => {
    const { reader, send } = standardReader();
    const body = reader.takeUntil('--end').getReader();
    const next = async (text) => (send(text), latin1((await body.read()).value));
    expect([await next('ab--e'), await next('x-'), await next('--endtail\n')]).toEqual(['ab', '--ex', '-']);
    expect([(await body.read()).done, await reader.readLine()]).toEqual([true, 'tail']);
  });

  test.each(Object.entries(SOURCES))('is not limited by maxBytes, on a source by %s', async (_, makeStream) => {
    const body = '-\r\n--boundar'.repeat(20_000);
    const bytes = utf8(`${body}\r\n--boundary\r\n--boundaryend`);
    const reader = new ByteReader(makeStream(cut(bytes, [70_000, 1, 4099])), { maxBytes: 4 });
    for (const expected of [body, '']) expect(await toText(reader.takeUntil('\r\n--boundary'))).toBe(expected);
    expect(await reader.readLine()).toBe('end');
  });

  test.each([
    [undefined, /after 5 bytes.*ERR_UNEXPECTED_END/],
    [boom, /boom/],
  ])('passes on what it held back before the end or an error (%#)', async (failure, pattern) => {
    const body = new ByteReader(SOURCES.enqueue([utf8('abc--')], failure)).takeUntil('--end');
    expect(await errorOf(toBytes(body))).toMatch(pattern);
    expect(latin1(await new ByteReader(body).readExactly(5))).toBe('abc--');
  });

  test('skips to the delimiter when it is cancelled', async () => {
    const reader = new ByteReader(cut(utf8('abc--def'), [1]));
    await reader.takeUntil('--').cancel();
    expect(await reader.readLine()).toBe('def');
  });

  test('a body of exactly maxBytes does not hold up the next call', async () => {
    const reader = new ByteReader(cut(utf8('abcd--ef'), [1]), { maxBytes: 4 });
    const body = reader.takeUntil('--');
    expect([await reader.readLine(), await toText(body)]).toEqual(['ef', 'abcd']);
  });

  test('leaves what it held back to the next reader, and errors if its own is cancelled', async () => {
    const { reader, send, controller } = standardReader();
    send('ab-');
    await reader.takeUntil('--').getReader().read();
    reader.releaseLock();
    controller.close();
    expect(await toText(reader.stream)).toBe('-');

    const canceled = readerOf('abc--d');
    const body = new ByteReader(canceled.takeUntil('--'));
    await canceled.cancel();
    expect(await errorOf(body.readExactly(9))).toMatch(/ERR_UNEXPECTED_END/);
  });

  test('refuses an empty delimiter', () => {
    expect(() => readerOf('a').takeUntil('')).toThrow(/it is empty/);
  });
});

describe.each([
  ['take', (reader) => [reader.take(101)]],
  ['takeUntil', (reader) => [reader.takeUntil('!')]],
  ['the rest of a body', (reader) => [new ByteReader(reader.take(101)).takeRest()]],
  ['the branches of a body', (reader) => pacedTee(reader.take(101))],
])('a body of %s that a failed collection has left', (_, bodiesOf) => {
  const readerWith = (maxBytes) => new ByteReader(cut(utf8(`${'x'.repeat(100)}!next\n`), [7]), { maxBytes });
  const refuse = (body) =>
    expect(toBytes(body, { maxBytes: 10 })).rejects.toMatchObject({ code: 'ERR_LIMIT_EXCEEDED' });

  test('is discarded when it would block the next call, and then says so', async () => {
    const reader = readerWith(20);
    const bodies = bodiesOf(reader);
    await Promise.all(bodies.map(refuse));
    expect(await reader.readLine()).toBe('next');
    await Promise.all(bodies.map((body) => expect(toBytes(body)).rejects.toThrow(/its bytes were discarded/)));
  });

  test('is discarded if the next call waits already', async () => {
    const reader = readerWith(20);
    const [bodies, line] = [bodiesOf(reader), reader.readLine()];
    await idle();
    await Promise.all(bodies.map(refuse));
    expect(await line).toBe('next');
  });

  test('stays whole if it does not block', async () => {
    const reader = readerWith(200);
    const bodies = bodiesOf(reader);
    await Promise.all(bodies.map(refuse));
    expect(await reader.readLine()).toBe('next');
    for (const text of await Promise.all(bodies.map((body) => toText(body)))) expect(text).toMatch(/^x{100}!?$/);
  });
});

test('a body whose collection was aborted before it began is discarded when it would block', async () => {
  const reader = new ByteReader(cut(utf8(`${'x'.repeat(100)}next`), [7]), { maxBytes: 20 });
  await expect(toBytes(reader.take(100), { signal: AbortSignal.abort(boom) })).rejects.toBe(boom);
  expect(await reader.readLine()).toBe('next');
});

test('a body that somebody has locked again is not discarded', async () => {
  const reader = new ByteReader(cut(utf8(`${'x'.repeat(100)}next`), [7]), { maxBytes: 20 });
  const body = reader.take(100);
  await errorOf(toBytes(body, { maxBytes: 10 }));
  const [again, line] = [new ByteReader(body), reader.readLine()];
  expect(await stateOf(line)).toBe('pending');
  expect([await again.skip(200), await line]).toEqual([100, 'next']);
});
