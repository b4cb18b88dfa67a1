import { PassThrough, Readable } from 'node:stream';
import { ByteReader } from 'byob-streams/bytes';
import { ByteReadable, fromNodeDuplex, fromNodeReadable } from 'byob-streams/node';
import { Readable as PackageReadable } from 'readable-stream';
import { Readable as StreamxReadable } from 'streamx';
import { describe, expect, test } from 'vitest';
import { chunksOf, stateOf } from '../../support/probes.js';
import { boom, byob, drain, fills, listeners, manualReadable, PREMATURE, record, settle, text } from '../streams.js';

const consumers = {
  'default reads': (stream) => stream,
  'BYOB reads': (stream) => byob(stream, 3),
  ByteReader: (stream) => {
    const reader = new ByteReader(stream);
    return fills((buffer) => reader.readInto(buffer), 3);
  },
};

describe.each([
  ['node:stream', Readable],
  ['readable-stream', PackageReadable],
])('a Readable of %s', (_, Class) => {
  const make = (options) => manualReadable(options, Class);

  describe.each(Object.entries(consumers))('by %s', (_, consume) => {
    const read = (readable) => drain(consume(fromNodeReadable(readable)));

    test.each([0, 1, 16384])('gives all bytes of a source that pushes at once, with a mark of %i', async (mark) => {
      const left = ['ab', 'cdefg', 'h', null];
      const readable = make({ highWaterMark: mark, read: () => readable.push(left.shift()) });
      expect(await read(readable)).toEqual({ text: 'abcdefgh' });
      expect(readable.destroys).toEqual([null]);
      expect(listeners(readable)).toEqual({});
    });

    test.each([0, 1, 16384])('gives all bytes of a source that pushes late, with a mark of %i', async (mark) => {
      const left = ['ab', 'cdefg', 'h', null];
      const readable = make({ highWaterMark: mark, read: () => setImmediate(() => readable.push(left.shift())) });
      expect(await read(readable)).toEqual({ text: 'abcdefgh' });
    });

    test.each(['before', 'after'])('gives two chunks, then the error of a destroy %s the conversion', async (when) => {
      const readable = make();
      const stream = when === 'after' && fromNodeReadable(readable);
      readable.push('one');
      readable.push('two');
      readable.destroy(boom);
      const converted = stream || fromNodeReadable(readable);
      await settle();
      expect(await drain(consume(converted))).toEqual({ text: 'onetwo', error: boom });
      expect(listeners(readable)).toEqual({});
    });

    test.each([{}, { emitClose: false }, { autoDestroy: false }])(
      'does not end when cut short, with %o',
      async (options) => {
        const readable = make(options);
        const result = read(readable);
        readable.push('part');
        await settle();
        readable.destroy();
        expect(await result).toMatchObject({ text: 'part', error: PREMATURE });
      },
    );

    test.each([{ emitClose: false }, { autoDestroy: false }])('ends with %o', async (options) => {
      const readable = make(options);
      readable.push('all');
      readable.push(null);
      expect(await read(readable)).toEqual({ text: 'all' });
      await settle();
      expect(listeners(readable)).toEqual({});
    });

    test.each([
      ['paused', (readable) => readable.pause()],
      ['flowing', (readable) => readable.resume()],
      ['listened to', (readable) => readable.on('data', () => {})],
      ['partly read', (readable) => readable.unshift(readable.read(1))],
    ])('takes a stream that is %s', async (_, prepare) => {
      const readable = make();
      readable.push('ab');
      prepare(readable);
      const stream = fromNodeReadable(readable);
      await settle();
      readable.push('cd');
      readable.push(null);
      await settle();
      expect(await drain(consume(stream))).toEqual({ text: 'abcd' });
    });

    test.each([
      ['ended', (readable) => readable.resume().push(null), {}],
      ['failed', (readable) => readable.destroy(boom), { error: boom }],
      ['been destroyed', (readable) => readable.destroy(), { error: expect.objectContaining(PREMATURE) }],
    ])('takes a stream that has %s long ago', async (_, prepare, outcome) => {
      const readable = make().once('error', () => {});
      prepare(readable);
      await settle();
      expect(await read(readable)).toEqual({ text: '', ...outcome });
    });

    test('reports the error of a stream that is still closing', async () => {
      const readable = make({ destroy: (error, done) => setTimeout(done, 5, error) });
      readable.push('last');
      readable.push(null);
      readable.destroy(boom);
      expect(await read(readable)).toEqual({ text: 'last', error: boom });
    });

    test('reports an exception of _read', async () => {
      const readable = make({
        read() {
          throw boom;
        },
      });
      expect(await read(readable)).toEqual({ text: '', error: boom });
    });

    test.each([0, 16384])('waits for _construct, with a mark of %i', async (highWaterMark) => {
      let ready = false;
      const readable = make({
        highWaterMark,
        construct: (done) => setTimeout(() => ((ready = true), done()), 5),
        read() {
          this.push(String(ready));
          this.push(null);
        },
      });
      expect(await read(readable)).toEqual({ text: 'true' });
    });

    test('reports a failure of _construct', async () => {
      expect(await read(make({ construct: (done) => setImmediate(done, boom) }))).toEqual({ text: '', error: boom });
    });

    test('reports an abort of its signal', async () => {
      const controller = new AbortController();
      const result = read(make({ signal: controller.signal }));
      controller.abort(boom);
      expect((await result).error).toMatchObject({ name: 'AbortError' });
    });
  });

  test('gives the very objects of object mode, falsy ones too', async () => {
    const values = [{}, 0, '', false, Buffer.from('a')];
    const stream = fromNodeReadable(Class.from(values));
    expect(() => stream.getReader({ mode: 'byob' })).toThrow(TypeError);
    const chunks = await chunksOf(stream);
    expect(chunks.map((chunk, index) => chunk === values[index])).toEqual(values.map(() => true));
  });

  test('gives objects that came before an error', async () => {
    const readable = make({ objectMode: true });
    const stream = fromNodeReadable(readable);
    readable.push('a');
    readable.push('b');
    readable.destroy(boom);
    await settle();
    expect(await drain(stream)).toEqual({ text: 'ab', error: boom });
  });

  test('gives whole characters with an encoding', async () => {
    const readable = make().setEncoding('utf8');
    const chunks = chunksOf(fromNodeReadable(readable));
    for (const byte of Buffer.from('é€')) {
      readable.push(Buffer.of(byte));
      await settle();
    }
    readable.push(null);
    expect(await chunks).toEqual(['é', '€']);
  });

  test.each([
    ['bytes', { highWaterMark: 4096 }, 4096 / 512],
    ['objects', { highWaterMark: 4, objectMode: true }, 4],
  ])('stops near the mark for %s that nobody reads, or reads slowly', async (_, options, most) => {
    let made = 0;
    const readable = make({ ...options, read: () => (made++, readable.push(Buffer.alloc(512))) });
    const reader = fromNodeReadable(readable).getReader();
    await settle();
    expect(made).toBe(most);
    for (let taken = 0, turn = 0; turn < 20; turn++) {
      taken += (await reader.read()).value.length / 512;
      await settle();
      expect(made - taken).toBeLessThanOrEqual(most + 1);
    }
  });

  test.each([boom, 'a string', undefined])('is destroyed once by a cancel with %s', async (reason) => {
    const readable = make();
    const reader = fromNodeReadable(readable).getReader();
    const read = reader.read();
    await Promise.all([reader.cancel(reason), reader.cancel(reason)]);
    expect(await read).toEqual({ done: true, value: undefined });
    expect(readable.destroys).toEqual([reason ?? null]);
    expect(listeners(readable)).toEqual({});
  });

  test('lets a cancel wait for _construct and _destroy', async () => {
    const calls = [];
    const step = (name, done) => setTimeout(() => (calls.push(name), done()), 5);
    const readable = make({
      construct: (done) => step('construct', done),
      destroy: (_, done) => step('destroy', done),
    });
    await fromNodeReadable(readable).cancel();
    expect(calls).toEqual(['construct', 'destroy']);
  });
});

