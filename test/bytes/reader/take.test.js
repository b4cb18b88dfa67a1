import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { idle, stateOf } from '../../support/probes.js';
import { errorOf, latin1, readerOf, slowSource, standardReader } from '../sources.js';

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
