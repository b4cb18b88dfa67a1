import { Duplex, PassThrough, Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { fromNodeDuplex, readInto, toNodeDuplex } from 'byob-streams/node';
import { Duplex as PackageDuplex } from 'readable-stream';
import { describe, expect, test } from 'vitest';
import { chunksOf, probeBytes, probeSink, probeSource, stateOf, throwing } from '../../support/probes.js';
import { boom, bytes, closed, drain, fills, implementations, listeners } from '../streams.js';
import { pattern, PREMATURE, probeWritable, record, settle, text, webSource } from '../streams.js';

describe.each([
  ['node:stream', Duplex],
  ['readable-stream', PackageDuplex],
])('fromNodeDuplex on a Duplex of %s', (_, Class) => {
  function make(options) {
    const duplex = probeWritable({ read() {}, ...options }, Class);
    const { readable, writable } = fromNodeDuplex(duplex);
    return { duplex, readable, writer: writable.getWriter() };
  }

  test('reads after its writable side has closed', async () => {
    const { duplex, readable, writer } = make();
    await writer.close();
    duplex.push('answer');
    duplex.push(null);
    expect(await drain(readable)).toEqual({ text: 'answer' });
    await settle();
    expect(duplex.calls).toEqual(['final', ['destroy', null]]);
    expect(listeners(duplex)).toEqual({});
  });

  test('writes after its readable side has ended, which a cancel then leaves alone', async () => {
    const { duplex, readable, writer } = make();
    duplex.push(null);
    await drain(readable);
    await readable.cancel(boom);
    await writer.write('late');
    await writer.close();
    await settle();
    expect(duplex.calls).toEqual(['late', 'final', ['destroy', null]]);
    expect(listeners(duplex)).toEqual({});
  });

  test('fails writes after the end without `allowHalfOpen`', async () => {
    const { duplex, readable, writer } = make({ allowHalfOpen: false });
    duplex.push(null);
    expect(await drain(readable)).toEqual({ text: '' });
    await expect(writer.closed).rejects.toMatchObject(PREMATURE);
  });

  test('leaves no error uncaught that comes while it closes', async () => {
    const { duplex, readable, writer } = make({ destroy: (_, done) => setImmediate(done, boom) });
    duplex.push(null);
    await Promise.all([drain(readable), writer.close(), closed(duplex)]);
    expect(duplex.errored).toBe(boom);
  });

  test('fails its writable side on a cancel', async () => {
    const { duplex, readable, writer } = make();
    await readable.cancel(boom);
    await expect(writer.closed).rejects.toBe(boom);
    expect(duplex.calls).toEqual([['destroy', boom]]);
  });

  test.each([
    ['an abort', (writer) => writer.abort(boom)],
    ['a failed write', (writer) => expect(writer.write('a')).rejects.toBe(boom)],
  ])('gives what it has received after %s, then the error', async (_, fail) => {
    const { duplex, readable, writer } = make({ write: (chunk, _, done) => done(boom) });
    duplex.push('received');
    await fail(writer);
    expect(await drain(readable)).toEqual({ text: 'received', error: boom });
    expect(duplex.calls).toEqual([['destroy', boom]]);
  });

  test('has a mode for each side', async () => {
    const { duplex, readable, writer } = make({ readableObjectMode: true, writableHighWaterMark: 5 });
    writer.write('abc');
    expect(writer.desiredSize).toBe(2);
    duplex.push({ a: 1 });
    duplex.push(null);
    expect(await chunksOf(readable)).toEqual([{ a: 1 }]);
  });

  test('takes one that has only one side', async () => {
    expect(await drain(make({ readable: false }).readable)).toEqual({ text: '' });
    await expect(make({ writable: false }).writer.closed).resolves.toBe(undefined);
  });
});

test('a Transform serves pipeThrough, with backpressure', async () => {
  const chunks = Array.from({ length: 200 }, (_, index) => `${index};`);
  const through = new PassThrough({ highWaterMark: 16 });
  const stream = webSource(chunks).pipeThrough(fromNodeDuplex(through));
  await settle();
  expect(through.readableLength + through.writableLength).toBeLessThan(48);
  expect(await drain(stream)).toEqual({ text: chunks.join('') });
});

describe.each(implementations)('toNodeDuplex on %s TransformStream', (_, { TransformStream }) => {
  test('serves a pipeline', async () => {
    const data = pattern(300_000);
    const chunks = Array.from({ length: 300 }, (_, index) => data.subarray(index * 1000, (index + 1) * 1000));
    const received = await pipeline(Readable.from(chunks), toNodeDuplex(new TransformStream()), async (source) => {
      const all = [];
      for await (const chunk of source) all.push(chunk);
      return Buffer.concat(all);
    });
    expect(received.equals(data)).toBe(true);
  });

  test.each(['transform', 'flush'])('gives what came before a failure of %s', async (name) => {
    const transform = (chunk, controller) => (text(chunk) === '!' ? throwing(boom)() : controller.enqueue(chunk));
    const duplex = toNodeDuplex(new TransformStream({ transform, flush: throwing(boom) }));
    const events = record(duplex, { data: true });
    duplex.write('a');
    duplex.write('b');
    await closed(name === 'flush' ? duplex.end() : duplex.end('!'));
    expect(events).toEqual(['a', 'b', boom, 'close']);
  });

  test('closes quietly when destroyed with a write under backpressure', async () => {
    const duplex = toNodeDuplex(new TransformStream());
    const events = record(duplex);
    const written = new Promise((resolve) => duplex.write('a', resolve));
    await settle();
    await closed(duplex.destroy());
    expect([await written, events]).toMatchObject([PREMATURE, ['close']]);
  });
});

describe.each([probeSource, probeBytes])('toNodeDuplex over $name', (probe) => {
  function make(sinkMethods, options) {
    const [source, sink] = [probe({}, { highWaterMark: 0 }), probeSink(sinkMethods)];
    const duplex = toNodeDuplex({ readable: source.stream, writable: sink.stream }, options);
    return { source, sink, duplex, events: record(duplex) };
  }

  test('reads after its end, and closes when both sides are done', async () => {
    const { source, sink, duplex, events } = make();
    await finished(duplex.end(), { readable: false });
    source.controller.enqueue(bytes('answer'));
    source.controller.close();
    expect(await drain(fills((buffer) => readInto(duplex, buffer), 4))).toEqual({ text: 'answer' });
    await settle();
    expect([sink.calls, events]).toEqual([['close'], ['finish', 'end', 'close']]);
  });

  test.each([true, false])('with `allowHalfOpen: %s` writes after the end, or ends', async (allowHalfOpen) => {
    const { source, sink, duplex } = make({}, { allowHalfOpen });
    source.controller.close();
    duplex.resume();
    await settle();
    expect([duplex.writable, sink.calls]).toEqual([allowHalfOpen, allowHalfOpen ? [] : ['close']]);
  });

  test('passes a destroy to both streams, once', async () => {
    const { source, sink, duplex, events } = make();
    const read = expect(readInto(duplex, Buffer.alloc(1))).rejects.toBe(boom);
    await Promise.all([closed(duplex.destroy(boom)), read]);
    expect(source.calls.filter((call) => call !== 'pull')).toEqual([['cancel', boom]]);
    expect([sink.calls, events]).toEqual([[['abort', boom]], [boom, 'close']]);
  });

  test('aborts the writable stream when the readable one fails', async () => {
    const { source, sink, duplex, events } = make();
    source.controller.error(boom);
    await closed(duplex);
    expect([sink.calls, events]).toEqual([[['abort', boom]], [boom, 'close']]);
  });

  describe.each([
    ['a write fails', ({ duplex }) => duplex.write('x')],
    ['the idle sink errors', ({ sink }) => sink.controller.error(boom)],
  ])('when %s', (_, fail) => {
    function failed(prepare) {
      const made = make({ write: throwing(boom) });
      prepare?.(made.duplex);
      for (const chunk of ['ab', 'cd']) made.source.controller.enqueue(bytes(chunk));
      fail(made);
      return made;
    }

    test.each([
      ['for await', (duplex) => duplex],
      ['readInto', (duplex) => fills((buffer) => readInto(duplex, buffer), 3)],
      ['fromNodeDuplex', (duplex) => fromNodeDuplex(duplex).readable],
    ])('hands what it has received to a late %s', async (_, consume) => {
      const { duplex, source, events } = failed();
      await settle();
      expect(await drain(consume(duplex))).toEqual({ text: 'abcd', error: boom });
      await settle();
      expect([source.calls.at(-1), events]).toEqual([
        ['cancel', boom],
        [boom, 'close'],
      ]);
    });

    test("emits it as 'data' before 'error'", async () => {
      const received = [];
      const { duplex } = failed((duplex) => duplex.on('data', (chunk) => received.push(chunk)));
      await expect(finished(duplex).finally(() => received.push('!'))).rejects.toBe(boom);
      expect(received.join('')).toBe('abcd!');
    });
  });

  test('reports a failure of the sink after the end of the readable side', async () => {
    const { source, sink, duplex, events } = make();
    source.controller.enqueue(bytes('a'));
    source.controller.close();
    duplex.read(0);
    await settle();
    sink.controller.error(boom);
    expect(await stateOf(closed(duplex))).toBe('pending');
    await closed(duplex.resume());
    expect(events).toEqual(['end', boom, 'close']);
  });
});
