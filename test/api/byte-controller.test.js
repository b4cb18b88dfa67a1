import { expect, test } from 'vitest';
import { probeBytes } from '../support/probes.js';

test('after the close, respondWithNewView() tells a detached buffer from an empty one', async () => {
  const { stream, controller } = probeBytes();
  const read = stream.getReader({ mode: 'byob' }).read(new Uint8Array(4));
  const request = controller.byobRequest;
  const { view } = request;
  controller.close();
  const moved = structuredClone(view.buffer, { transfer: [view.buffer] });

  expect(() => request.respondWithNewView(view)).toThrow(TypeError);
  expect(() => request.respondWithNewView(new Uint8Array(0))).toThrow(RangeError);
  request.respondWithNewView(new Uint8Array(moved, 0, 0));
  const { done, value } = await read;
  expect([done, value.length, value.buffer.byteLength]).toEqual([true, 0, 4]);
});
