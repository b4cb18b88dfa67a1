import { getEventListeners } from 'node:events';
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import {
  chunksOf,
  gate,
  idle,
  probeBytes,
  probeSink,
  probeSlowSink,
  probeSource,
  stateOf,
  throwing,
} from '../support/probes.js';

const boom = new Error('boom');
const LAZY = { highWaterMark: 0 };
const cancelsOf = ({ calls }) => calls.filter((call) => call !== 'pull');

describe('pipeTo()', () => {
  test.each([
    ['values', probeSource],
    ['bytes', probeBytes],
  ])('moves %s in order, closes, and holds both locks until then', async (_, probe) => {
    const close = gate();
    const [source, sink] = [probe(), probeSink({ close: () => close.promise })];
    source.controller.enqueue(Uint8Array.of(1));
    const pipe = source.stream.pipeTo(sink.stream);
    await idle();
    source.controller.enqueue(Uint8Array.of(2));
    source.controller.close();
    expect(await stateOf(pipe)).toBe('pending');
    expect(sink.calls).toEqual([['write', Uint8Array.of(1)], ['write', Uint8Array.of(2)], 'close']);
    expect([source.stream.locked, sink.stream.locked]).toEqual([true, true]);
    close.resolve('not passed on');
    expect(await pipe).toBe(undefined);
    expect([source.stream.locked, sink.stream.locked]).toEqual([false, false]);
  });

  test('refuses a locked end and leaves the other unlocked', async () => {
    const [readable, writable] = [new ReadableStream(), new WritableStream()];
    const reader = readable.getReader();
    await expect(readable.pipeTo(writable)).rejects.toThrow(TypeError);
    expect(() => readable.pipeThrough({ readable, writable })).toThrow(TypeError);
    reader.releaseLock();
    writable.getWriter();
    await expect(readable.pipeTo(writable)).rejects.toThrow(TypeError);
    expect(() => readable.pipeThrough({ readable, writable })).toThrow(TypeError);
    expect(readable.locked).toBe(false);
  });

  test.each([0, 1, 3])('reads exactly as far as a high-water mark of %i allows', async (highWaterMark) => {
    const source = probeSource({ pull: (c) => c.enqueue('x') }, LAZY);
    const sink = probeSlowSink({}, { highWaterMark });
    source.stream.pipeTo(sink.stream);
    await idle();
    expect(source.calls).toHaveLength(highWaterMark);
    sink.writes[0]?.resolve();
    await idle();
    expect(source.calls).toHaveLength(highWaterMark && highWaterMark + 1);
  });

  test("measures chunks by the destination's strategy", async () => {
    const source = probeSource({ pull: (c) => c.enqueue(4) }, LAZY);
    source.stream.pipeTo(probeSlowSink({}, { highWaterMark: 10, size: (n) => n }).stream);
    await idle();
    expect(source.calls).toHaveLength(3);
  });

  test('never calls the sink from inside enqueue()', async () => {
    const [source, sink] = [probeSource({ start: (c) => c.enqueue(1) }), probeSink()];
    await idle();
    source.stream.pipeTo(sink.stream);
    await idle();
    source.controller.enqueue(2);
    expect(sink.calls).toHaveLength(1);
    await idle();
    expect(sink.calls).toHaveLength(2);
  });
});

// Every way to stop, against every combination of options, both before and during the pipe.
const flags = [false, true];
const optionSets = flags.flatMap((preventClose) =>
  flags.flatMap((preventAbort) => flags.map((preventCancel) => ({ preventClose, preventAbort, preventCancel }))),
);

describe.each(['before', 'during'])('%s a pipe', (when) => {
  describe.each(optionSets)('with %j', (options) => {
    async function stopBy(stop) {
      const [source, sink, aborter] = [probeSource({}, LAZY), probeSink(), new AbortController()];
      const act = () => (stop({ source, sink, aborter }), idle());
      if (when === 'before') await act();
      const pipe = source.stream.pipeTo(sink.stream, { ...options, signal: aborter.signal });
      if (when === 'during') await idle().then(() => (pipe.catch(() => {}), act()));
      const result = await stateOf(pipe);
      expect([source.stream.locked, sink.stream.locked]).toEqual([false, false]);
      expect(getEventListeners(aborter.signal, 'abort')).toEqual([]);
      return [result, cancelsOf(source), sink.calls];
    }
    const cancels = options.preventCancel ? [] : [['cancel', boom]];
    const aborts = options.preventAbort ? [] : [['abort', boom]];

    test('the source closes', async () => {
      const closes = options.preventClose ? [] : ['close'];
      expect(await stopBy(({ source }) => source.controller.close())).toEqual([{ value: undefined }, [], closes]);
    });

    test('the source errors', async () => {
      expect(await stopBy(({ source }) => source.controller.error(boom))).toEqual([{ reason: boom }, [], aborts]);
    });

    test('the destination errors', async () => {
      expect(await stopBy(({ sink }) => sink.controller.error(boom))).toEqual([{ reason: boom }, cancels, []]);
    });

    test('the signal aborts', async () => {
      expect(await stopBy(({ aborter }) => aborter.abort(boom))).toEqual([{ reason: boom }, cancels, aborts]);
    });
  });
});

