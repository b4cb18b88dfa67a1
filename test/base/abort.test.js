import { getEventListeners } from 'node:events';
import { ReadableStream, WritableStream } from 'byob-streams';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { Window } from 'happy-dom';
import { describe, expect, test } from 'vitest';

const idle = () => new ReadableStream({ type: 'bytes' });

describe.each([
  ['pipeTo', (signal) => idle().pipeTo(new WritableStream(), { signal })],
  ['ByteReader', (signal) => new ByteReader(idle()).readLine({ signal })],
  ['toBytes', (signal) => toBytes(idle(), { signal })],
])('%s', (_, wait) => {
  describe.each(['before', 'during'])('aborted %s the call', (when) => {
    function abort(controller, reason) {
      if (when === 'before') controller.abort(reason);
      const waiting = wait(controller.signal);
      controller.abort(reason);
      return waiting;
    }

    test("takes happy-dom's signal", async () => {
      await expect(abort(new new Window().AbortController(), 'why')).rejects.toBe('why');
    });

    test('keeps a reason of null', async () => {
      await expect(abort(new AbortController(), null)).rejects.toBe(null);
    });
  });

  test('aborts although an earlier listener stops the event', async () => {
    const controller = new AbortController();
    controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const waiting = wait(controller.signal);
    controller.abort('why');
    await expect(waiting).rejects.toBe('why');
    expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  });

  test('ignores a dispatched event, and hears the abort after it', async () => {
    const controller = new AbortController();
    const waiting = Promise.allSettled([wait(controller.signal), wait(controller.signal)]);
    controller.signal.dispatchEvent(new Event('abort'));
    controller.abort('why');
    expect((await waiting).map(({ reason }) => reason)).toEqual(['why', 'why']);
  });

  test.each([
    ['an object that only inherits from AbortSignal', Object.create(AbortSignal.prototype)],
    ['an object with the same members', { aborted: false, addEventListener() {}, removeEventListener() {} }],
    ['a controller', new AbortController()],
    ['null', null],
  ])('refuses %s', async (_, signal) => {
    await expect(wait(signal)).rejects.toThrow(/must be an AbortSignal/);
  });
});
