import { TransformStream, TransformStreamDefaultController } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { chunksOf, gate, idle, probeTransformer, stateOf, throwing } from '../support/probes.js';

const boom = new Error('boom');
const ROOMY = [undefined, { highWaterMark: 10 }];

/** A started transform stream with a reader and a writer. */
async function open(...args) {
  const probe = probeTransformer(...args);
  await idle();
  return { ...probe, reader: probe.stream.readable.getReader(), writer: probe.stream.writable.getWriter() };
}

const endsOf = ({ reader, writer }) => Promise.all([reader.closed, writer.closed].map(stateOf));

describe('a transform stream', () => {
  test('passes chunks on when it has no transformer', async () => {
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    writer.write(1);
    writer.write(undefined);
    writer.close();
    expect(await chunksOf(readable)).toEqual([1, undefined]);
  });

  test('calls start(), transform() and flush() as methods, with one controller', async () => {
    class Repeater {
      controllers = new Set();
      start(controller) {
        this.emit(controller, 'start');
      }
      transform(count, controller) {
        for (let i = 0; i < count; i++) this.emit(controller, count);
      }
      async flush(controller) {
        await idle();
        this.emit(controller, 'flush');
      }
      emit(controller, chunk) {
        this.controllers.add(controller);
        controller.enqueue(chunk);
      }
    }
    const transformer = new Repeater();
    const { readable, writable } = new TransformStream(transformer);
    const writer = writable.getWriter();
    for (const count of [2, 0, 1]) writer.write(count);
    writer.close();
    expect(await chunksOf(readable)).toEqual(['start', 2, 2, 1, 'flush']);
    expect([...transformer.controllers]).toEqual([expect.any(TransformStreamDefaultController)]);
  });

  test('refuses the reserved types, and throws what start() throws', () => {
    expect(() => new TransformStream({ readableType: 'bytes' })).toThrow(RangeError);
    expect(() => new TransformStream({ writableType: null })).toThrow(RangeError);
    expect(() => new TransformStream({ start: throwing(boom) })).toThrow(boom);
  });

  test('transforms nothing before start() has finished', async () => {
    const start = gate();
    const { writer, calls } = await open({ start: () => start.promise }, ...ROOMY);
    const write = writer.write(1);
    await idle();
    expect(calls).toEqual([]);
    start.resolve();
    await write;
    expect(calls).toEqual([['transform', 1]]);
  });

  test('by default transforms a chunk only for a waiting read', async () => {
    const { reader, writer, controller, calls } = await open();
    expect([writer.desiredSize, controller.desiredSize]).toEqual([1, 0]);
    const writes = [writer.write(1), writer.write(2)];
    await idle();
    expect(calls).toEqual([]);
    await reader.read();
    expect(await Promise.all(writes.map(stateOf))).toEqual([{ value: undefined }, 'pending']);
    expect(calls).toEqual([['transform', 1]]);
  });

  test('applies each strategy to its own side', async () => {
    const strategies = [
      { highWaterMark: 100, size: () => 10 },
      { highWaterMark: 4, size: () => 2 },
    ];
    const { writer, controller, calls } = await open({}, ...strategies);
    for (const chunk of [1, 2, 3, 4, 5]) writer.write(chunk);
    await idle();
    expect([calls.length, controller.desiredSize, writer.desiredSize]).toEqual([2, 0, 70]);
  });

  test('flushes without a reader, and closes the readable side behind its queue', async () => {
    const probe = await open({ flush: (controller) => controller.enqueue('last') });
    await probe.writer.close();
    expect(await endsOf(probe)).toEqual(['pending', { value: undefined }]);
    expect((await probe.reader.read()).value).toBe('last');
    await probe.reader.closed;
    expect(() => probe.controller.enqueue('late')).toThrow(TypeError);
  });

  test.each([
    ['start() rejects', { start: () => Promise.reject(boom) }],
    ['transform() throws', { transform: throwing(boom) }],
    ['transform() rejects', { transform: () => Promise.reject(boom) }],
    ['transform() calls error()', { transform: (_, controller) => controller.error(boom) }],
    ['flush() throws', { flush: throwing(boom) }],
    ['flush() calls error()', { flush: (controller) => controller.error(boom) }],
  ])('errors both sides when %s', async (_, transformer) => {
    const probe = await open(transformer, ...ROOMY);
    await Promise.allSettled([probe.writer.write(1), probe.writer.close()]);
    expect(await endsOf(probe)).toEqual([{ reason: boom }, { reason: boom }]);
    expect(probe.controller.desiredSize).toBe(null);
  });

  test("errors both sides when the readable side's size() throws", async () => {
    const probe = await open({}, undefined, { size: throwing(boom) });
    expect(() => probe.controller.enqueue(1)).toThrow(boom);
    expect(await endsOf(probe)).toEqual([{ reason: boom }, { reason: boom }]);
  });

  test.each([
    ['error()', ({ controller }) => controller.error(boom)],
    ['cancel()', ({ reader }) => reader.cancel(boom)],
  ])('rejects a write held by backpressure on %s, untransformed', async (_, stop) => {
    const probe = await open();
    const write = probe.writer.write(1);
    await idle();
    stop(probe);
    await expect(write).rejects.toBe(boom);
    expect(probe.calls).not.toContainEqual(['transform', 1]);
  });

  test('on terminate() lets the reader finish and errors the writer', async () => {
    const { reader, writer, controller, calls } = await open();
    controller.enqueue(1);
    controller.terminate();
    controller.terminate();
    expect(() => controller.enqueue(2)).toThrow(TypeError);
    await expect(writer.closed).rejects.toThrow(TypeError);
    expect([(await reader.read()).value, (await reader.read()).done, calls]).toEqual([1, true, []]);
  });
});

