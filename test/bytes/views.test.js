// How long a borrowed view stays valid, for every kind of source and every way to run a decoder.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { ByteReader, createParser, toBytes } from 'byob-streams/bytes';
import { connect, fromFile } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../runtimes/scratch.js';
import { gate, idle } from '../support/probes.js';
import { raw, WAYS } from './decoding.js';
import { boom, cut, latin1, slowSource, SOURCES } from './sources.js';

/** A decoder with state. A message is parts with a length in front, up to an empty one. */
function parts(read = (input, length) => input.readView(length)) {
  const views = [];
  return (input) => {
    const view = read(input, input.readUint16());
    if (view.length === 0) return views.splice(0);
    views.push(view);
    return undefined;
  };
}
const peeking = (input, length) => [input.peekView(length), input.skip(length)][0];

const part = (text) => String.fromCharCode(text.length >> 8, text.length & 0xff) + text;
const frameView = (input) => input.readView(input.readUint16());

describe.each([3, 5000, 40_000])('parts of %i bytes', (size) => {
  const texts = [...'ABCDEF'].map((letter) => letter.repeat(size));
  const bytes = raw([...texts, '', ...texts.toReversed(), ''].map(part).join(''));
  const expected = [texts, texts.toReversed()];
  const cuts = [[size + 2], [size + 1], [2 * size + 7, 1]];

  describe.each(Object.entries(SOURCES))('from a source by %s', (_, makeStream) => {
    test.each(Object.entries(WAYS))('are all valid in the handler of %s', async (_, way) => {
      for (const sizes of cuts) {
        for (const decoder of [parts(), parts(peeking)]) {
          const seen = [];
          const onMessage = async (views) => seen.push((await idle(), views.map(latin1)));
          await way(new ByteReader(makeStream(cut(bytes, sizes))), decoder, onMessage);
          expect(seen).toEqual(expected);
        }
      }
    });
  });

  test('are all valid in the handler of a parser, though the caller reuses its chunk', () => {
    for (const sizes of cuts) {
      const seen = [];
      const parser = createParser(parts(), (views) => seen.push(views.map(latin1)));
      for (const chunk of cut(bytes.slice(), sizes)) {
        parser.write(chunk);
        chunk.fill(0);
      }
      expect(seen).toEqual(expected);
    }
  });
});

describe.each(Object.entries(SOURCES))('a view of a source by %s stays valid while onMessage', (_, makeStream) => {
  const body = 'b'.repeat(30_000);
  test.each([
    ['reads', (reader) => reader.readExactly(body.length)],
    ['decodes', (reader) => reader.decode((input) => input.readView(body.length))],
    ['takes a body', (reader) => toBytes(reader.take(body.length))],
    ['peeks and skips', async (reader) => [await reader.peek(body.length), await reader.skip(body.length)]],
    ['unshifts', (reader) => [reader.unshift(raw('xyz')), reader.skip(body.length + 3)][1]],
  ])('%s', async (_, call) => {
    for (const size of [6, 9000]) {
      const names = [...'ACD'].map((letter) => letter.repeat(size));
      const bytes = raw(names.map((name) => part(name) + body).join(''));
      const reader = new ByteReader(makeStream(cut(bytes, [size + 2, size + 5, size])));
      const seen = [];
      await reader.decodeEach(frameView, async (view) => seen.push((await call(reader), latin1(view))));
      expect(seen).toEqual(names);
    }
  });
});

test.each(Object.entries(SOURCES))(
  'the views of calls of decode that overlap are all valid, by %s',
  async (_, makeStream) => {
    for (const size of [3, 60_000]) {
      for (const isFirstQueued of [false, true]) {
        const texts = [...'ABCD'].map((letter) => letter.repeat(size));
        const reader = new ByteReader(makeStream(texts.map((text) => raw(part(text)))));
        if (isFirstQueued) await reader.peek(size + 2);
        expect((await Promise.all(texts.map(() => reader.decode(frameView)))).map(latin1)).toEqual(texts);
      }
    }
  },
);

