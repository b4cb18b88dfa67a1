import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { toBytes, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { probeBytes, probeSource } from '../../support/probes.js';
import { boom, cut, errorOf, latin1, SOURCES, utf8 } from '../sources.js';

describe('toBytes and toText', () => {
  test.each(Object.entries(SOURCES))('collect a source by %s, and unlock it', async (_, makeStream) => {
    const text = Array.from({ length: 40_000 }, (_, index) => index).join();
    const stream = makeStream(cut(utf8(text), [1, 65536, 4096, 100]));
    expect(latin1((await toBytes(stream)).buffer)).toBe(text);
    expect([await toBytes(stream), await toText(stream)]).toEqual([new Uint8Array(), '']);
  });

  test('leave every byte in our byte stream after an abort, the limit or invalid text', async () => {
    const { stream, enqueue, controller } = probeBytes();
    const aborter = new AbortController();
    enqueue(97, 0xff);
    const collected = toBytes(stream, { signal: aborter.signal });
    aborter.abort(boom);
    await expect(collected).rejects.toBe(boom);
    expect(getEventListeners(aborter.signal, 'abort')).toEqual([]);
    expect(await errorOf(toBytes(stream, { maxBytes: 1 }))).toMatch(/ERR_LIMIT_EXCEEDED/);
    controller.close();
    expect(await errorOf(toText(stream, { fatal: true }))).toMatch(/not valid utf-8/);
    expect(await toBytes(stream)).toEqual(Uint8Array.of(97, 0xff));
  });

  test('cancel any other source on an abort, unless it came before', async () => {
    const { stream, calls } = probeSource({}, { highWaterMark: 0 });
    await expect(toText(stream, { signal: AbortSignal.abort(boom) })).rejects.toBe(boom);
    expect([stream.locked, calls]).toEqual([false, []]);
    const aborter = new AbortController();
    const collected = toText(stream, { signal: aborter.signal });
    aborter.abort(boom);
    await expect(collected).rejects.toBe(boom);
    expect(calls).toContainEqual(['cancel', boom]);
  });

  test.each([
    ['a byte stream of this package', () => SOURCES.enqueue([utf8('ab')])],
    ['a native stream', () => new Blob(['ab']).stream()],
    ['a Response', () => new Response('ab')],
    ['a Node Readable', () => Readable.from([utf8('ab')])],
    ['an iterator', () => [utf8('ab')].values()],
  ])('leave %s untouched if the signal is already aborted', async (_, makeSource) => {
    const [source, signal] = [makeSource(), AbortSignal.abort(boom)];
    await expect(toBytes(source, { signal })).rejects.toBe(boom);
    await expect(toText(source, { signal })).rejects.toBe(boom);
    expect(await toText(source)).toBe('ab');
  });
});
