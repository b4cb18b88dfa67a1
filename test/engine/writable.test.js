import { WritableStream, WritableStreamDefaultController, WritableStreamDefaultWriter } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { gate, idle, probeSink, probeSlowSink, settleOrder, stateOf, throwing } from '../support/probes.js';

const boom = new Error('boom');
const FULFILLED = { value: undefined };
const statesOf = (...promises) => Promise.all(promises.map(stateOf));

/** Waits for a probe's stream to start, and adds a writer. */
async function open(probe) {
  await idle();
  return Object.assign(probe, { writer: probe.stream.getWriter() });
}

describe('a sink', () => {
  test.each(['close', 'abort'])('is called as a method, with exact arguments, up to %s()', async (end) => {
    const calls = [];
    const sink = {};
    for (const name of ['start', 'write', 'close', 'abort']) {
      sink[name] = function (...args) {
        const shown = args.map((arg) => (arg instanceof WritableStreamDefaultController ? 'controller' : arg));
        calls.push([this === sink && name, ...shown]);
        return 'not passed on';
      };
    }
    const writer = new WritableStream(sink).getWriter();
    expect(calls).toEqual([['start', 'controller']]);
    expect([await writer.write('x'), await writer[end]('why')]).toEqual([undefined, undefined]);
    expect(calls.slice(1)).toEqual([['write', 'x', 'controller'], end === 'close' ? ['close'] : ['abort', 'why']]);
  });

  test('may not have a type, and may throw from start()', () => {
    expect(() => new WritableStream({ type: 'bytes' })).toThrow(RangeError);
    expect(() => new WritableStream({ type: null })).toThrow(RangeError);
    expect(() => new WritableStream({ start: throwing(boom) })).toThrow(boom);
  });

  test.each([
    ['write', ['write', 'x']],
    ['close', 'close'],
    ['abort', ['abort', 'x']],
  ])('gets %s() only after start() has finished', async (method, call) => {
    const start = gate();
    const { stream, calls } = probeSink({ start: () => start.promise });
    const done = stream.getWriter()[method]('x');
    await idle();
    expect(calls).toEqual([]);
    start.resolve();
    await done;
    expect(calls).toEqual([call]);
  });

  test('whose start() rejects fails what was queued', async () => {
    const { stream, calls } = probeSink({ start: () => Promise.reject(boom) });
    const writer = stream.getWriter();
    const states = await statesOf(writer.write('x'), writer.close(), writer.closed);
    expect([states, calls]).toEqual([Array(3).fill({ reason: boom }), []]);
  });

  test('gets one call at a time, the first of them synchronously', async () => {
    const { writer, calls, writes } = await open(probeSlowSink());
    const [first, second, closed] = [writer.write(1), writer.write(2), writer.close()];
    expect(calls).toEqual([['write', 1]]);
    expect(await stateOf(first)).toBe('pending');
    writes[0].resolve();
    expect(await statesOf(first, second)).toEqual([FULFILLED, 'pending']);
    expect(calls).toHaveLength(2);
    writes[1].resolve();
    await closed;
    expect(calls).toEqual([['write', 1], ['write', 2], 'close']);
  });

  test('is not re-entered by a write from inside write()', async () => {
    const events = [];
    const write = (chunk) => {
      if (chunk === 'outer') writer.write('inner');
      events.push(chunk);
    };
    const { writer } = await open(probeSink({ write }));
    writer.write('outer');
    await idle();
    expect(events).toEqual(['outer', 'inner']);
  });
});

