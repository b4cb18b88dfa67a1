// Where the standard's steps break one of its own assertions, and so give no answer. See docs/conformance.md.
import { describe, expect, test } from 'vitest';
import { gate, idle, probeBytes, probeTransformer, stateOf } from '../support/probes.js';

const boom = new Error('boom');

describe('a transformer whose callbacks have been dropped', () => {
  test('fails a write with the reason of the cancel that is running', async () => {
    const cancelling = gate();
    const { stream, calls } = probeTransformer({ cancel: () => cancelling.promise }, {}, { highWaterMark: 1 });
    await idle();
    stream.readable.cancel(boom);
    const write = stream.writable.getWriter().write('a');
    expect(await stateOf(write)).toBe('pending');
    cancelling.resolve();
    expect(await stateOf(write)).toEqual({ reason: boom });
    expect(calls).toEqual([['cancel', boom]]);
  });

  test('is not called by a cancel after terminate()', async () => {
    const { stream, controller, calls } = probeTransformer();
    await idle();
    controller.enqueue('a');
    controller.terminate();
    expect(await stateOf(stream.readable.cancel(boom))).toEqual({ reason: expect.any(TypeError) });
    expect(calls).toEqual([]);
  });
});

test('a byte tee that ends in the middle of an element errors only the branch that reads it', async () => {
  const { stream, controller, respond } = probeBytes();
  const [branch, other] = stream.tee();
  const read = branch.getReader({ mode: 'byob' }).read(new Uint16Array(1));
  await idle();
  respond(1);
  await idle();
  controller.close();
  controller.byobRequest.respond(0);
  expect(await stateOf(read)).toEqual({ reason: expect.any(TypeError) });
  const reader = other.getReader();
  expect((await reader.read()).value).toEqual(Uint8Array.of(1));
  expect(await stateOf(reader.closed)).toEqual({ value: undefined });
});

test('a default read that gets the bytes of a released read leaves no request behind', async () => {
  const { stream, controller, respond, enqueue } = probeBytes({ autoAllocateChunkSize: 4 });
  const released = stream.getReader({ mode: 'byob' });
  released.read(new Uint8Array(2), { min: 2 }).catch(() => {});
  respond(1);
  released.releaseLock();
  const reader = stream.getReader();
  const read = reader.read();
  enqueue(2);
  expect(controller.byobRequest).toBe(null);
  expect([(await read).value, (await reader.read()).value]).toEqual([Uint8Array.of(1), Uint8Array.of(2)]);
});
