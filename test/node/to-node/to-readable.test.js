import { once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { ReadableStream } from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import { ByteReadable, fromNodeReadable, readInto, toNodeReadable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { gate, probeBytes, probeSource, stateOf, throwing } from '../../support/probes.js';
import { boom, bytes, closed, drain, fills, implementations, manualReadable } from '../streams.js';
import { PREMATURE, probeWritable, record, settle, text, webSource } from '../streams.js';

/** Resolves as `drain` does, for a consumer that works by events. */
async function byEvents(readable, start) {
  let received = '';
  const events = record(readable);
  start((chunk) => (received += chunk));
  await closed(readable);
  expect(events).toEqual([events[0], 'close']);
  return events[0] === 'end' ? { text: received } : { text: received, error: events[0] };
}

const consumers = {
  "'data'": (readable) => byEvents(readable, (take) => readable.on('data', take)),
  "'data' with pauses": (readable) =>
    byEvents(readable, (take) =>
      readable.on('data', (chunk) => {
        take(chunk);
        readable.pause();
        setImmediate(() => readable.resume());
      }),
    ),
  'read()': (readable) =>
    byEvents(readable, (take) =>
      readable.on('readable', () => {
        for (let chunk; (chunk = readable.read()) !== null;) take(chunk);
      }),
    ),
  'read(3)': (readable) =>
    byEvents(readable, (take) =>
      readable.on('readable', () => {
        for (let chunk; (chunk = readable.read(3)) !== null;) take(chunk);
      }),
    ),
  pipe: (readable) =>
    byEvents(readable, (take) =>
      readable.pipe(new Writable({ highWaterMark: 1, write: (chunk, _, done) => (take(chunk), setImmediate(done)) })),
    ),
  'for await': drain,
  readInto: (readable) => drain(fills((buffer) => readInto(readable, buffer), 3)),
};

/** Calls back with one of `chunks` at a time, cut to the room that there is, and then with `error` or the end. */
function filler(chunks, error) {
  const left = chunks.map((chunk) => Buffer.from(chunk));
  return (view) => {
    if (left.length === 0 && error) throw error;
    const count = left[0]?.copy(view) ?? 0;
    if (count > 0 && (left[0] = left[0].subarray(count)).length === 0) left.shift();
    return count;
  };
}

const byteReadable = (schedule) => (chunks, error, options) => {
  const fill = filler(chunks, error);
  const readInto = (buffer, offset, length, callback) =>
    schedule(() => {
      let count;
      try {
        count = fill(buffer.subarray(offset, offset + length));
      } catch (error) {
        return callback(error);
      }
      callback(null, count);
    });
  return new ByteReadable({ ...options, readInto });
};

const sources = {
  'a value stream': (chunks, error, options) => toNodeReadable(webSource(chunks, { error }), options),
  'a byte stream': (chunks, error, options) => toNodeReadable(webSource(chunks, { error, type: 'bytes' }), options),
  'a native stream': (chunks, error, options) =>
    toNodeReadable(webSource(chunks, { error, Class: globalThis.ReadableStream }), options),
  createByteStream: (chunks, error, options) =>
    toNodeReadable(createByteStream({ readInto: filler(chunks, error) }), options),
  'a _readInto that answers at once': byteReadable((answer) => answer()),
  'a _readInto that answers late': byteReadable(setImmediate),
};

describe.each(Object.entries(sources))('a Readable over %s', (_, make) => {
  describe.each(Object.entries(consumers))('by %s', (_, consume) => {
    test.each([0, 2, 16384])('gives all bytes, then the end or the error, with a mark of %i', async (highWaterMark) => {
      const chunks = ['ab', 'cdefg', 'h'];
      expect(await consume(make(chunks, undefined, { highWaterMark }))).toEqual({ text: 'abcdefgh' });
      expect(await consume(make(chunks, boom, { highWaterMark }))).toEqual({ text: 'abcdefgh', error: boom });
      expect(await consume(make([], undefined, { highWaterMark }))).toEqual({ text: '' });
      expect(await consume(make([], boom, { highWaterMark }))).toEqual({ text: '', error: boom });
    });

    test('keeps an error behind the bytes that were read ahead', async () => {
      const readable = make(['abcd', 'efgh'], boom);
      readable.read(0);
      for (let turn = 0; turn < 3; turn++) await settle();
      expect(readable.readableLength).toBe(8);
      expect(await consume(readable)).toEqual({ text: 'abcdefgh', error: boom });
    });

    test('goes on where readInto stopped, with what was unshifted', async () => {
      const readable = make(['abcd', 'ef']);
      expect(await readInto(readable, Buffer.alloc(2))).toBe(2);
      readable.unshift(Buffer.from('B'));
      expect(await consume(readable)).toEqual({ text: 'Bcdef' });
    });
  });

  test("emits 'readable' at the end, where read(n) returns the remainder", async () => {
    const readable = make(['abcde']);
    const reads = [];
    readable.on('readable', () => {
      for (let chunk; (chunk = readable.read(4)) !== null;) reads.push(text(chunk));
    });
    await finished(readable);
    expect(reads).toEqual(['abcd', 'e']);

    const empty = make([]);
    await once(empty, 'readable');
    expect(empty.read()).toBe(null);
    await finished(empty);
  });

  test.each([0, 1, 100])('decodes characters that span chunks, with a mark of %i', async (highWaterMark) => {
    const readable = make(['é€', '😀'], undefined, { highWaterMark }).setEncoding('utf8');
    expect((await readable.toArray()).join('')).toBe('é€😀');
  });

  test('fails although its consumer keeps putting bytes back', async () => {
    const readable = make(['abc'], boom);
    readable.read(0);
    for (let turn = 0; turn < 3; turn++) await settle();
    readable.on('readable', () => {
      const chunk = readable.read();
      if (chunk !== null) readable.unshift(chunk);
    });
    await expect(finished(readable)).rejects.toBe(boom);
  });

  test('works in a pipeline', async () => {
    const writable = probeWritable();
    await pipeline(make(['a', 'b']), writable);
    expect(writable.calls.slice(0, 3)).toEqual(['a', 'b', 'final']);
    await expect(pipeline(make(['a'], boom), probeWritable())).rejects.toBe(boom);
  });

  test.each(Object.entries(consumers))('lets %s wait for `construct`', async (_, consume) => {
    const construct = (error) => (done) => setTimeout(done, 2, error);
    for (const highWaterMark of [0, 100]) {
      expect(await consume(make(['ab'], undefined, { construct: construct(), highWaterMark }))).toEqual({ text: 'ab' });
    }
    expect(await consume(make(['ab'], undefined, { construct: construct(boom) }))).toEqual({ text: '', error: boom });
  });
});

describe.each(implementations)('with %s stream', (_, { ReadableStream }) => {
  function probe(source, strategy) {
    const result = { cancels: [] };
    const start = (controller) => void (result.controller = controller);
    result.stream = new ReadableStream(
      { start, cancel: (reason) => void result.cancels.push(reason), ...source },
      strategy,
    );
    return result;
  }

  test.each([undefined, 'bytes'])("an error during a read is emitted once, then 'close' (type %s)", async (type) => {
    const { stream, controller, cancels } = probe({ type });
    const events = record(toNodeReadable(stream), { data: true });
    await settle();
    controller.error(boom);
    await settle();
    expect(events).toEqual([boom, 'close']);
    expect(cancels).toEqual([]);
  });

  test('an error while nobody reads, or before the conversion, is emitted', async () => {
    const [early, late] = [probe(), probe()];
    early.controller.error(boom);
    const events = [early, late].map(({ stream }) => record(toNodeReadable(stream)));
    late.controller.error(boom);
    await settle();
    expect(events).toEqual([
      [boom, 'close'],
      [boom, 'close'],
    ]);
  });

  test.each([undefined, null, 0, ''])('the reason %o is still a failure', async (reason) => {
    const { stream, controller } = probe();
    const result = drain(toNodeReadable(stream));
    controller.error(reason);
    expect((await result).error.message).toMatch(/failed with the reason/);
  });

  test.each([undefined, 'bytes'])(
    'destroy(error) while a read waits cancels with that error (type %s)',
    async (type) => {
      const { stream, cancels } = probe({ type });
      const readable = toNodeReadable(stream);
      const events = record(readable, { data: true });
      await settle();
      await closed(readable.destroy(boom).destroy(new Error('again')));
      expect(cancels).toEqual([boom]);
      expect(events).toEqual([boom, 'close']);
    },
  );

  test.each([undefined, 'bytes'])('destroy() fails the calls of readInto that wait (type %s)', async (type) => {
    const { stream, cancels } = probe({ type });
    const readable = toNodeReadable(stream);
    const events = record(readable);
    const calls = Promise.allSettled([1, 2].map((size) => readInto(readable, Buffer.alloc(size))));
    await settle();
    readable.destroy();
    expect(await calls).toMatchObject([{ reason: PREMATURE }, { reason: PREMATURE }]);
    await settle();
    expect(cancels).toEqual([undefined]);
    expect(events).toEqual(['close']);
  });

  test("'close' waits for the cancel, whose failure is emitted", async () => {
    const canceling = gate();
    const readable = toNodeReadable(probe({ cancel: () => canceling.promise }).stream);
    const events = record(readable.destroy());
    await settle();
    expect(events).toEqual([]);
    canceling.reject(boom);
    await settle();
    expect(events).toEqual([boom, 'close']);
  });

  test('the error of a destroy counts before that of the cancel', async () => {
    const readable = toNodeReadable(probe({ cancel: throwing(new Error('second')) }).stream);
    await expect(finished(readable.destroy(boom))).rejects.toBe(boom);
  });

  test.each(['before', 'after'])('a signal that aborts %s the conversion cancels the stream', async (when) => {
    const { stream, cancels } = probe();
    const controller = new AbortController();
    if (when === 'before') controller.abort(boom);
    const done = finished(toNodeReadable(stream, { signal: controller.signal }));
    controller.abort(boom);
    await expect(done).rejects.toMatchObject({ name: 'AbortError' });
    expect(cancels).toMatchObject([{ name: 'AbortError', cause: boom }]);
  });

  test('leaving `for await` cancels the stream', async () => {
    const { stream, cancels } = probe({ pull: (controller) => controller.enqueue(bytes('a')) });
    for await (const chunk of toNodeReadable(stream, { highWaterMark: 4 })) if (chunk) break;
    await settle();
    expect(cancels).toHaveLength(1);
  });

  test('a stream that has closed gives what is queued, and ends', async () => {
    const { stream, controller } = probe();
    controller.enqueue('a string, ');
    controller.enqueue(new Uint8Array(0));
    controller.enqueue(new DataView(bytes('xa view, ').buffer, 1));
    controller.enqueue(bytes('a buffer').buffer);
    controller.close();
    expect(await drain(toNodeReadable(stream))).toEqual({ text: 'a string, a view, a buffer' });
  });

  test.each([
    [42, {}, /must be a string or attached bytes, but is 42/],
    [null, {}, /must be a string or attached bytes, but is null/],
    [null, { objectMode: true }, /null.*means the end/],
  ])('the chunk %o with %o fails both streams, after the chunks before it', async (chunk, options, message) => {
    const { stream, controller, cancels } = probe();
    controller.enqueue('good');
    controller.enqueue(chunk);
    const { text, error } = await drain(toNodeReadable(stream, options));
    expect([text, error.message]).toEqual(['good', expect.stringMatching(message)]);
    expect(cancels).toEqual([error]);
  });

  test.each(['data', 'readable'])("object mode gives the very objects to '%s'", async (event) => {
    const values = [{}, 0, '', new Uint8Array(0), false];
    const { stream, controller } = probe();
    const readable = toNodeReadable(stream, { objectMode: true });
    const received = [];
    const readAll = () => {
      for (let value; (value = readable.read()) !== null;) received.push(value);
    };
    readable.on(event, event === 'data' ? (value) => received.push(value) : readAll);
    for (const value of values) controller.enqueue(value);
    controller.close();
    await finished(readable);
    expect(received.map((value, index) => value === values[index])).toEqual(values.map(() => true));
  });

  test.each([
    ['bytes', { highWaterMark: 4096 }, 8],
    ['objects', { highWaterMark: 3, objectMode: true }, 3],
  ])('reading ahead stops at the mark, in %s', async (_, options, most) => {
    let made = 0;
    const pull = (controller) => (made++, controller.enqueue(new Uint8Array(512)));
    const readable = toNodeReadable(probe({ pull }, { highWaterMark: 0 }).stream, options);
    await settle();
    expect(made).toBe(0);
    readable.on('readable', () => {});
    await settle();
    expect(made).toBe(most);
    for (let taken = 1; taken < 20; taken++) {
      readable.read(options.objectMode ? 1 : 512);
      await settle();
      expect(made - taken).toBe(most);
    }
  });
});

test('a byte stream that fails with bytes in its queue delivers them first', async () => {
  const source = probeBytes();
  const readable = toNodeReadable(source.stream);
  source.enqueue(97);
  source.enqueue(98);
  source.controller.error(boom);
  await settle();
  expect(await drain(readable)).toEqual({ text: 'ab', error: boom });
});

test("no listener runs inside the source's enqueue()", async () => {
  const source = probeSource();
  const events = record(toNodeReadable(source.stream), { data: true });
  await settle();
  source.controller.enqueue('a');
  expect(events).toEqual([]);
  await settle();
  expect(events).toEqual(['a']);
});

test('a destroy waits for `construct` before it cancels', async () => {
  const source = probeSource({}, { highWaterMark: 0 });
  let constructed;
  const done = closed(toNodeReadable(source.stream, { construct: (done) => (constructed = done) }).destroy());
  await settle();
  expect([await stateOf(done), source.calls]).toEqual(['pending', []]);
  constructed();
  await done;
  expect(source.calls).toEqual([['cancel', undefined]]);
});

test.each([{}, { objectMode: true }])(
  "Node to web to Node closes quietly when destroyed in the first 'data' (%o)",
  async (options) => {
    const origin = manualReadable({ ...options, read: () => origin.push('chunk') });
    const readable = toNodeReadable(fromNodeReadable(origin), options);
    const events = record(readable);
    await closed(readable.once('data', () => readable.destroy()));
    await settle();
    expect(events).toEqual(['close']);
    expect(origin.destroys).toEqual([null]);
  },
);

test('a million queued chunks do not grow the stack', async () => {
  const start = (controller) => {
    for (let index = 0; index < 1e6; index++) controller.enqueue(index);
    controller.close();
  };
  let count = 0;
  const readable = toNodeReadable(new ReadableStream({ start }), { objectMode: true });
  await finished(readable.on('data', () => count++));
  expect(count).toBe(1e6);
  expect(readable).toBeInstanceOf(Readable);
});
