import {
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
} from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { bytesOf, chunksOf, idle, probeBytes, settleOrder, stateOf } from '../support/probes.js';

const boom = new Error('boom');

/** A started byte stream with a BYOB reader. */
async function byob(source, strategy) {
  const probe = probeBytes(source, strategy);
  probe.reader = probe.stream.getReader({ mode: 'byob' });
  await idle();
  return probe;
}

const bytesRead = async (read) => bytesOf((await read).value);
const shapeOf = (view) => [view.constructor, view.byteOffset, view.byteLength, view.buffer.byteLength];

describe('a byte stream', () => {
  test('has its own controller, no request, and a high-water mark of zero', () => {
    const { controller } = probeBytes();
    expect(controller).toBeInstanceOf(ReadableByteStreamController);
    expect([controller.byobRequest, controller.desiredSize]).toEqual([null, 0]);
  });

  test('counts its queue in bytes', async () => {
    const { controller, enqueue, reader } = await byob({}, { highWaterMark: 10 });
    enqueue(1, 2, 3);
    controller.enqueue(new Uint32Array(1));
    expect(controller.desiredSize).toBe(3);
    await reader.read(new Uint8Array(5));
    expect(controller.desiredSize).toBe(8);
  });

  test('takes no size function', () => {
    expect(() => probeBytes({}, { size: () => 1 })).toThrow(RangeError);
  });

  test('is the only kind that takes a BYOB reader', () => {
    const values = new ReadableStream();
    expect(() => values.getReader({ mode: 'byob' })).toThrow(TypeError);
    expect(() => new ReadableStreamBYOBReader(values)).toThrow(TypeError);
    expect(values.locked).toBe(false);
    const { stream } = probeBytes();
    new ReadableStreamBYOBReader(stream);
    expect(() => stream.getReader({ mode: 'byob' })).toThrow(TypeError);
    expect(() => stream.getReader()).toThrow(TypeError);
  });

  test.each([
    ['an empty view', new Uint8Array(new ArrayBuffer(4), 2, 0)],
    ['an ArrayBuffer', new ArrayBuffer(4)],
    ['an array', [1]],
    ['a look-alike', { buffer: new ArrayBuffer(4), byteOffset: 0, byteLength: 4 }],
    ['nothing', undefined],
  ])('refuses to enqueue or read into %s, and stays readable', async (_, view) => {
    const { controller, reader } = await byob();
    expect(() => controller.enqueue(view)).toThrow(TypeError);
    await expect(reader.read(view)).rejects.toThrow(TypeError);
    expect(await stateOf(reader.closed)).toBe('pending');
  });

  test.each(['queued', 'awaited'])('gives a default reader a %s chunk as a Uint8Array in place', async (when) => {
    const { stream, controller } = probeBytes();
    const reader = stream.getReader();
    const early = when === 'awaited' && reader.read();
    expect(controller.byobRequest).toBe(null);
    controller.enqueue(new Uint16Array(Uint8Array.of(0, 1, 2, 3, 4, 5, 6, 7).buffer, 2, 2));
    const { value } = await (early || reader.read());
    expect(shapeOf(value)).toEqual([Uint8Array, 2, 4, 8]);
    expect(bytesOf(value)).toEqual([2, 3, 4, 5]);
  });
});

const viewTypes = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[globalThis.Float16Array, Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
].filter(Boolean);

describe.each(viewTypes.map((type) => [type.name, type]))('a read into a %s', (_, Type) => {
  const size = Type.BYTES_PER_ELEMENT ?? 1;
  const count = (length, from = 1) => Array.from({ length }, (_, index) => from + index);
  const view = () => new Type(new Uint8Array(48).fill(255).buffer, 8, 3);

  test.each(['queue', 'enqueue', 'respond'])('is served by %s in whole elements, in place', async (way) => {
    const probe = await byob();
    const sent = count(3 * size - 1);
    if (way === 'queue') probe.enqueue(...sent);
    const read = probe.reader.read(view());
    if (way !== 'queue') probe[way](...sent);
    const { value, done } = await read;
    expect(done).toBe(false);
    expect(shapeOf(value)).toEqual([Type, 8, 2 * size, 48]);
    expect(bytesOf(value)).toEqual(count(2 * size));
    const whole = [...new Uint8Array(value.buffer)];
    expect([...whole.slice(0, 8), ...whole.slice(8 + 3 * size)].every((byte) => byte === 255)).toBe(true);

    probe.enqueue(99);
    expect(await bytesRead(probe.reader.read(new Uint8Array(16)))).toEqual([...sent.slice(2 * size), 99]);
  });

  test('counts `min` in elements', async () => {
    const { reader, respond } = await byob();
    await expect(reader.read(view(), { min: 4 })).rejects.toThrow(RangeError);
    const read = reader.read(view(), { min: 3 });
    respond(...count(3 * size - 1));
    expect(await stateOf(read)).toBe('pending');
    respond(3 * size);
    expect(await bytesRead(read)).toEqual(count(3 * size));
  });

  test('hands the memory back empty at the end', async () => {
    const { reader, controller } = await byob();
    controller.close();
    const { value, done } = await reader.read(view());
    expect([done, ...shapeOf(value)]).toEqual([true, Type, 8, 0, 48]);
  });
});