describe('backpressure', () => {
  test('counts a chunk until its write has finished', async () => {
    const { writer, writes } = await open(probeSlowSink({}, { highWaterMark: 5, size: (n) => n }));
    const { ready } = writer;
    writer.write(3);
    expect(writer.desiredSize).toBe(2);
    expect(writer.ready).toBe(ready);
    writer.write(2);
    const blocked = writer.ready;
    writer.write(3);
    expect(writer.ready).toBe(blocked);
    expect(writer.desiredSize).toBe(-3);
    writes[0].resolve();
    expect([await stateOf(blocked), writer.desiredSize]).toEqual(['pending', 0]);
    writes[1].resolve();
    expect([await stateOf(blocked), writer.desiredSize]).toEqual([FULFILLED, 2]);
    expect(writer.ready).toBe(blocked);
  });

  test('ends after the write is reported, with a high-water mark of one by default', async () => {
    const { writer } = await open(probeSink());
    expect(writer.desiredSize).toBe(1);
    const write = writer.write('x');
    expect(await settleOrder({ ready: writer.ready, write })).toEqual(['write', 'ready']);
  });

  test('holds from the start with a high-water mark of zero, until close()', async () => {
    const { stream, writer } = await open(probeSink({ close: () => gate().promise }, { highWaterMark: 0 }));
    await writer.write('x');
    expect(await stateOf(writer.ready)).toBe('pending');
    writer.close();
    expect(await stateOf(writer.ready)).toEqual(FULFILLED);
    writer.releaseLock();
    expect(await stateOf(stream.getWriter().ready)).toEqual(FULFILLED);
  });

  test.each([
    ['is negative', () => -1, RangeError],
    ['is NaN', () => NaN, RangeError],
    ['is infinite', () => Infinity, RangeError],
    ['throws', throwing(new SyntaxError()), SyntaxError],
  ])('errors the stream when a size %s', async (_, size, type) => {
    const { writer, calls } = await open(probeSink({}, { size }));
    await expect(writer.write('x')).rejects.toThrow(type);
    await expect(writer.closed).rejects.toThrow(type);
    expect(calls).toEqual([]);
  });

  test('refuses a write whose size() released the writer', async () => {
    const { writer, calls } = await open(probeSink({}, { size: () => (writer.releaseLock(), 1) }));
    await expect(writer.write('x')).rejects.toThrow(TypeError);
    expect(calls).toEqual([]);
  });

  test('calls size() no more once the sink is done with', async () => {
    const sizes = [];
    const { writer } = await open(probeSink({}, { size: (chunk) => sizes.push(chunk) }));
    await writer.close();
    await expect(writer.write('x')).rejects.toThrow(TypeError);
    expect(sizes).toEqual([]);
  });
});

describe('close()', () => {
  test('refuses later writes and closes, and settles before `closed`', async () => {
    const close = gate();
    const { writer } = await open(probeSink({ close: () => close.promise }));
    const closing = writer.close();
    await expect(writer.write('x')).rejects.toThrow(TypeError);
    await expect(writer.close()).rejects.toThrow(TypeError);
    close.resolve();
    expect(await settleOrder({ closed: writer.closed, closing })).toEqual(['closing', 'closed']);
    expect(writer.desiredSize).toBe(0);
    await expect(writer.close()).rejects.toThrow(TypeError);
  });

  test('errors the stream when the sink fails', async () => {
    const { writer } = await open(probeSink({ close: throwing(boom) }));
    await expect(writer.close()).rejects.toBe(boom);
    await expect(writer.closed).rejects.toBe(boom);
    await expect(writer.close()).rejects.toThrow(TypeError);
  });

  test('in flight wins over abort() and error()', async () => {
    const close = gate();
    const { writer, controller, calls } = await open(probeSink({ close: () => close.promise }));
    const closing = writer.close();
    controller.error(boom);
    const aborting = writer.abort('why');
    close.resolve();
    expect(await statesOf(closing, aborting, writer.closed)).toEqual(Array(3).fill(FULFILLED));
    expect(calls).toEqual(['close']);
  });

  test('that fails in flight rejects a waiting abort(), whose reason the stream keeps', async () => {
    const close = gate();
    const { writer, calls } = await open(probeSink({ close: () => close.promise }));
    const promises = [writer.close(), writer.abort('why'), writer.closed];
    close.reject(boom);
    expect(await statesOf(...promises)).toEqual([{ reason: boom }, { reason: boom }, { reason: 'why' }]);
    expect(calls).toEqual(['close']);
  });

  test('and abort() on the stream need it unlocked', async () => {
    const { stream, writer, calls } = await open(probeSink());
    await expect(stream.close()).rejects.toThrow(TypeError);
    await expect(stream.abort()).rejects.toThrow(TypeError);
    writer.releaseLock();
    const closing = stream.close();
    await expect(stream.close()).rejects.toThrow(TypeError);
    await closing;
    await stream.abort();
    expect(calls).toEqual(['close']);
  });
});

