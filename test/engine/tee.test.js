import { describe, expect, test } from 'vitest';
import { bytesOf, chunksOf, idle, probeBytes, probeSource, stateOf, throwing } from '../support/probes.js';

const boom = new Error('boom');
const chunk = (...bytes) => Uint8Array.from(bytes);

describe.each([
  ['value stream', probeSource, 1],
  ['byte stream', probeBytes, 0],
])('tee() of a %s', (_, probe, readAhead) => {
  test('locks it, and refuses one that is locked', () => {
    const { stream } = probe();
    expect(stream.tee().map((branch) => branch.locked)).toEqual([false, false]);
    expect(stream.locked).toBe(true);
    expect(() => stream.tee()).toThrow(TypeError);
  });

  test('gives each branch every chunk, however far one runs ahead', async () => {
    const { stream, controller } = probe();
    for (const byte of [1, 2, 3]) controller.enqueue(chunk(byte));
    controller.close();
    for (const branch of stream.tee()) expect(await chunksOf(branch)).toEqual([chunk(1), chunk(2), chunk(3)]);
  });

  test('pulls at the pace of the faster branch', async () => {
    const { stream, calls } = probe({ pull: (c) => c.enqueue(chunk(1)) }, { highWaterMark: 0 });
    const [fast, slow] = stream.tee().map((branch) => branch.getReader());
    await idle();
    expect(calls).toHaveLength(readAhead);
    await Promise.all([fast.read(), fast.read(), fast.read(), slow.read()]);
    await idle();
    expect(calls).toHaveLength(3 + readAhead);
  });

  test('errors both branches, and drops what they have queued', async () => {
    const { stream, controller } = probe();
    const [first, second] = stream.tee().map((branch) => branch.getReader());
    controller.enqueue(chunk(1));
    await first.read();
    controller.error(boom);
    await expect(first.closed).rejects.toBe(boom);
    await expect(second.read()).rejects.toBe(boom);
  });

  test('lets an error overtake the chunk that was enqueued with it', async () => {
    const { stream, controller } = probe();
    controller.enqueue(chunk(1));
    controller.error(boom);
    for (const branch of stream.tee()) await expect(chunksOf(branch)).rejects.toBe(boom);
  });

  describe.each([0, 1])('with branch %i cancelled', (index) => {
    function cancelOne(source) {
      const result = probe(source, { highWaterMark: 0 });
      const branches = result.stream.tee();
      return { ...result, cancelled: branches[index].cancel('early'), other: branches[1 - index] };
    }

    test('goes on for the other, and settles the cancel at the end', async () => {
      const { controller, cancelled, other, calls } = cancelOne();
      const chunks = chunksOf(other);
      controller.enqueue(chunk(1));
      expect(await stateOf(cancelled)).toBe('pending');
      controller.close();
      expect(await chunks).toEqual([chunk(1)]);
      expect(await stateOf(cancelled)).toEqual({ value: undefined });
      expect(calls.filter((call) => call !== 'pull')).toEqual([]);
    });

    test('fulfils the cancel when the source errors', async () => {
      const { controller, cancelled } = cancelOne();
      controller.error(boom);
      expect(await stateOf(cancelled)).toEqual({ value: undefined });
    });

    test('cancels the source with both reasons, in branch order, once the other cancels', async () => {
      const { cancelled, other, calls } = cancelOne({ cancel: throwing(boom) });
      const results = await Promise.allSettled([cancelled, other.cancel('late')]);
      expect(results.map(({ reason }) => reason)).toEqual([boom, boom]);
      expect(calls).toEqual([['cancel', index === 0 ? ['early', 'late'] : ['late', 'early']]]);
    });
  });
});

test('the branches of a value stream share each chunk, and take no BYOB reader', async () => {
  const value = {};
  const branches = probeSource({ start: (c) => c.enqueue(value) }).stream.tee();
  for (const branch of branches) {
    expect(() => branch.getReader({ mode: 'byob' })).toThrow(TypeError);
    expect((await branch.getReader().read()).value).toBe(value);
  }
});