describe('read(view)', () => {
  test('joins and splits queued chunks', async () => {
    const { reader, enqueue, controller } = await byob();
    enqueue(1, 2);
    controller.enqueue(Uint8Array.of(0, 3, 4, 5, 0).subarray(1, 4));
    enqueue(6, 7);
    expect(await bytesRead(reader.read(new Uint8Array(3)))).toEqual([1, 2, 3]);
    expect(await bytesRead(reader.read(new Uint8Array(1)))).toEqual([4]);
    expect(await bytesRead(reader.read(new Uint8Array(9)))).toEqual([5, 6, 7]);
  });

  test.each([1, 15, 16, 17, 63, 64, 65, 4096, 70_000])('copies %i bytes exactly', async (length) => {
    const { reader, controller } = await byob();
    const data = Uint8Array.from({ length: 2 * length + 3 }, (_, index) => index % 251);
    controller.enqueue(data.slice().subarray(3));
    for (const start of [3, 3 + length]) {
      const { value } = await reader.read(new Uint8Array(length + 6).subarray(5, 5 + length));
      expect(Buffer.compare(value, data.subarray(start, start + length))).toBe(0);
    }
  });

  test('leaves the rest of a chunk to a default reader', async () => {
    const { stream, reader, enqueue } = await byob();
    enqueue(1, 2, 3);
    await reader.read(new Uint8Array(1));
    reader.releaseLock();
    expect(await bytesRead(stream.getReader().read())).toEqual([2, 3]);
  });

  test('spreads one chunk over several waiting reads', async () => {
    const { reader, enqueue, controller } = await byob();
    const reads = [new Uint8Array(1), new Uint16Array(1), new Uint32Array(1)].map((view) => reader.read(view));
    enqueue(1, 2, 3, 4);
    expect(await Promise.all(reads.slice(0, 2).map(bytesRead))).toEqual([[1], [2, 3]]);
    expect(shapeOf(controller.byobRequest.view)).toEqual([Uint8Array, 1, 3, 4]);
    enqueue(5, 6, 7, 8);
    expect(await bytesRead(reads[2])).toEqual([4, 5, 6, 7]);
    expect(controller.desiredSize).toBe(-1);
  });

  test('gives the odd bytes of a response to the next waiting read', async () => {
    const { reader, respond } = await byob();
    const [first, second] = [reader.read(new Uint16Array(2)), reader.read(new Uint8Array(2))];
    const order = settleOrder({ second, first });
    respond(1, 2, 3);
    expect(await order).toEqual(['first', 'second']);
    expect([await bytesRead(first), await bytesRead(second)]).toEqual([[1, 2], [3]]);
  });

  test('pulls for the first waiting read only, then for each that is left', async () => {
    const { reader, respond, calls } = await byob();
    reader.read(new Uint8Array(1));
    await idle();
    reader.read(new Uint8Array(1));
    expect(calls).toHaveLength(1);
    respond(1);
    expect(calls).toHaveLength(2);
    await idle();
    respond(2);
    expect(calls).toHaveLength(2);
  });

  test('pulls when it makes room in the queue', async () => {
    const { reader, calls } = await byob({ start: (c) => c.enqueue(new Uint8Array(4)) }, { highWaterMark: 4 });
    expect(calls).toEqual([]);
    reader.read(new Uint8Array(1));
    expect(calls).toEqual(['pull']);
  });

  test('with `min` pulls until it has enough, and takes more if more is there', async () => {
    let next = 0;
    const probe = await byob({ pull: () => probe.respond(++next, ++next) });
    expect(await bytesRead(probe.reader.read(new Uint8Array(8), { min: 5 }))).toEqual([1, 2, 3, 4, 5, 6]);
    expect(probe.calls).toHaveLength(3);
  });

  test('with `min` combines queued, responded and enqueued bytes', async () => {
    const { reader, enqueue, respond } = await byob();
    enqueue(1);
    const read = reader.read(new Uint8Array(4), { min: 4 });
    respond(2);
    enqueue(3);
    enqueue(4, 5);
    expect(await bytesRead(read)).toEqual([1, 2, 3, 4]);
  });

  test.each([0, -1, 0.5, NaN, Infinity, 2 ** 53, null])('refuses a `min` of %s and leaves the view', async (min) => {
    const { reader } = await byob();
    const view = new Uint8Array(4);
    await expect(reader.read(view, { min })).rejects.toThrow(TypeError);
    expect(view.byteLength).toBe(4);
  });

  test('answers a subclass with its standard type, and ignores overridden properties', async () => {
    class Lying extends Uint16Array {}
    const view = new Lying(new ArrayBuffer(8), 2, 2);
    for (const key of ['buffer', 'byteOffset', 'byteLength', 'length', 'constructor', Symbol.toStringTag]) {
      Object.defineProperty(view, key, { get: () => expect.unreachable(`read ${String(key)}`) });
    }
    const { reader, enqueue } = await byob();
    enqueue(1, 2, 3, 4, 5, 6);
    expect(shapeOf((await reader.read(view)).value)).toEqual([Uint16Array, 2, 4, 8]);
  });
});