describe('an error', () => {
  test('in a write rejects everything behind it, in order, and never calls abort()', async () => {
    const { writer, writes, calls } = await open(probeSlowSink());
    const [first, second, close] = [writer.write(1), writer.write(2), writer.close()];
    const order = settleOrder({ closed: writer.closed, close, second, first });
    writes[0].reject(boom);
    expect(await order).toEqual(['first', 'second', 'close', 'closed']);
    const states = await statesOf(first, second, close, writer.closed, writer.ready, writer.write(3));
    expect(states).toEqual(Array(6).fill({ reason: boom }));
    expect(await writer.abort()).toBe(undefined);
    expect([calls, writer.desiredSize]).toEqual([[['write', 1]], null]);
  });

  test('from the controller waits for the write in flight, which keeps its own result', async () => {
    const { writer, writes, controller, calls } = await open(probeSlowSink());
    const [first, second] = [writer.write(1), writer.write(2)];
    controller.error(boom);
    controller.error(new Error('later'));
    expect(writer.desiredSize).toBe(null);
    expect(await statesOf(writer.ready, writer.write(3))).toEqual([{ reason: boom }, { reason: boom }]);
    expect(await statesOf(first, second, writer.closed)).toEqual(Array(3).fill('pending'));
    const aborting = writer.abort('too late');
    writes[0].resolve();
    expect(await statesOf(first, second, aborting, writer.closed)).toEqual([
      FULFILLED,
      ...Array(3).fill({ reason: boom }),
    ]);
    expect(calls).toHaveLength(1);
  });

  test('replaces a fulfilled `ready`', async () => {
    const { writer, controller } = await open(probeSink());
    const { ready } = writer;
    controller.error(boom);
    expect(await statesOf(ready, writer.ready)).toEqual([FULFILLED, { reason: boom }]);
  });
});

describe('abort()', () => {
  test('signals at once, but reaches the sink after the write in flight', async () => {
    const abort = gate();
    const { writer, writes, controller, calls } = await open(probeSlowSink({ abort: () => abort.promise }));
    const { signal } = controller;
    const heard = [];
    signal.addEventListener('abort', () => heard.push([signal.reason, writer.desiredSize]));
    const [first, second, close] = [writer.write(1), writer.write(2), writer.close()];
    const aborting = writer.abort('why');
    expect(heard).toEqual([['why', -1]]);
    expect(controller.signal).toBe(signal);
    expect(writer.abort('again')).toBe(aborting);
    await idle();
    expect(calls).toHaveLength(1);

    writes[0].reject(boom);
    expect(await statesOf(first, second)).toEqual([{ reason: boom }, { reason: 'why' }]);
    expect(calls.at(-1)).toEqual(['abort', 'why']);
    expect(await statesOf(aborting, close, writer.closed)).toEqual(Array(3).fill('pending'));
    const order = settleOrder({ closed: writer.closed, close, aborting });
    abort.resolve();
    expect(await order).toEqual(['aborting', 'close', 'closed']);
    expect(await statesOf(aborting, close, writer.closed)).toEqual([FULFILLED, { reason: 'why' }, { reason: 'why' }]);
  });

  test('shows its first reason on a signal that is asked for later', async () => {
    const { stream, controller } = probeSink();
    await Promise.all([stream.abort('first'), stream.abort('second')]);
    expect(controller.signal).toBeInstanceOf(AbortSignal);
    expect([controller.signal.aborted, controller.signal.reason]).toEqual([true, 'first']);
  });

  test('without a reason errors with undefined, and signals an AbortError', async () => {
    const { writer, controller } = await open(probeSink());
    await writer.abort();
    expect(await stateOf(writer.closed)).toStrictEqual({ reason: undefined });
    expect(controller.signal.reason.name).toBe('AbortError');
  });

  test('does not signal once the stream has ended', async () => {
    const { writer, controller } = await open(probeSink());
    controller.error(boom);
    await writer.abort();
    expect(controller.signal.aborted).toBe(false);
  });

  test('rejects with what the sink throws', async () => {
    const { writer } = await open(probeSink({ abort: throwing(boom) }));
    expect(await statesOf(writer.abort('why'), writer.closed)).toEqual([{ reason: boom }, { reason: 'why' }]);
  });

  test('gives way to a signal listener that errors the stream', async () => {
    const { writer, controller, calls } = await open(probeSink());
    controller.signal.addEventListener('abort', () => controller.error(boom));
    expect(await statesOf(writer.abort('why'), writer.closed)).toEqual([FULFILLED, { reason: boom }]);
    expect(calls).toEqual([]);
  });
});