describe('a pipe that stops', () => {
  test.each(flags)('at a closing destination fails with a TypeError (preventCancel: %s)', async (preventCancel) => {
    const [source, sink] = [probeSource({ start: (c) => c.enqueue(1) }), probeSink()];
    sink.stream.close();
    const { reason } = await stateOf(source.stream.pipeTo(sink.stream, { preventCancel }));
    expect(reason).toBeInstanceOf(TypeError);
    expect(cancelsOf(source)).toEqual(preventCancel ? [] : [['cancel', reason]]);
    expect(sink.calls).toEqual(['close']);
  });

  test.each([
    ['errored', 'errored', { reason: 'source' }],
    ['errored', 'closed', { reason: 'source' }],
    ['closed', 'errored', { reason: 'sink' }],
    ['closed', 'closed', { value: undefined }],
  ])('from a source that is %s to a destination that is %s gives %j', async (from, to, result) => {
    const [source, sink] = [probeSource(), probeSink()];
    if (from === 'closed') source.controller.close();
    else source.controller.error('source');
    await (to === 'closed' ? sink.stream.close() : sink.stream.abort('sink'));
    expect(await stateOf(source.stream.pipeTo(sink.stream))).toEqual(result);
  });

  test('by an aborted signal ignores the state of both ends', async () => {
    const [source, sink] = [probeSource(), probeSink()];
    source.controller.error('source');
    await sink.stream.abort('sink');
    await expect(source.stream.pipeTo(sink.stream, { signal: AbortSignal.abort(boom) })).rejects.toBe(boom);
  });

  test.each([
    ['close', {}, ({ source }) => source.controller.close(), ['close']],
    ['close', { preventClose: true }, ({ source }) => source.controller.close(), []],
    ['error', {}, ({ source }) => source.controller.error(boom), [['abort', boom]]],
    ['error', { preventAbort: true }, ({ source }) => source.controller.error(boom), []],
    ['signal', {}, ({ aborter }) => aborter.abort(boom), [['abort', boom]]],
  ])('by %s with %j first writes all that it has read', async (_, options, stop, last) => {
    const [source, sink, aborter] = [probeSource(), probeSlowSink({}, { highWaterMark: 5 }), new AbortController()];
    const pipe = source.stream.pipeTo(sink.stream, { ...options, signal: aborter.signal });
    source.controller.enqueue(1);
    await idle();
    source.controller.enqueue(2);
    stop({ source, aborter });
    for (const index of [0, 1]) {
      expect(await stateOf(pipe)).toBe('pending');
      expect(cancelsOf(source)).toEqual([]);
      sink.writes[index].resolve();
    }
    expect(await stateOf(pipe)).not.toBe('pending');
    expect(sink.calls).toEqual([['write', 1], ['write', 2], ...last]);
  });

  test('reads no further, so the rest stays in the source', async () => {
    const [source, aborter] = [probeSource(), new AbortController()];
    const sink = probeSink({ write: () => aborter.abort(boom) });
    for (const chunk of [1, 2, 3]) source.controller.enqueue(chunk);
    source.controller.close();
    const options = { signal: aborter.signal, preventCancel: true, preventAbort: true };
    await expect(source.stream.pipeTo(sink.stream, options)).rejects.toBe(boom);
    expect([sink.calls, await chunksOf(source.stream)]).toEqual([[['write', 1]], [2, 3]]);
  });

  test('takes its waiting read back', async () => {
    const [source, aborter] = [probeSource(), new AbortController()];
    const pipe = source.stream.pipeTo(new WritableStream(), { signal: aborter.signal, preventCancel: true });
    await idle();
    aborter.abort(boom);
    await expect(pipe).rejects.toBe(boom);
    source.controller.enqueue(1);
    expect((await source.stream.getReader().read()).value).toBe(1);
  });

  test('at a failed write cancels the source with that error', async () => {
    const source = probeSource({ pull: (c) => c.enqueue('x') });
    const sink = probeSink({ write: throwing(boom) }, { highWaterMark: 4 });
    await expect(source.stream.pipeTo(sink.stream)).rejects.toBe(boom);
    expect([cancelsOf(source), sink.calls]).toEqual([[['cancel', boom]], [['write', 'x']]]);
  });

  test('reports a last write that fails after the source has closed', async () => {
    const sink = probeSlowSink({}, { highWaterMark: 4 });
    const pipe = ReadableStream.from([1]).pipeTo(sink.stream);
    await idle();
    sink.writes[0].reject(boom);
    await expect(pipe).rejects.toBe(boom);
  });

  test.each([
    ['close', {}, { close: throwing(boom) }, ({ source }) => source.controller.close()],
    ['abort', {}, { abort: throwing(boom) }, ({ source }) => source.controller.error('first')],
    ['cancel', { cancel: throwing(boom) }, {}, ({ sink }) => sink.controller.error('first')],
    ['abort after a signal', {}, { abort: throwing(boom) }, ({ aborter }) => aborter.abort('first')],
    ['cancel after a signal', { cancel: throwing(boom) }, {}, ({ aborter }) => aborter.abort('first')],
  ])('reports a failure of its %s', async (_, underlyingSource, underlyingSink, stop) => {
    const [source, sink, aborter] = [probeSource(underlyingSource), probeSink(underlyingSink), new AbortController()];
    const pipe = source.stream.pipeTo(sink.stream, { signal: aborter.signal });
    await idle();
    stop({ source, sink, aborter });
    await expect(pipe).rejects.toBe(boom);
  });

  test.each([
    ['abort', 'cancel'],
    ['cancel', 'abort'],
  ])('by a signal aborts, then cancels, and waits for both when %s ends first', async (first, second) => {
    const order = [];
    const gates = { abort: gate(), cancel: gate() };
    const slow = (name) => ({ [name]: () => (order.push(name), gates[name].promise) });
    const [source, sink] = [probeSource(slow('cancel')), probeSink(slow('abort'))];
    await idle();
    const pipe = source.stream.pipeTo(sink.stream, { signal: AbortSignal.abort(boom) });
    gates[first].resolve();
    expect([await stateOf(pipe), order]).toEqual(['pending', ['abort', 'cancel']]);
    gates[second].resolve();
    await expect(pipe).rejects.toBe(boom);
  });

  test('leaves the destination fit for another pipe', async () => {
    const sink = probeSink();
    await ReadableStream.from([1]).pipeTo(sink.stream, { preventClose: true });
    await ReadableStream.from([2]).pipeTo(sink.stream);
    expect(sink.calls).toEqual([['write', 1], ['write', 2], 'close']);
  });
});