describe('transformer.cancel()', () => {
  describe.each([
    ['cancel', 'reader', (reason) => [{ value: undefined }, { reason }]],
    ['abort', 'writer', (reason) => [{ reason }, { reason: 'why' }]],
  ])('on %s()', (method, side, ends) => {
    test('runs before the other side hears of it', async () => {
      const cancel = gate();
      const probe = await open({ cancel: () => cancel.promise });
      const stopping = probe[side][method]('why');
      expect(probe.calls).toEqual([['cancel', 'why']]);
      const other = probe[side === 'reader' ? 'writer' : 'reader'];
      expect(await stateOf(Promise.race([stopping, other.closed]))).toBe('pending');
      cancel.resolve();
      await stopping;
      expect(await endsOf(probe)).toEqual(ends('why'));
    });

    test.each([
      ['throws', (fail) => fail()],
      ['errors the controller', (_, controller) => controller.error(boom)],
    ])('fails the call and the other side if it %s', async (_, act) => {
      const probe = await open({ cancel: () => act(throwing(boom), probe.controller) });
      await expect(probe[side][method]('why')).rejects.toBe(boom);
      expect(await endsOf(probe)).toEqual(ends(boom));
    });
  });

  test('is called as a method with the reason alone', async () => {
    const calls = [];
    const transformer = {
      cancel(...args) {
        calls.push([this === transformer, ...args]);
      },
    };
    await new TransformStream(transformer).readable.cancel('why');
    expect(calls).toEqual([[true, 'why']]);
  });

  test.each(['close', 'abort'])('runs once, and without flush(), when %s() follows', async (method) => {
    const cancel = gate();
    const { reader, writer, calls } = await open({ cancel: () => cancel.promise });
    const results = Promise.allSettled([reader.cancel('why'), writer[method]('other')]);
    cancel.reject(boom);
    expect((await results).map(({ reason }) => reason)).toEqual([boom, boom]);
    expect(calls).toEqual([['cancel', 'why']]);
  });

  test('does not run once flush() has begun', async () => {
    const flush = gate();
    const { reader, writer, calls } = await open({ flush: () => flush.promise });
    const [closing, cancelling] = [writer.close(), reader.cancel('why')];
    expect(await stateOf(cancelling)).toBe('pending');
    flush.resolve();
    await Promise.all([closing, cancelling]);
    expect(calls).toEqual(['flush']);
  });
});
