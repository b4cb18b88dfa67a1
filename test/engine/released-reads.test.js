// Byte streams whose source still holds the memory of a released BYOB read. WPT covers little of this.
import { describe, expect, test } from 'vitest';
import { bytesOf, idle, probeBytes, stateOf } from '../support/probes.js';

const boom = new Error('boom');
const bytesRead = async (read) => bytesOf((await read).value);

/** A stream whose released read had received `bytes`, with a default reader. Nothing is being pulled. */
async function afterRelease(bytes, source, strategy) {
  const probe = probeBytes(source, strategy);
  const reader = probe.stream.getReader({ mode: 'byob' });
  reader.read(new Uint8Array(8), { min: 8 }).catch(() => {});
  if (bytes.length > 0) probe.respond(...bytes);
  reader.releaseLock();
  probe.reader = probe.stream.getReader();
  await idle();
  return probe;
}

describe('a default read that waits while the source responds to a released read', () => {
  test('gets those bytes before a later read does', async () => {
    const { reader, respond, enqueue } = await afterRelease([]);
    const first = reader.read();
    respond(1);
    const second = reader.read();
    enqueue(2);
    expect([await bytesRead(first), await bytesRead(second)]).toEqual([[1], [2]]);
  });

  test('settles before a read that is made by the pull inside the next enqueue()', async () => {
    const order = [];
    let reader;
    const pull = () => reader?.read().then(() => order.push('second'));
    const probe = await afterRelease([], { pull: () => void pull() }, { highWaterMark: 1 });
    probe.reader.read().then(() => order.push('first'));
    probe.respond(1);
    await idle();
    reader = probe.reader;
    probe.enqueue(2);
    reader = undefined;
    await idle();
    expect(order).toEqual(['first', 'second']);
  });

  test('gets those bytes when the source closes', async () => {
    const { reader, respond, controller } = await afterRelease([]);
    const first = reader.read();
    respond(1);
    controller.close();
    expect(await stateOf(first)).toEqual({ value: { done: false, value: Uint8Array.of(1) } });
    expect(await stateOf(reader.closed)).toEqual({ value: undefined });
  });
});

describe('a pull that runs inside enqueue(), because the bytes of a released read were served', () => {
  /** Enqueues 2 behind the released 1, with `reads` waiting, and runs `inPull` in the pull that this causes. */
  async function enqueueInto(inPull, source) {
    let armed = false;
    const pull = () => {
      if (!armed) return;
      armed = false;
      inPull(probe);
    };
    const probe = await afterRelease([1], { pull, ...source });
    probe.reads = [probe.reader.read(), probe.reader.read(), probe.reader.read()];
    for (const read of probe.reads) read.catch(() => {});
    await idle();
    armed = true;
    probe.enqueue(2);
    return probe;
  }

  test('gets its own chunk in first', async () => {
    const { reads } = await enqueueInto(({ enqueue }) => enqueue(3));
    expect(await Promise.all(reads.map(bytesRead))).toEqual([[1], [3], [2]]);
  });

  test('can close the stream, which then takes no chunk', async () => {
    const { reads, reader } = await enqueueInto(({ controller }) => controller.close());
    const results = await Promise.all([...reads, reader.read()]);
    expect(results.map(({ done }) => done)).toEqual([false, true, true, true]);
  });

  test('can error the stream', async () => {
    const { reads, controller } = await enqueueInto(({ controller }) => controller.error(boom));
    expect(await stateOf(reads[2])).toEqual({ reason: boom });
    expect(controller.desiredSize).toBe(null);
  });

  test('keeps no request for memory that the chunk makes needless', async () => {
    let request;
    const look = ({ controller }) => (request = controller.byobRequest);
    const { reads, respond } = await enqueueInto(look, { autoAllocateChunkSize: 4 });
    expect(request.view).toBe(null);
    respond(3);
    expect(await Promise.all(reads.map(bytesRead))).toEqual([[1], [2], [3]]);
  });

  test('keeps no view of a BYOB read that it starts and the chunk completes', async () => {
    let read, request, view;
    await enqueueInto(({ stream, reader, controller }) => {
      reader.releaseLock();
      read = stream.getReader({ mode: 'byob' }).read(new Uint8Array(4));
      request = controller.byobRequest;
      view = request.view;
    });
    expect(await bytesRead(read)).toEqual([2]);
    expect([request.view, view.length]).toEqual([null, 0]);
    expect(() => request.respond(1)).toThrow(/answered or has lapsed/);
  });
});