test.each([
  ['readBytes', (frame) => latin1(frame.readBytes(3))],
  ['readUntil', (frame) => latin1(frame.readUntil('\n'))],
  ['readLine', (frame) => frame.readLine()],
])('%s finds what a frame has changed through peekView', async (_, read) => {
  const unmask = (frame) => (
    frame.peekView(3).forEach((byte, index, view) => (view[index] = byte ^ 0x20)),
    read(frame)
  );
  const seen = [];
  await new ByteReader([raw('ONE\n'.repeat(500))]).decodeEach(
    (input) => input.readFrame(4, unmask),
    (text) => seen.push(text),
  );
  expect(seen).toEqual(new Array(500).fill('one'));
});

test('a view stays valid in a handler that outlives its aborted call', async () => {
  const reader = new ByteReader([raw(part('AAA')), raw(part('BBB'))]);
  const [controller, busy] = [new AbortController(), gate()];
  let held;
  const done = reader.decodeEach(frameView, (view) => ((held = view), busy.promise), { signal: controller.signal });
  await idle();
  controller.abort(boom);
  await expect(done).rejects.toBe(boom);
  expect([latin1(await reader.decode(frameView)), latin1(held)]).toEqual(['BBB', 'AAA']);
});

test('the parts before an abort and an unshift stay valid', async () => {
  const { stream, answer } = slowSource();
  const reader = new ByteReader(stream);
  const [decoder, controller] = [parts(), new AbortController()];
  const aborted = reader.decode(decoder, { signal: controller.signal });
  answer(`${part('AAAAAAAA')}\0`);
  await idle();
  controller.abort(boom);
  await expect(aborted).rejects.toBe(boom);
  reader.unshift(raw(part('BB')));
  answer('\0');
  expect((await reader.decode(decoder)).map(latin1)).toEqual(['AAAAAAAA', 'BB']);
});

test('a fill that ends after its call was aborted leaves a later view alone', async () => {
  const { stream, answer } = slowSource();
  const reader = new ByteReader(stream);
  const controller = new AbortController();
  const aborted = reader.peek(100, { signal: controller.signal });
  answer(part('AAA'));
  await idle();
  controller.abort(boom);
  await expect(aborted).rejects.toBe(boom);
  const view = await reader.decode(frameView);
  answer(part('BBB'));
  await idle();
  expect(latin1(view)).toBe('AAA');
});

test('a decoder cannot reach the stream through its cursor', async () => {
  const reached = new Set();
  const visit = (value) => {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || reached.has(value)) return;
    reached.add(value);
    Object.values(value).forEach(visit);
  };
  await new ByteReader([raw('a\nb\n')]).decodeEach((input) => [input.readLine(), visit(input)], Boolean);
  expect(reached.size).toBeGreaterThan(0);
  expect([...reached].filter((value) => 'cancel' in value || 'consume' in value)).toEqual([]);
});

describe('an expired view never shows the bytes of another stream', () => {
  const LENGTH = 200_000;

  /** Reads streams of 1s, 2s and 3s in turn, and then looks at all the memory under the views of each. */
  async function expectSeparateMemory(streamOf) {
    const seen = [];
    for (const value of [1, 2, 3]) {
      const buffers = new Set();
      const reader = new ByteReader(await streamOf(new Uint8Array(LENGTH).fill(value)));
      await reader.decodeEach(
        (input) => input.readView(1000),
        ({ buffer }) => void buffers.add(buffer),
      );
      expect(reader.position).toBe(LENGTH);
      seen.push([value, [...buffers]]);
    }
    for (const [value, buffers] of seen) {
      const attached = buffers.filter((buffer) => buffer.byteLength > 0);
      expect(attached.length).toBeGreaterThan(0);
      expect(attached.some((buffer) => new Uint8Array(buffer).some((byte) => byte !== 0 && byte !== value))).toBe(
        false,
      );
    }
  }

  test.each(Object.entries(SOURCES))('from a source by %s', (_, makeStream) =>
    expectSeparateMemory((bytes) => makeStream(cut(bytes, [700, 65_536]))),
  );

  test('from files, which are read ahead into pooled blocks', () =>
    expectSeparateMemory((bytes) => fromFile(join(scratchFolder({ file: bytes }), 'file'))));

  test('from sockets, which share a read buffer', () =>
    expectSeparateMemory(async (bytes) => {
      const server = createServer((socket) => {
        socket.end(bytes);
        server.close();
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const { readable, writable } = await connect({ host: '127.0.0.1', port: server.address().port });
      await writable.close();
      return readable;
    }));
});
