import { ByteReader, toBytes, toByteStream } from 'byob-streams/bytes';
import { describe, expect, test, vi } from 'vitest';
import * as polyfill from 'web-streams-polyfill';
import { chunksOf, idle } from '../../support/probes.js';
import { boom, latin1, utf8 } from '../sources.js';

const KiB = 1024;
const noop = () => {};

describe.each([
  ['a native byte stream', globalThis.ReadableStream],
  ["web-streams-polyfill's byte stream", polyfill.ReadableStream],
])('%s', (_, Stream) => {
  /** Answers each request with up to the next of `counts` bytes, each its offset modulo 251. `sizes` has the views' KiB. */
  function answering(counts, atEnd = (controller) => (controller.close(), controller.byobRequest.respond(0))) {
    const source = { sizes: [], length: 0 };
    function pull(controller) {
      const { view } = controller.byobRequest;
      const count = Math.min(view.length, counts[source.sizes.push(view.length / KiB) - 1] ?? 0);
      if (count === 0) return atEnd(controller);
      for (let index = 0; index < count; index++) view[index] = source.length++ % 251;
      controller.byobRequest.respond(count);
    }
    return Object.assign(source, { stream: new Stream({ type: 'bytes', pull }) });
  }
  const isPattern = (bytes, start = 0) => bytes.every((byte, index) => byte === (start + index) % 251);
  const full = (count) => Array(count).fill(Infinity);

  test('gets more memory while it fills what it has, and less once it slows down', async () => {
    const source = answering([...full(4), 20 * KiB, 5 * KiB, 10], () => {});
    const reader = new ByteReader(source.stream);
    let position = 0;
    const decoded = reader.decodeEach(
      (input) => input.readView(7),
      (view) => (isPattern(view, position) ? (position += 7) : expect.fail(`Wrong bytes at ${position}`)),
    );
    await vi.waitFor(() => expect(source.sizes).toEqual([4, 16, 64, 64, 64, 64, 16, 4]));
    expect(position).toBe(source.length - (source.length % 7));
    await Promise.allSettled([decoded, reader.cancel()]);
  });

  test.each([
    ['a decoder', (stream) => new ByteReader(stream).decodeEach((input) => input.readView(7), noop)],
    ['toBytes', toBytes],
  ])('gets from %s only views that start their buffer, and that getRandomValues takes', async (_, read) => {
    const offsets = [];
    function pull(controller) {
      const { byobRequest } = controller;
      if (offsets.push(byobRequest.view.byteOffset) > 8) return controller.error(boom);
      byobRequest.respond(crypto.getRandomValues(byobRequest.view).length);
    }
    await expect(read(new Stream({ type: 'bytes', pull }))).rejects.toBe(boom);
    expect(offsets).toEqual(Array(9).fill(0));
  });

  test('gets 64 KiB for each read that shows where the bytes are cut', async () => {
    for (const read of [
      (stream) => chunksOf(toByteStream(stream)),
      (stream) =>
        toByteStream(stream)
          .getReader({ mode: 'byob' })
          .read(new Uint8Array(KiB * KiB), { min: KiB * KiB }),
      (stream) => new ByteReader(stream).readInto(new Uint8Array(KiB * KiB), { min: KiB * KiB }),
    ]) {
      const source = answering(full(2));
      await read(source.stream);
      expect(source.sizes).toEqual([64, 64, 64]);
    }
  });

  test.each([[[2000]], [[4096]], [[1, 1, 5000, 3]], [[...full(5), 9]]])('is collected exactly (%#)', async (counts) => {
    const source = answering(counts);
    const bytes = await toBytes(source.stream);
    expect([bytes.length, bytes.buffer.byteLength, isPattern(bytes)]).toEqual([source.length, source.length, true]);
  });

  test('does not take away the views of a message that spans its reads', async () => {
    const source = answering([3, ...full(4)]);
    const parts = [];
    const decoder = (input) => (parts.push(input.readView(1000)) === 80 ? parts : undefined);
    const views = await new ByteReader(source.stream).decode(decoder);
    expect(views.every((view, index) => view.length === 1000 && isPattern(view, 1000 * index))).toBe(true);
  });

  test('does not take away a view while its message is handled', async () => {
    const reader = new ByteReader(answering([10, ...full(4)]).stream);
    const seen = [];
    async function onMessage(view) {
      await reader.skip(100 * KiB);
      seen.push([...view]);
      await reader.cancel();
    }
    await reader.decodeEach((input) => input.readView(3), onMessage);
    expect(seen).toEqual([[0, 1, 2]]);
  });

  test.each([
    ['closes', (controller) => controller.close(), null],
    ['fails', (controller) => controller.error(boom), boom],
  ])(
    'gives a read that was aborted, and its unfinished line, to the next reader, and then %s',
    async (_, end, last) => {
      let controller;
      const first = new ByteReader(new Stream({ type: 'bytes', start: (given) => void (controller = given) }));
      controller.enqueue(utf8('half '));
      await first.readLine({ signal: AbortSignal.timeout(5) }).catch(() => {});
      first.releaseLock();
      controller.enqueue(utf8('a line\n'));
      await idle();
      end(controller);
      const next = new ByteReader(first.stream);
      expect(latin1(await next.readUntil('\n'))).toBe('half a line');
      expect(await next.readLine().catch((error) => error)).toBe(last);
    },
  );
});
