// Work that completes synchronously must loop. A recursive engine overflows the stack long before a million.
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';
import { describe, expect, test } from 'vitest';
import { probeBytes, probeSource } from '../support/probes.js';

const MILLION = 1_000_000;

/** Gives the numbers below `count`, one per pull. */
function counter(count, strategy) {
  let next = 0;
  return new ReadableStream({ pull: (c) => (next < count ? c.enqueue(next++) : c.close()) }, strategy);
}

/** Holds the numbers below `count` in its queue. */
function filled(count) {
  const { stream, controller } = probeSource();
  for (let i = 0; i < count; i++) controller.enqueue(i);
  controller.close();
  return stream;
}

/** Pipes a stream of numbers into a synchronous sink, and tells how many came in order. */
async function countInOrder(stream, strategy) {
  let count = 0;
  await stream.pipeTo(new WritableStream({ write: (n) => void (n === count && count++) }, strategy));
  return count;
}

describe('the stack does not grow with', { timeout: 120_000 }, () => {
  test.each([
    ['pulled', counter, 1],
    ['queued', filled, 1],
    ['queued', filled, Infinity],
  ])('a million %s chunks in a pipe (%#)', async (_, create, highWaterMark) => {
    expect(await countInOrder(create(MILLION), { highWaterMark })).toBe(MILLION);
  });

  test('a million chunks through a transform', async () => {
    expect(await countInOrder(filled(MILLION).pipeThrough(new TransformStream()))).toBe(MILLION);
  });

  test('a million chunks through a tee', async () => {
    const branches = filled(MILLION).tee();
    expect(await Promise.all(branches.map((branch) => countInOrder(branch)))).toEqual([MILLION, MILLION]);
  });

  test('a million waiting reads', async () => {
    const reader = counter(MILLION).getReader();
    for (let i = 1; i < MILLION; i++) reader.read();
    expect((await reader.read()).value).toBe(MILLION - 1);
  });

  test('a million queued writes', async () => {
    let count = 0;
    const writer = new WritableStream({ write: () => void count++ }).getWriter();
    for (let i = 0; i < MILLION; i++) writer.write(i);
    await writer.close();
    expect(count).toBe(MILLION);
  });

  test('a million responses to one read', async () => {
    const stream = new ReadableStream({ type: 'bytes', pull: (c) => c.byobRequest.respond(1) });
    const { value } = await stream.getReader({ mode: 'byob' }).read(new Uint8Array(MILLION), { min: MILLION });
    expect(value.length).toBe(MILLION);
  });

  test('the BYOB reads that one chunk serves', async () => {
    const count = 200_000;
    const { stream, controller } = probeBytes();
    const reader = stream.getReader({ mode: 'byob' });
    let last;
    for (let i = 0; i < count; i++) last = reader.read(new Uint8Array(1));
    controller.enqueue(new Uint8Array(count).fill(7, -1));
    expect((await last).value).toEqual(Uint8Array.of(7));
  });

  describe('the length of a chain of transforms', () => {
    function chain(stream) {
      for (let i = 0; i < 10_000; i++) stream = stream.pipeThrough(new TransformStream());
      return stream;
    }

    test('that carries chunks and the end', async () => {
      expect(await countInOrder(chain(counter(3)))).toBe(3);
    });

    test('that carries an error', async () => {
      const stream = chain(new ReadableStream({ pull: (c) => c.error('why') }));
      await expect(countInOrder(stream)).rejects.toBe('why');
    });

    test('that carries a cancel', async () => {
      const reason = await new Promise((cancel) => chain(new ReadableStream({ cancel })).cancel('why'));
      expect(reason).toBe('why');
    });
  });
});