describe('a writer', () => {
  test('is the only one until it is released', () => {
    const stream = new WritableStream();
    const first = new WritableStreamDefaultWriter(stream);
    expect(() => stream.getWriter()).toThrow(TypeError);
    first.releaseLock();
    expect(stream.locked).toBe(false);
    stream.getWriter();
    first.releaseLock();
    expect(stream.locked).toBe(true);
  });

  test('refuses everything after its release, while its writes go on', async () => {
    const { writer, writes } = await open(probeSlowSink());
    const write = writer.write(1);
    const { ready, closed } = writer;
    const order = settleOrder({ closed, ready });
    writer.releaseLock();
    expect(await order).toEqual(['ready', 'closed']);
    expect(writer.ready).toBe(ready);
    expect(writer.closed).toBe(closed);
    expect(await ready.catch((error) => error)).toBe(await closed.catch((error) => error));
    expect(() => writer.desiredSize).toThrow(TypeError);
    for (const { reason } of await statesOf(ready, writer.write(2), writer.close(), writer.abort())) {
      expect(reason).toBeInstanceOf(TypeError);
    }
    writes[0].resolve();
    expect(await stateOf(write)).toEqual(FULFILLED);
  });

  test.each([
    ['writable', () => {}, [FULFILLED, 'pending'], 1],
    ['full', (writer) => writer.write(1), ['pending', 'pending'], 0],
    ['erroring', (writer) => (writer.write(1), writer.abort(boom)), [{ reason: boom }, 'pending'], null],
    ['errored', (writer) => writer.abort(boom), [{ reason: boom }, { reason: boom }], null],
    ['closed', (writer) => writer.close(), [FULFILLED, FULFILLED], 0],
  ])('starts from the state of a stream that is %s', async (_, prepare, states, desiredSize) => {
    const { stream, writer: first } = await open(probeSlowSink());
    prepare(first);
    await idle();
    first.releaseLock();
    const writer = stream.getWriter();
    expect([await statesOf(writer.ready, writer.closed), writer.desiredSize]).toEqual([states, desiredSize]);
    writer.releaseLock();
    for (const { reason } of await statesOf(writer.ready, writer.closed)) expect(reason).toBeInstanceOf(TypeError);
  });
});

test('a writer taken while the sink is aborting keeps its rejected `closed` promise', async () => {
  const aborting = gate();
  const { stream } = probeSink({ abort: () => aborting.promise });
  await idle();
  const aborted = stream.abort(boom);
  const writer = stream.getWriter();
  const { closed } = writer;
  aborting.resolve();
  await aborted;
  expect(writer.closed).toBe(closed);
  expect(await stateOf(closed)).toEqual({ reason: boom });
});