describe.each([
  ['a Readable', () => manualReadable()],
  ['a Readable of objects', () => manualReadable({ objectMode: true })],
  ['a ByteReadable', () => Object.assign(new ByteReadable(), { _read() {} })],
  ['a stream of streamx', () => new StreamxReadable()],
])('a second conversion of %s', (_, make) => {
  test('throws while the first is live, which still gets every byte', async () => {
    const readable = make();
    const first = fromNodeReadable(readable);
    readable.push('all');
    readable.push(null);
    expect(() => fromNodeReadable(readable)).toThrow(/already being read by the stream of an earlier conversion/);
    expect(await drain(first)).toEqual({ text: 'all' });
    await settle();
    expect(await drain(fromNodeReadable(readable))).toEqual({ text: '' });
  });

  test('fails with the reason for which the first was cancelled', async () => {
    const readable = make();
    await fromNodeReadable(readable).cancel(boom);
    expect(await drain(fromNodeReadable(readable))).toEqual({ text: '', error: boom });
  });
});

test('fromNodeDuplex refuses a Duplex that is being read, and leaves it alone', () => {
  const duplex = new PassThrough();
  fromNodeReadable(duplex);
  const before = listeners(duplex);
  expect(() => fromNodeDuplex(duplex)).toThrow(/already being read/);
  expect(listeners(duplex)).toEqual(before);
});

test('two waiting BYOB reads are both done at the end, and get their memory back', async () => {
  const readable = manualReadable();
  const reader = fromNodeReadable(readable).getReader({ mode: 'byob' });
  const reads = [reader.read(new Uint8Array(4)), reader.read(new Uint16Array(4))];
  await settle();
  readable.push(null);
  const results = await Promise.all(reads);
  expect(results.map(({ done, value }) => [done, value.length, value.buffer.byteLength])).toEqual([
    [true, 0, 4],
    [true, 0, 8],
  ]);
});