describe('a BYOB request', () => {
  test('shows the unfilled part of the first read, and is replaced after each answer', async () => {
    const { reader, controller, respond } = await byob();
    reader.read(new Uint32Array(new ArrayBuffer(16), 4, 2));
    const request = controller.byobRequest;
    expect(request).toBeInstanceOf(ReadableStreamBYOBRequest);
    expect(controller.byobRequest).toBe(request);
    expect(request.view).toBe(request.view);
    expect(shapeOf(request.view)).toEqual([Uint8Array, 4, 8, 16]);
    respond(1);
    expect(shapeOf(controller.byobRequest.view)).toEqual([Uint8Array, 5, 7, 16]);
    respond(2, 3, 4);
    expect(controller.byobRequest).toBe(null);
  });

  test.each([
    ['respond()', ({ respond }) => respond(1)],
    ['enqueue()', ({ enqueue }) => enqueue(1)],
    ['error()', ({ controller }) => controller.error(boom)],
    ['cancel()', ({ reader }) => reader.cancel()],
  ])('is void after %s', async (_, act) => {
    const probe = await byob();
    probe.reader.read(new Uint8Array(4), { min: 4 }).catch(() => {});
    const request = probe.controller.byobRequest;
    act(probe);
    expect(request.view).toBe(null);
    expect(() => request.respond(1)).toThrow(TypeError);
    expect(() => request.respondWithNewView(new Uint8Array(4))).toThrow(TypeError);
  });

  test.each([
    ['no bytes', (r) => r.respond(0), TypeError],
    ['a negative count', (r) => r.respond(-1), TypeError],
    ['no count', (r) => r.respond(), TypeError],
    ['more bytes than are left', (r) => r.respond(4), RangeError],
    ['an empty view', (r) => r.respondWithNewView(r.view.subarray(0, 0)), TypeError],
    ['a view at another offset', (r) => r.respondWithNewView(r.view.subarray(1)), RangeError],
    ['a longer view', (r) => r.respondWithNewView(new Uint8Array(r.view.buffer, 3, 4)), RangeError],
    ['a buffer of another length', (r) => r.respondWithNewView(new Uint8Array(9).subarray(3, 4)), RangeError],
  ])('refuses %s and stays valid', async (_, answer, type) => {
    const { reader, controller, respond } = await byob();
    const read = reader.read(new Uint8Array(8).subarray(2, 6), { min: 2 });
    respond(1);
    const request = controller.byobRequest;
    expect(() => answer(request)).toThrow(type);
    expect(controller.byobRequest).toBe(request);
    respond(2, 3, 4);
    expect(await bytesRead(read)).toEqual([1, 2, 3, 4]);
  });

  test('takes a view of any type on a buffer that was moved elsewhere', async () => {
    const { reader, controller } = await byob();
    const read = reader.read(new Uint8Array(8).subarray(2));
    const request = controller.byobRequest;
    const moved = structuredClone(request.view, { transfer: [request.view.buffer] });
    moved.set([1, 2, 3, 4]);
    expect(() => request.respond(4)).toThrow(TypeError);
    expect(() => controller.enqueue(new Uint8Array(1))).toThrow(TypeError);
    request.respondWithNewView(new Uint16Array(moved.buffer, 2, 2));
    expect(moved.byteLength).toBe(0);
    expect(shapeOf((await read).value)).toEqual([Uint8Array, 2, 4, 8]);
    expect(await bytesRead(read)).toEqual([1, 2, 3, 4]);
  });
});

