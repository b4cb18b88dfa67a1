import stream, { addAbortSignal, isErrored, isReadable, Readable, Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import * as ours from 'byob-streams';
import { ByteReader, createByteStream } from 'byob-streams/bytes';
import { fromNodeReadable, fromNodeWritable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { gate, idle, probeBytes, probeSink, probeSource, stateOf } from '../support/probes.js';

const boom = new Error('boom');
const abortError = { name: 'AbortError', cause: boom };

function controlled(Stream) {
  let controller;
  return { stream: new Stream({ start: (given) => void (controller = given) }), controller };
}

// The runtime's own streams show that the expectations are Node's.
describe.each([
  ['our streams', ours],
  ['native streams', globalThis],
])('%s', (_, { ReadableStream, WritableStream }) => {
  test('finished() waits until a readable has been read to its end, and takes no lock', async () => {
    const { stream, controller } = controlled(ReadableStream);
    const ends = Promise.all([finished(stream), finished(stream)]);
    controller.enqueue(1);
    controller.close();
    expect([await stateOf(ends), stream.locked]).toEqual(['pending', false]);
    await stream.getReader().read();
    await ends;
    await finished(stream);
  });

  test('finished() takes a cancel or a close for an end', async () => {
    const [readable, writable] = [new ReadableStream(), new WritableStream()];
    const ends = Promise.race([finished(readable), finished(writable)]);
    expect(await stateOf(ends)).toBe('pending');
    await Promise.all([readable.cancel(), writable.close(), finished(readable), finished(writable)]);
  });

  describe.each([
    ['readable', ReadableStream, (stream) => stream.getReader().read()],
    ['writable', WritableStream, (stream) => stream.getWriter().closed],
  ])('a %s', (_, Stream, wait) => {
    test('reports its error to finished(), before and after it happens', async () => {
      const { stream, controller } = controlled(Stream);
      const end = finished(stream);
      controller.error(boom);
      await expect(end).rejects.toBe(boom);
      await expect(finished(stream)).rejects.toBe(boom);
    });

    test('is errored by addAbortSignal(), before and after the abort', async () => {
      const aborter = new AbortController();
      const waiting = wait(addAbortSignal(aborter.signal, new Stream()));
      aborter.abort(boom);
      await expect(waiting).rejects.toMatchObject(abortError);
      await expect(wait(addAbortSignal(aborter.signal, new Stream()))).rejects.toMatchObject(abortError);
    });
  });

  test('isDisturbed(), isReadable() and isErrored() follow a readable', async () => {
    const { stream: readable, controller } = controlled(ReadableStream);
    const flags = () => [stream.isDisturbed(readable), isReadable(readable), isErrored(readable)];
    const reader = readable.getReader();
    controller.enqueue(1);
    expect(flags()).toEqual([false, true, false]);
    await reader.read();
    expect(flags()).toEqual([true, true, false]);
    controller.error(boom);
    expect(flags()).toEqual([true, false, true]);
  });

  test('a body that has been read from is refused', async () => {
    const body = ReadableStream.from([Uint8Array.of(1), Uint8Array.of(2)]);
    const reader = body.getReader();
    await reader.read();
    reader.releaseLock();
    expect(() => new Response(body)).toThrow(/disturbed/);
    expect(() => new Request('http://localhost/', { method: 'POST', body, duplex: 'half' })).toThrow(/disturbed/);
  });

  test('pipeline() moves the chunks', async () => {
    const seen = [];
    await pipeline(ReadableStream.from([1, 2]), new WritableStream({ write: (chunk) => void seen.push(chunk) }));
    expect(seen).toEqual([1, 2]);
  });
});

test('a writable answers isWritable() and isErrored()', async () => {
  const { stream: writable, controller } = probeSink();
  const flags = () => [writable[Symbol.for('nodejs.stream.writable')], isErrored(writable)];
  expect(flags()).toEqual([true, false]);
  controller.error(boom);
  await idle();
  expect(flags()).toEqual([false, true]);
});

test('a ByteReader disturbs its stream by reading, not by locking', async () => {
  const { stream: bytes, enqueue } = probeBytes();
  enqueue(1, 2);
  const reader = new ByteReader(bytes);
  expect(stream.isDisturbed(bytes)).toBe(false);
  await reader.readExactly(1);
  expect(stream.isDisturbed(bytes)).toBe(true);
});

describe('addAbortSignal() releases what the stream holds', () => {
  test('by a cancel of the source, or an abort of the sink', async () => {
    const probes = [probeSource({}, { highWaterMark: 0 }), probeBytes(), probeSink()];
    for (const probe of probes) addAbortSignal(AbortSignal.abort(boom), probe.stream);
    await idle();
    expect(probes.map(({ calls }) => calls)).toMatchObject([
      [['cancel', abortError]],
      [['cancel', abortError]],
      [['abort', abortError]],
    ]);
  });

  test("behind Node's streams", async () => {
    const [readable, writable] = [new Readable({ read() {} }), new Writable()];
    const aborter = new AbortController();
    const read = addAbortSignal(aborter.signal, fromNodeReadable(readable)).getReader().read();
    addAbortSignal(aborter.signal, fromNodeWritable(writable));
    aborter.abort(boom);
    await expect(read).rejects.toMatchObject(abortError);
    await idle();
    expect([readable.destroyed, writable.destroyed]).toEqual([true, true]);
  });

  test("but hands back a reader's memory only when the source has finished with it", async () => {
    const [count, closed, aborter] = [gate(), gate(), new AbortController()];
    const bytes = createByteStream({ readInto: () => count.promise, close: closed.resolve });
    const read = new ByteReader(addAbortSignal(aborter.signal, bytes)).readInto(new Uint8Array(100_000));
    aborter.abort(boom);
    expect([await stateOf(read), await stateOf(closed.promise)]).toEqual(['pending', 'pending']);
    count.resolve(0);
    await expect(read).rejects.toMatchObject(abortError);
    expect(await closed.promise).toMatchObject(abortError);
  });
});

test('the symbols are on the prototypes, which answer nothing themselves', () => {
  for (const Stream of [ours.ReadableStream, ours.WritableStream]) {
    expect(Reflect.ownKeys(new Stream())).toEqual([]);
    expect(Stream.prototype[Symbol.for('nodejs.stream.errored')]).toBe(undefined);
  }
});