test('a read with `min` gets its short count before an error', async () => {
  const readable = manualReadable();
  const reader = fromNodeReadable(readable).getReader({ mode: 'byob' });
  const read = reader.read(new Uint8Array(8), { min: 8 });
  readable.push('abc');
  readable.destroy(boom);
  expect(text((await read).value)).toBe('abc');
  await expect(reader.read(new Uint8Array(8))).rejects.toBe(boom);
});

test('data just after a cancel is dropped', async () => {
  const readable = manualReadable();
  const reader = fromNodeReadable(readable).getReader();
  const read = reader.read();
  const canceled = reader.cancel();
  readable.push('late');
  readable.emit('data', Buffer.from('later'));
  await canceled;
  expect(await read).toEqual({ done: true, value: undefined });
  expect(readable.destroyed).toBe(true);
});

test('a cancel from inside _read settles', async () => {
  const readable = manualReadable({
    read() {
      this.push('a');
      reader.cancel(boom);
    },
  });
  const reader = fromNodeReadable(readable).getReader();
  expect((await reader.read()).done).toBe(true);
  await settle();
  expect(readable.destroys).toEqual([boom]);
});

test('bytes for a released read go to the next reader', async () => {
  const readable = manualReadable();
  const stream = fromNodeReadable(readable);
  const reader = stream.getReader({ mode: 'byob' });
  const read = stateOf(reader.read(new Uint8Array(8), { min: 8 }));
  readable.push('ab');
  await settle();
  reader.releaseLock();
  await read;
  readable.push('cd');
  readable.push(null);
  await settle();
  expect(await drain(stream)).toEqual({ text: 'abcd' });
});

test('`closed` tells of an end or an error that nobody reads', async () => {
  const [ending, failing] = [manualReadable(), manualReadable()];
  const promises = [ending, failing].map((readable) => fromNodeReadable(readable).getReader().closed);
  ending.push(null);
  failing.destroy(boom);
  expect(await Promise.allSettled(promises)).toMatchObject([{ status: 'fulfilled' }, { reason: boom }]);
});

test("'data' listeners see what the web stream reads", async () => {
  const readable = new PassThrough();
  const stream = fromNodeReadable(readable);
  const events = record(readable, { data: true });
  readable.end('seen');
  expect(await drain(stream)).toEqual({ text: 'seen' });
  expect(events).toContain('seen');
});

test('an encoding set after the conversion fails both streams', async () => {
  const readable = manualReadable();
  const stream = fromNodeReadable(readable);
  readable.setEncoding('utf8').push('text');
  const { error } = await drain(stream);
  expect(error.message).toMatch(/given an encoding after/);
  expect(readable.destroys).toEqual([error]);
});

test('an encoding set after the conversion of a ByteReadable fails both streams', async () => {
  const readable = new ByteReadable({ readInto: (buffer, offset, length, callback) => callback(null, length) });
  const stream = fromNodeReadable(readable);
  readable.setEncoding('utf8');
  const { error } = await drain(stream);
  expect(error.message).toMatch(/has an encoding/);
  expect(readable.errored).toBe(error);
});

test('object mode is found without the getter, which readable-stream 3 lacks', async () => {
  const readable = Object.defineProperty(PackageReadable.from([1, 2]), 'readableObjectMode', { value: undefined });
  expect(await chunksOf(fromNodeReadable(readable))).toEqual([1, 2]);
});

test('a stream without `readableEnded`, as of readable-stream 3, does not end if it was destroyed', async () => {
  const readable = manualReadable({}, PackageReadable);
  readable.push(null);
  Object.defineProperty(readable.destroy(), 'readableEnded', { value: undefined });
  await settle();
  expect((await drain(fromNodeReadable(readable))).error).toMatchObject(PREMATURE);
});

test('large chunks that come without a wait are not joined', async () => {
  let left = 4;
  const readable = new Readable({ read: () => readable.push(left-- > 0 ? Buffer.alloc(65536) : null) });
  expect((await chunksOf(fromNodeReadable(readable))).map(({ length }) => length)).toEqual(Array(4).fill(65536));
});

test('small chunks that come without a wait are joined, up to the mark', async () => {
  const left = [...'abcdefghij', null];
  const readable = new Readable({ highWaterMark: 4, read: () => readable.push(left.shift()) });
  const chunks = await chunksOf(fromNodeReadable(readable));
  expect(chunks.map((chunk) => text(chunk.buffer))).toEqual(['abcd', 'efgh', 'ij']);
  expect(Object.getPrototypeOf(chunks[0])).toBe(Uint8Array.prototype);
});

test('a million chunks that come at once do not grow the stack', async () => {
  let left = 1e6;
  const readable = new Readable({ objectMode: true, read: () => readable.push(left-- > 0 ? 1 : null) });
  expect((await chunksOf(fromNodeReadable(readable))).length).toBe(1e6);
});