describe('the end of a byte stream', () => {
  test.each([
    ['respond(0)', (request) => request.respond(0)],
    ['an empty view', (request) => request.respondWithNewView(request.view.subarray(0, 0))],
  ])('reaches waiting reads through %s, with the bytes they have', async (_, answer) => {
    const { reader, controller, respond } = await byob();
    const reads = [reader.read(new Uint8Array(4), { min: 4 }), reader.read(new Uint16Array(1))];
    respond(1, 2);
    controller.close();
    expect(await stateOf(reader.closed)).toEqual({ value: undefined });
    reads.push(reader.read(new Uint8Array(3)));
    expect(await stateOf(Promise.race(reads))).toBe('pending');
    const request = controller.byobRequest;
    expect(() => request.respond(1)).toThrow(TypeError);
    expect(() => request.respondWithNewView(request.view)).toThrow(TypeError);
    answer(request);
    expect(await Promise.all(reads)).toEqual([
      { done: true, value: Uint8Array.of(1, 2) },
      { done: true, value: new Uint16Array(0) },
      { done: true, value: new Uint8Array(0) },
    ]);
    expect(controller.byobRequest).toBe(null);
  });

  test('comes after the read that takes the last queued bytes', async () => {
    const { reader, controller, enqueue } = await byob();
    enqueue(1, 2);
    controller.close();
    expect(await reader.read(new Uint8Array(4))).toEqual({ done: false, value: Uint8Array.of(1, 2) });
    expect(await stateOf(reader.closed)).toEqual({ value: undefined });
  });

  test('is an error in the middle of an element', async () => {
    const { reader, controller, enqueue } = await byob();
    const read = reader.read(new Uint16Array(1));
    enqueue(1);
    expect(() => controller.close()).toThrow(TypeError);
    await expect(read).rejects.toThrow(TypeError);
    await expect(reader.closed).rejects.toThrow(TypeError);
  });

  test.each([
    ['an element', new Uint32Array(1), 1],
    ['`min`', new Uint8Array(4), 3],
  ])('is an error when the last queued bytes are fewer than %s', async (_, view, min) => {
    const { reader, controller, enqueue } = await byob();
    enqueue(1, 2);
    controller.close();
    await expect(reader.read(view, { min })).rejects.toThrow(TypeError);
    await expect(reader.closed).rejects.toThrow(TypeError);
  });

  test('by cancel() gives waiting reads no view', async () => {
    const { reader, respond, controller } = await byob();
    const reads = [reader.read(new Uint8Array(4), { min: 2 }), reader.read(new Uint8Array(4))];
    respond(1);
    await reader.cancel();
    for (const read of reads) expect(await read).toStrictEqual({ done: true, value: undefined });
    expect(controller.byobRequest).toBe(null);
    expect(await reader.read(new Uint8Array(1))).toEqual({ done: true, value: new Uint8Array(0) });
  });

  test('by error() rejects waiting reads, and later ones without taking their view', async () => {
    const { reader, controller } = await byob();
    const read = reader.read(new Uint8Array(4));
    controller.error(boom);
    await expect(read).rejects.toBe(boom);
    const view = new Uint8Array(4);
    await expect(reader.read(view)).rejects.toBe(boom);
    expect([view.byteLength, controller.byobRequest]).toEqual([4, null]);
  });
});