describe.each([0, 1])('branch %i of a byte stream', (index) => {
  async function teed() {
    const probe = probeBytes();
    const branches = probe.stream.tee();
    await idle();
    return { ...probe, branch: branches[index], other: branches[1 - index] };
  }

  test('never shares memory with the other', async () => {
    const { branch, other, controller } = await teed();
    controller.enqueue(chunk(0, 1, 2, 0).subarray(1, 3));
    new Uint8Array((await branch.getReader().read()).value.buffer).fill(9);
    expect(bytesOf((await other.getReader().read()).value)).toEqual([1, 2]);
  });

  test("lends a BYOB read's memory to the source, and copies for the other", async () => {
    const { branch, other, controller, respond } = await teed();
    const read = branch.getReader({ mode: 'byob' }).read(new Uint16Array(chunk(7, 7, 7, 7, 7, 7).buffer, 2));
    expect(controller.byobRequest.view).toEqual(chunk(7, 7, 7, 7));
    respond(1);
    await idle();
    respond(2);
    const { value } = await read;
    expect([value.constructor, value.byteOffset, bytesOf(value)]).toEqual([Uint16Array, 2, [1, 2]]);
    value.fill(0);
    const reader = other.getReader();
    expect([(await reader.read()).value, (await reader.read()).value]).toEqual([chunk(1), chunk(2)]);
  });

  test('can switch between kinds of reader, and still hears of an error', async () => {
    const { branch, other, controller, enqueue } = await teed();
    for (const [byte, mode] of ['byob', undefined, 'byob'].entries()) {
      const reader = branch.getReader({ mode });
      const read = reader.read(new Uint8Array(1));
      await idle();
      expect(controller.byobRequest !== null).toBe(mode === 'byob');
      enqueue(byte);
      expect((await read).value).toEqual(chunk(byte));
      reader.releaseLock();
    }
    const { closed } = other.getReader();
    expect(await stateOf(closed)).toBe('pending');
    controller.error(boom);
    await expect(closed).rejects.toBe(boom);
  });

  test('is pulled for again when the read of the other did not satisfy it', async () => {
    const { branch, other, controller, respond } = await teed();
    other.getReader({ mode: 'byob' }).read(new Uint8Array(1));
    const read = branch.getReader({ mode: 'byob' }).read(new Uint8Array(5), { min: 3 });
    await idle();
    respond(1);
    await idle();
    expect(controller.byobRequest.view.byteLength).toBe(4);
    respond(2, 3);
    expect((await read).value).toEqual(chunk(1, 2, 3));
  });

  test.each(['byob', undefined])('in mode %s passes the end to a BYOB read of the other', async (mode) => {
    const { branch, other, controller } = await teed();
    const first = branch.getReader({ mode }).read(new Uint8Array(3));
    const second = other.getReader({ mode: 'byob' }).read(new Uint8Array(5));
    controller.close();
    controller.byobRequest?.respond(0);
    const results = await Promise.all([first, second]);
    expect(results.map(({ done, value }) => [done, value?.byteLength, value?.buffer.byteLength])).toEqual([
      mode ? [true, 0, 3] : [true, undefined, undefined],
      [true, 0, 5],
    ]);
  });

  test('cancelled during its BYOB read leaves the bytes to the other', async () => {
    const { branch, other, respond } = await teed();
    const reader = branch.getReader({ mode: 'byob' });
    const read = reader.read(new Uint8Array(4));
    reader.cancel();
    respond(1, 2);
    expect(await read).toStrictEqual({ done: true, value: undefined });
    expect((await other.getReader().read()).value).toEqual(chunk(1, 2));
  });
});

test.each([
  [undefined, ['read', 'marker']],
  ['byob', ['marker', 'read']],
])('a byte tee hears of an error anew only if the kind of read changes (mode %s)', async (mode, expected) => {
  const { stream, controller } = probeBytes();
  const reader = stream.tee()[0].getReader({ mode });
  await idle();
  const order = [];
  controller.error(boom);
  queueMicrotask(() => queueMicrotask(() => order.push('marker')));
  reader.read(new Uint8Array(1)).catch(() => order.push('read'));
  await idle();
  expect(order).toEqual(expected);
});
