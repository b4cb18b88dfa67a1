import { Readable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { ReadableStream, TransformStream } from 'byob-streams';
import { ByteReader, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { chunksOf, idle, probeBytes, probeSource, stateOf } from '../../support/probes.js';
import { boom, latin1, utf8 } from '../sources.js';

const streamBy = (Stream, type) => (iterator) => {
  const pull = (controller) => {
    const { done, value } = iterator.next();
    if (done) controller.close();
    else if (type === undefined) controller.enqueue(value);
    else controller.enqueue(value.length > 0 ? new Uint8Array(value) : iterator.next().value.slice());
  };
  return new Stream({ type, pull, cancel: () => void iterator.return() }, { highWaterMark: 0 });
};

/** Each makes an input from a generator of chunks. */
const INPUTS = {
  'a value stream': streamBy(ReadableStream),
  'a native stream': streamBy(globalThis.ReadableStream),
  'a native byte stream': streamBy(globalThis.ReadableStream, 'bytes'),
  'an iterable': (iterator) => iterator,
  'an async iterable': async function* (iterator) {
    yield* iterator;
  },
  'a Node Readable': (iterator) => Readable.from(iterator, { highWaterMark: 0 }),
};

describe.each(Object.entries(INPUTS))('%s', (_, makeInput) => {
  test('becomes readable by BYOB, and its chunks stay attached', async () => {
    const chunks = [Buffer.from('abc'), new Uint8Array(), utf8('de')];
    const reader = toByteStream(makeInput(chunks.values())).getReader({ mode: 'byob' });
    const read = async () => latin1((await reader.read(new Uint8Array(2), { min: 2 })).value);
    expect([await read(), await read(), await read(), await read()]).toEqual(['ab', 'cd', 'e', '']);
    expect(chunks.map(latin1)).toEqual(['abc', '', 'de']);
  });

  test('is collected, though it reuses one chunk', async () => {
    function* generate(size) {
      const chunk = new Uint8Array(size);
      for (const letter of 'abc') yield chunk.fill(letter.charCodeAt(0));
    }
    for (const size of [2, 5000, 70_000]) {
      const expected = [...'abc'].map((letter) => letter.repeat(size)).join('');
      expect(latin1((await toBytes(makeInput(generate(size)))).buffer)).toBe(expected);
      expect((await chunksOf(toByteStream(makeInput(generate(size))))).map(latin1).join('')).toBe(expected);
    }
  });

  test('passes its error on', async () => {
    function* generate() {
      yield utf8('a');
      throw boom;
    }
    await expect(toBytes(makeInput(generate()))).rejects.toBe(boom);
  });

  test.each([
    ['a cancel', async (input, reader = toByteStream(input).getReader()) => reader.read().then(() => reader.cancel())],
    ['the limit', (input) => expect(toBytes(input, { maxBytes: 3 })).rejects.toThrow(/maxBytes/)],
  ])('is stopped by %s', async (_, stop) => {
    let stopped = false;
    function* generate() {
      try {
        for (let turn = 0; turn < 1000; turn++) yield utf8('ab');
        stopped = 'ran out';
      } finally {
        stopped ||= true;
      }
    }
    await stop(makeInput(generate()));
    await idle();
    expect(stopped).toBe(true);
  });
});

describe('toByteStream', () => {
  test('returns a byte stream of this package as it is', () => {
    const { stream } = probeBytes();
    expect(toByteStream(stream)).toBe(stream);
    expect(stream.locked).toBe(false);
  });

  test('takes chunks of every kind', async () => {
    const shared = new Uint8Array(new SharedArrayBuffer(1)).fill(103);
    const chunks = [
      utf8('a').buffer,
      new DataView(utf8('-b-').buffer, 1, 1),
      new Uint16Array(utf8('--cd').buffer, 2),
      runInNewContext('Uint8Array.of(101)'),
      runInNewContext('Uint8Array.of(102).buffer'),
      shared,
      shared.buffer,
      Promise.resolve(utf8('h')),
    ];
    expect(await toText(chunks)).toBe('abcdefggh');
  });

  test("shows a reader nothing else of a chunk's buffer", async () => {
    const chunks = await chunksOf(toByteStream([Buffer.from('pooled'), new Uint8Array(5000).fill(1)]));
    expect(chunks.map(({ buffer }) => buffer.byteLength)).toEqual([6, 5000]);
  });

  test("keeps a TransformStream's backpressure", async () => {
    const { readable, writable } = new TransformStream();
    const reader = new ByteReader(toByteStream(readable));
    const writer = writable.getWriter();
    const writes = ['ab', 'cd'].map((text) => writer.write(utf8(text)));
    expect(await stateOf(writes[0])).toBe('pending');
    await reader.skip(2);
    expect([await stateOf(writes[0]), await stateOf(writes[1])]).toEqual([{ value: undefined }, 'pending']);
  });

  test.each([ReadableStream, globalThis.ReadableStream])('fails while nobody reads (%#)', async (Stream) => {
    let controller;
    const { closed } = toByteStream(new Stream({ start: (given) => (controller = given) })).getReader();
    controller.error(boom);
    await expect(closed).rejects.toBe(boom);
  });

  test('gets through a long run of empty chunks', async () => {
    const { stream, controller } = probeSource();
    for (let turn = 0; turn < 50_000; turn++) controller.enqueue(new Uint8Array());
    controller.enqueue(utf8('a'));
    controller.close();
    expect(await toText(stream)).toBe('a');
  });
});