describe('autoAllocateChunkSize', () => {
  test('turns each default read into a request with fresh memory', async () => {
    let next = 0;
    const probe = probeBytes({
      autoAllocateChunkSize: 4,
      pull(controller) {
        expect(controller.byobRequest.view).toEqual(new Uint8Array(4));
        if (next < 4) return probe.respond(++next, ++next);
        controller.close();
        controller.byobRequest.respond(0);
      },
    });
    const chunks = await chunksOf(probe.stream);
    expect(chunks.map(bytesOf)).toEqual([
      [1, 2],
      [3, 4],
    ]);
    expect(shapeOf(chunks[0])).toEqual([Uint8Array, 0, 2, 4]);
  });

  test('drops the request when the source enqueues instead', async () => {
    const { stream, controller, enqueue, respond } = probeBytes({ autoAllocateChunkSize: 2 });
    const reader = stream.getReader();
    const reads = [reader.read(), reader.read()];
    const { view } = controller.byobRequest;
    enqueue(1, 2, 3);
    expect(view.byteLength).toBe(0);
    respond(4);
    expect(await Promise.all(reads.map(bytesRead))).toEqual([[1, 2, 3], [4]]);
    expect(controller.byobRequest).toBe(null);
  });

  test('makes no request for a pull that only fills the queue', async () => {
    const { controller, calls } = await byob({ autoAllocateChunkSize: 4 }, { highWaterMark: 8 });
    expect([calls, controller.byobRequest]).toEqual([['pull'], null]);
  });

  test('rejects only the read when the memory cannot be had', async () => {
    const { stream, enqueue } = probeBytes({ autoAllocateChunkSize: Number.MAX_SAFE_INTEGER });
    const reader = stream.getReader();
    await expect(reader.read()).rejects.toThrow(RangeError);
    enqueue(1);
    expect(await bytesRead(reader.read())).toEqual([1]);
  });

  test.each([0, -1, NaN, Infinity])('cannot be %s', (autoAllocateChunkSize) => {
    expect(() => probeBytes({ autoAllocateChunkSize })).toThrow(TypeError);
  });
});

describe('a BYOB reader released with reads waiting', () => {
  /** Leaves the source with a request of four bytes, one of them filled, that no read waits for. */
  async function released(source) {
    const probe = await byob(source);
    const reads = [probe.reader.read(new Uint8Array(4), { min: 4 }), probe.reader.read(new Uint8Array(9))];
    probe.respond(1);
    const request = probe.controller.byobRequest;
    probe.reader.releaseLock();
    for (const read of reads) await expect(read).rejects.toThrow(TypeError);
    expect(probe.controller.byobRequest).toBe(request);
    return probe;
  }

  test('refuses further calls without taking their view', async () => {
    const { reader } = await released();
    const view = new Uint8Array(1);
    for (const promise of [reader.read(view), reader.cancel(), reader.closed]) {
      await expect(promise).rejects.toThrow(TypeError);
    }
    expect(view.byteLength).toBe(1);
  });

  test.each([
    ['respond', [[1, 2, 3]]],
    ['enqueue', [[1], [2, 3]]],
  ])('loses no byte when the source goes on with %s()', async (method, expected) => {
    const probe = await released();
    probe[method](2, 3);
    expect([probe.controller.byobRequest, probe.controller.desiredSize]).toEqual([null, -3]);
    probe.controller.close();
    expect((await chunksOf(probe.stream)).map(bytesOf)).toEqual(expected);
  });

  test.each(['respond', 'enqueue'])('serves the next BYOB reader from %s()', async (method) => {
    const probe = await released();
    const reader = probe.stream.getReader({ mode: 'byob' });
    const reads = [reader.read(new Uint16Array(1)), reader.read(new Uint8Array(7))];
    expect(probe.controller.byobRequest.view.byteLength).toBe(3);
    probe[method](2, 3);
    expect(await Promise.all(reads.map(bytesRead))).toEqual([[1, 2], [3]]);
  });

  test('serves the next default reader from enqueue()', async () => {
    const { stream, enqueue } = await released();
    const reader = stream.getReader();
    const reads = [reader.read(), reader.read()];
    enqueue(2, 3);
    expect(await Promise.all(reads.map(bytesRead))).toEqual([[1], [2, 3]]);
  });

  test('serves the next auto-allocated read from respond()', async () => {
    const { stream, respond } = await released({ autoAllocateChunkSize: 8 });
    const read = stream.getReader().read();
    respond(2);
    expect(await bytesRead(read)).toEqual([1, 2]);
  });

  test('passes the end to the next BYOB reader', async () => {
    const { stream, controller } = await released();
    const read = stream.getReader({ mode: 'byob' }).read(new Uint8Array(7));
    controller.close();
    controller.byobRequest.respond(0);
    expect((await read).done).toBe(true);
    expect(shapeOf((await read).value)).toEqual([Uint8Array, 0, 0, 7]);
  });
});