describe('pipeThrough()', () => {
  const map = (transform) => new TransformStream({ transform: (chunk, c) => c.enqueue(transform(chunk)) });

  test('takes any pair, passes its options on, and returns the readable side', async () => {
    const [readable, sink] = [new ReadableStream(), probeSink()];
    const result = ReadableStream.from([1]).pipeThrough({ readable, writable: sink.stream }, { preventClose: true });
    expect(result).toBe(readable);
    await idle();
    expect([sink.calls, sink.stream.locked]).toEqual([[['write', 1]], false]);
  });

  test('chains', async () => {
    const stream = ReadableStream.from([1, 2, 3])
      .pipeThrough(map((n) => n * 2))
      .pipeThrough(new TransformStream())
      .pipeThrough(map(String));
    expect(await chunksOf(stream)).toEqual(['2', '4', '6']);
  });

  test('carries an error in the middle to both ends', async () => {
    const [source, sink] = [probeSource({ pull: (c) => c.enqueue(1) }), probeSink()];
    const stages = [new TransformStream(), map(throwing(boom)), new TransformStream()];
    const end = stages.reduce((stream, stage) => stream.pipeThrough(stage), source.stream);
    await expect(end.pipeTo(sink.stream)).rejects.toBe(boom);
    await idle();
    expect([cancelsOf(source), sink.calls]).toEqual([[['cancel', boom]], [['abort', boom]]]);
  });

  test('carries backpressure and a cancel to the source', async () => {
    const source = probeSource({ pull: (c) => c.enqueue(1) }, LAZY);
    const end = source.stream.pipeThrough(new TransformStream()).pipeThrough(new TransformStream());
    await idle();
    expect(source.calls).toHaveLength(2);
    await end.cancel('why');
    await idle();
    expect(cancelsOf(source)).toEqual([['cancel', 'why']]);
  });
});

test('an aborted pipe goes on waiting for its write when the destination starts to error', async () => {
  const source = probeSource();
  const sink = probeSlowSink();
  const aborter = new AbortController();
  const piping = source.stream.pipeTo(sink.stream, { signal: aborter.signal, preventCancel: true });
  source.controller.enqueue('a');
  await idle();
  aborter.abort(boom);
  sink.controller.error(new Error('later'));
  source.controller.close();
  expect(await stateOf(piping)).toBe('pending');
  sink.writes[0].resolve();
  expect(await stateOf(piping)).toEqual({ reason: boom });
});
