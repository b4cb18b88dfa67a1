import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { bytesOf, probeBytes, stateOf } from '../support/probes.js';

function byob() {
  const probe = probeBytes();
  return Object.assign(probe, { reader: probe.stream.getReader({ mode: 'byob' }) });
}

function expectDetached(buffer) {
  expect(() => new Uint8Array(buffer)).toThrow(TypeError);
}

describe('a buffer is really transferred', () => {
  test('by enqueue()', async () => {
    const { stream, controller } = probeBytes();
    const chunk = Uint8Array.of(1, 2, 3);
    controller.enqueue(chunk.subarray(1));
    expectDetached(chunk.buffer);
    expect(() => controller.enqueue(chunk)).toThrow(TypeError);
    expect(bytesOf((await stream.getReader().read()).value)).toEqual([2, 3]);
  });

  test.each([
    ['waits', () => {}],
    ['is served from the queue', ({ enqueue }) => enqueue(1)],
    ['finds the stream closed', ({ controller }) => controller.close()],
  ])('by a read that %s', async (_, prepare) => {
    const probe = byob();
    prepare(probe);
    const view = new Uint8Array(4);
    probe.reader.read(view);
    expectDetached(view.buffer);
    await expect(probe.reader.read(view)).rejects.toThrow(TypeError);
  });

  describe.each([1, 4])('away from the source, with a `min` of %i', (min) => {
    test.each([
      ['respond()', (controller) => controller.byobRequest.respond(1)],
      ['respondWithNewView()', ({ byobRequest }) => byobRequest.respondWithNewView(byobRequest.view.subarray(0, 1))],
      ['enqueue()', (controller) => controller.enqueue(new Uint8Array(1))],
      ['respond(0)', (controller) => (controller.close(), controller.byobRequest.respond(0))],
    ])('by %s', (_, answer) => {
      const { reader, controller } = byob();
      reader.read(new Uint8Array(4), { min });
      const { buffer } = controller.byobRequest.view;
      answer(controller);
      expectDetached(buffer);
    });
  });

  test('to and fro, so one buffer can serve every read', async () => {
    const { reader, respond } = byob();
    let buffer = Uint8Array.of(0, 0, 0, 9).buffer;
    for (let offset = 0; offset < 3; offset++) {
      const read = reader.read(new Uint8Array(buffer, offset, 1));
      respond(offset + 1);
      buffer = (await read).value.buffer;
    }
    expect([...new Uint8Array(buffer)]).toEqual([1, 2, 3, 9]);
  });

  test('when it comes from another realm', async () => {
    const { reader, controller } = byob();
    const [chunk, view] = runInNewContext('[Uint8Array.of(1, 2), new Uint16Array(1)]');
    controller.enqueue(chunk);
    const { value } = await reader.read(view);
    expect([chunk.byteLength, view.byteLength]).toEqual([0, 0]);
    expect(value).toBeInstanceOf(Uint16Array);
    expect(bytesOf(value)).toEqual([1, 2]);
  });

  test('when it is a Buffer with memory of its own', async () => {
    const { reader, enqueue } = byob();
    const buffer = Buffer.alloc(4);
    enqueue(1);
    expect((await reader.read(buffer)).value).toStrictEqual(Uint8Array.of(1));
    expectDetached(buffer.buffer);
  });
});

test('enqueue() refuses the memory of the current request', () => {
  const { reader, controller } = byob();
  reader.read(new Uint8Array(4));
  expect(() => controller.enqueue(controller.byobRequest.view)).toThrow(TypeError);
});

test('a detached DataView is refused with a TypeError', async () => {
  const { reader, controller } = byob();
  const view = new DataView(new ArrayBuffer(4));
  structuredClone(view, { transfer: [view.buffer] });
  expect(() => controller.enqueue(view)).toThrow(TypeError);
  await expect(reader.read(view)).rejects.toThrow(TypeError);
});

function pooled() {
  const buffer = Buffer.allocUnsafe(4);
  expect(buffer.buffer.byteLength).toBeGreaterThanOrEqual(Buffer.poolSize);
  return buffer;
}

describe.each([
  ['WebAssembly memory', () => new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer, 8, 4), true],
  ["a slice of Node's Buffer pool", pooled, true],
  // Web IDL turns these two away before the standard's steps begin.
  ['shared memory', () => new Uint8Array(new SharedArrayBuffer(4)), false],
  ['a resizable buffer', () => new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 })), false],
])('%s', (_, create, saysTransfer) => {
  async function expectRefusal(use) {
    const view = create().fill(7);
    const neighbour = Buffer.from('neighbour');
    const { reason } = await stateOf((async () => use(view))());
    expect(reason).toBeInstanceOf(TypeError);
    if (saysTransfer) expect(reason.message).toMatch(/cannot be transferred/);
    expect(bytesOf(view)).toEqual([7, 7, 7, 7]);
    expect(`${neighbour} ${Buffer.from('intact')}`).toBe('neighbour intact');
  }

  test('is refused by read(), and the stream goes on', async () => {
    const { reader, enqueue } = byob();
    enqueue(1);
    await expectRefusal((view) => reader.read(view));
    expect(bytesOf((await reader.read(new Uint8Array(4))).value)).toEqual([1]);
  });

  test('is refused by enqueue(), and the stream goes on', async () => {
    const { reader, controller, respond } = byob();
    const read = reader.read(new Uint8Array(4));
    await expectRefusal((view) => controller.enqueue(view));
    respond(1);
    expect(bytesOf((await read).value)).toEqual([1]);
  });

  test('is refused by respondWithNewView(), and the stream goes on', async () => {
    const { reader, controller, respond } = byob();
    let read;
    await expectRefusal((view) => {
      read = reader.read(new Uint8Array(new ArrayBuffer(view.buffer.byteLength), view.byteOffset, 4));
      controller.byobRequest.respondWithNewView(view);
    });
    respond(1);
    expect(bytesOf((await read).value)).toEqual([1]);
  });
});
