import { Writable } from 'node:stream';
import { fromNodeWritable } from 'byob-streams/node';
import { Writable as PackageWritable } from 'readable-stream';
import { describe, expect, test } from 'vitest';
import { probeSource, stateOf, throwing } from '../../support/probes.js';
import { boom, bytes, listeners, PREMATURE, probeWritable, settle, text, webSource } from '../streams.js';

const reasons = async (promises) => (await Promise.allSettled(promises)).map(({ reason }) => reason ?? 'done');

describe.each([
  ['node:stream', Writable],
  ['readable-stream', PackageWritable],
])('a Writable of %s', (_, Class) => {
  function make(options, adapterOptions) {
    const writable = probeWritable(options, Class);
    return { writable, writer: fromNodeWritable(writable, adapterOptions).getWriter() };
  }

  test('takes strings and all kinds of bytes, and is ended by close', async () => {
    const { writable, writer } = make();
    for (const chunk of ['é', bytes('b'), new DataView(bytes('xc').buffer, 1), bytes('d').buffer]) writer.write(chunk);
    await writer.close();
    expect(writable.calls).toEqual(['é', 'b', 'c', 'd', 'final', ['destroy', null]]);
    expect(listeners(writable)).toEqual({});
  });

  test('takes empty chunks', async () => {
    const { writer } = make();
    expect(await reasons([writer.write(''), writer.write(new Uint8Array(0)), writer.close()])).toEqual([
      'done',
      'done',
      'done',
    ]);
  });

  test('counts bytes against the mark', async () => {
    const { writable, writer } = make({ slow: true, highWaterMark: 5 });
    const write = writer.write(bytes('abc'));
    expect(writer.desiredSize).toBe(2);
    writer.write('é');
    expect([writer.desiredSize, await stateOf(write), await stateOf(writer.ready)]).toEqual([0, 'pending', 'pending']);
    writable.pending.shift()();
    await Promise.all([write, writer.ready]);
    expect(writer.desiredSize).toBe(3);
  });

  test('counts objects in object mode, against the mark of the options', async () => {
    const { writable, writer } = make({ slow: true, objectMode: true }, { highWaterMark: 3 });
    const chunk = new Uint8Array(100);
    writer.write(chunk);
    expect(writer.desiredSize).toBe(2);
    expect(writable.calls[0]).toBe(chunk);
  });

  test('finishes writes, a pipe and close with a mark of zero and a sink that calls back at once', async () => {
    const { writable, writer } = make({ highWaterMark: 0 });
    for (const chunk of 'ab') await writer.ready.then(() => writer.write(chunk));
    await writer.close();
    const piped = probeWritable({ highWaterMark: 0 }, Class);
    await webSource(['a', 'b']).pipeTo(fromNodeWritable(piped));
    for (const { calls } of [writable, piped]) expect(calls.slice(0, 3)).toEqual(['a', 'b', 'final']);
  });

  test('gets the writes that have queued up in one writev', async () => {
    const batches = [];
    const writev = (writes, done) => (batches.push(writes.map(({ chunk }) => text(chunk))), setImmediate(done));
    const { writable, writer } = make({ slow: true, writev });
    const writes = [...'abcd'].map((chunk) => writer.write(chunk));
    writable.pending.shift()();
    await Promise.all(writes);
    expect([writable.calls, batches]).toEqual([['a'], [['b', 'c', 'd']]]);
  });

  test('holds a write while it is corked', async () => {
    const { writable, writer } = make();
    writable.cork();
    const write = writer.write('a');
    expect(await stateOf(write)).toBe('pending');
    writable.uncork();
    await write;
    expect(writable.calls).toEqual(['a']);
  });

  test('settles every write after cork, two writes, uncork and destroy in one tick', async () => {
    const { writable, writer } = make({ writev: (writes, done) => setImmediate(done), slow: true });
    writable.cork();
    const writes = [writer.write('a'), writer.write('b')];
    writable.uncork();
    writable.destroy();
    expect(await reasons([...writes, writer.closed])).toMatchObject([PREMATURE, PREMATURE, PREMATURE]);
  });

  test.each([
    ['calls back at once with', (done) => done(boom)],
    ['calls back late with', (done) => setImmediate(done, boom)],
    ['throws', throwing(boom)],
  ])('fails the write for which _write %s an error, and all after it', async (_, fail) => {
    for (const autoDestroy of [true, false]) {
      const write = (chunk, _, done) => (text(chunk) === 'b' ? fail(done) : done());
      const { writable, writer } = make({ write, autoDestroy });
      const outcomes = await reasons([...[...'abc'].map((chunk) => writer.write(chunk)), writer.close()]);
      expect(outcomes).toEqual(['done', boom, boom, boom]);
      await settle();
      expect(writable.calls).toEqual([['destroy', boom]]);
      expect(listeners(writable)).toEqual({});
    }
  });

  test.each([
    ['_final', { final: (done) => done(boom) }],
    ['_destroy', { destroy: (_, done) => setImmediate(done, boom) }],
    ['_construct', { construct: (done) => setImmediate(done, boom) }],
  ])('fails close if %s fails', async (_, options) => {
    await expect(make(options).writer.close()).rejects.toBe(boom);
  });

  test('lets writes and an abort wait for _construct', async () => {
    const waiting = [];
    const construct = (done) => waiting.push(done);
    const [written, aborted] = [make({ construct }), make({ construct })];
    const both = Promise.all([written.writer.write('a'), aborted.writer.abort(boom)]);
    await settle();
    expect([written.writable.calls, aborted.writable.calls]).toEqual([[], []]);
    for (const done of waiting) done();
    await both;
    expect([written.writable.calls, aborted.writable.calls]).toEqual([['a'], [['destroy', boom]]]);
  });

  test.each([{}, { emitClose: false }])('is destroyed by an abort while a write is stuck, with %o', async (options) => {
    const { writable, writer } = make({ slow: true, ...options });
    const outcomes = await reasons([writer.write('a'), writer.write('b'), writer.abort(boom), writer.abort(boom)]);
    expect(outcomes).toEqual([boom, boom, 'done', 'done']);
    expect(writable.calls).toEqual(['a', ['destroy', boom]]);
  });

  test('is destroyed by an abort while _final is stuck', async () => {
    const { writable, writer } = make({ final() {} });
    const closing = writer.close();
    await settle();
    expect(await reasons([closing, writer.abort(boom)])).toEqual([boom, boom]);
    expect(writable.calls).toEqual([['destroy', boom]]);
  });

  test('is destroyed, not ended, by an abort without a reason', async () => {
    const { writable, writer } = make();
    await writer.abort();
    expect(writable.calls).toEqual([['destroy', null]]);
    expect(listeners(writable)).toEqual({});
  });

  test('gets the bytes of a pipe, then its error', async () => {
    const writable = probeWritable({}, Class);
    await expect(webSource(['a', 'b'], { error: boom }).pipeTo(fromNodeWritable(writable))).rejects.toBe(boom);
    expect(writable.calls).toEqual(['a', 'b', ['destroy', boom]]);
  });

  test('cancels the source of an idle pipe when it is destroyed', async () => {
    const [source, writable] = [probeSource(), probeWritable({}, Class)];
    const pipe = source.stream.pipeTo(fromNodeWritable(writable));
    await settle();
    writable.destroy(boom);
    await expect(pipe).rejects.toBe(boom);
    expect(source.calls.at(-1)).toEqual(['cancel', boom]);
  });

  describe.each([
    ['at once', () => {}],
    ['long ago', settle],
  ])('that %s', (_, wait) => {
    test.each([
      ['has failed', (writable) => writable.destroy(boom), { message: 'boom' }],
      ['was destroyed', (writable) => writable.destroy(), PREMATURE],
      ['was ended', (writable) => writable.end(), PREMATURE],
    ])('%s fails a write', async (_, prepare, error) => {
      const writable = probeWritable({}, Class).once('error', () => {});
      prepare(writable);
      if (wait === settle) await wait();
      const writer = fromNodeWritable(writable).getWriter();
      expect(await reasons([writer.write('a'), writer.closed])).toMatchObject([error, error]);
    });
  });

  test('keeps its own last writes if it was ended from the Node side', async () => {
    const { writable, writer } = make({ slow: true });
    writable.write('a');
    writable.end('b');
    await expect(writer.write('c')).rejects.toThrow(/ended from the Node side/);
    while (writable.pending.length > 0) writable.pending.shift()();
    await settle();
    expect(writable.calls).toEqual(['a', 'b', 'final', ['destroy', null]]);
  });

  function detached(View) {
    const view = new View(new ArrayBuffer(4));
    structuredClone(view.buffer, { transfer: [view.buffer] });
    return view;
  }

  test.each(
    [
      ['a number', 42, {}],
      ['an object with a byteLength', { byteLength: -1 }, {}],
      ['undefined', undefined, {}],
      ['a detached array', detached(Uint8Array), {}],
      ['a detached DataView', detached(DataView), {}],
      ['null in object mode', null, { objectMode: true }],
    ].map(([name, chunk, options]) => [name, () => chunk, options]),
  )('is destroyed by %s, after the chunks before it', async (_, chunk, options) => {
    const { writable, writer } = make({ ...options, writev: (writes, done) => done() });
    const [a, b, error, c] = await reasons(['a', 'b', chunk(), 'c'].map((chunk) => writer.write(chunk)));
    expect([a, b, c]).toEqual(['done', 'done', error]);
    expect(error.message).toMatch(/must be a string or attached bytes|means the end/);
    expect(writable.calls).toEqual(['a', 'b', ['destroy', error]]);
  });
});

test('a pipe stays near the mark of a slow Writable', async () => {
  let made = 0;
  const { stream } = probeSource(
    { pull: (controller) => (made++, controller.enqueue(new Uint8Array(100))) },
    { highWaterMark: 0 },
  );
  const writable = probeWritable({ slow: true, highWaterMark: 1000 });
  stream.pipeTo(fromNodeWritable(writable));
  for (let written = 0; written < 30; written++) {
    await settle();
    expect(made - written).toBe(10);
    writable.pending.shift()();
  }
});

test('a write waits for the callback of a Writable that bypasses its own buffer', async () => {
  const writable = new Writable();
  let answer;
  writable.write = (chunk, callback) => void (answer = callback);
  const write = fromNodeWritable(writable).getWriter().write('a');
  expect(await stateOf(write)).toBe('pending');
  answer(boom);
  await expect(write).rejects.toBe(boom);
});

test('many queued writes that finish at once do not grow the stack', async () => {
  let count = 0;
  const writer = fromNodeWritable(new Writable({ write: (chunk, _, done) => (count++, done()) })).getWriter();
  for (let index = 0; index < 1e5; index++) writer.write('a');
  await writer.close();
  expect(count).toBe(1e5);
});
