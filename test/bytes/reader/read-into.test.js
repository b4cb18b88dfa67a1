import { runInNewContext } from 'node:vm';
import { ReadableStream } from 'byob-streams';
import { ByteReader, createByteStream, toText } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { bytesOf, idle, probeBytes, settleOrder, stateOf } from '../../support/probes.js';
import { boom, cut, errorOf, latin1, readerOf, slowSource, SOURCES, standardReader, utf8 } from '../sources.js';

const VIEWS = {
  'a Uint8Array': () => new Uint8Array(new ArrayBuffer(24), 8, 8),
  'a Float64Array': () => new Float64Array(new ArrayBuffer(24), 8, 1),
  'a DataView': () => new DataView(new ArrayBuffer(24), 8, 8),
  'a pooled Buffer': () => Buffer.allocUnsafe(8),
  'shared memory': () => new Uint16Array(new SharedArrayBuffer(24), 8, 4),
  'WebAssembly memory': () => new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer, 8, 8),
  'resizable memory': () => new Uint8Array(new ArrayBuffer(16, { maxByteLength: 32 }), 8),
  'a view of another realm': () => runInNewContext('new Uint8Array(24).subarray(8, 16)'),
};

describe.each(Object.entries(SOURCES))('on a source by %s', (_, makeStream) => {
  test.each(Object.entries(VIEWS))('readInto fills %s and nothing around it', async (_, makeView) => {
    const reader = new ByteReader(makeStream(cut(utf8('0123456789abcdefXYZ'), [3, 20])));
    const view = makeView();
    const { buffer, byteOffset } = view;
    const around = () => latin1(new Uint8Array(buffer, Math.max(0, byteOffset - 8), Math.min(8, byteOffset)));
    const before = [around(), latin1(new Uint8Array(buffer, byteOffset + 8).subarray(0, 8))];
    const results = [];
    for (let turn = 0; turn < 5; turn++) {
      const count = await reader.readInto(view, { min: 8 });
      results.push(String.fromCharCode(...bytesOf(view).slice(0, count)));
    }
    expect(results).toEqual(['01234567', '89abcdef', 'XYZ', '', '']);
    expect([around(), latin1(new Uint8Array(buffer, byteOffset + 8).subarray(0, 8))]).toEqual(before);
    expect(view.byteLength).toBe(8);
  });

  test('ready and tryReadInto let many streams share one buffer', async () => {
    const shared = new Uint8Array(7);
    const texts = Array.from({ length: 200 }, (_, index) => `stream ${index};`.repeat(3));
    const read = async (text) => {
      const reader = new ByteReader(makeStream(cut(utf8(text), [5, 11])));
      let result = '';
      while (await reader.ready()) result += latin1(shared.subarray(0, reader.tryReadInto(shared)));
      return result;
    };
    expect(await Promise.all(texts.map(read))).toEqual(texts);
  });
});

describe('readInto', () => {
  test('resolves with the first bytes that come, or waits for min', async () => {
    const { reader, send } = standardReader();
    const view = new Uint8Array(8);
    const reads = [reader.readInto(view), reader.readInto(view.subarray(2), { min: 3 })];
    send('ab');
    send('cd');
    expect([await stateOf(reads[0]), await stateOf(reads[1])]).toEqual([{ value: 2 }, 'pending']);
    send('ef');
    expect([await reads[1], latin1(view)]).toEqual([4, 'abcdef\0\0']);
  });

  test.each([0, 2])('ends when a source closes after %i bytes and forgets respond(0)', async (count) => {
    const { reader, controller, respond } = standardReader();
    const read = reader.readInto(new Uint32Array(2), { min: 8 });
    await idle();
    if (count > 0) respond(1, 2);
    controller.close();
    expect(await stateOf(read)).toEqual({ value: count });
    expect(await reader.readInto(new Uint8Array(1))).toBe(0);
  });

  test('lets a source respond with 0 after it has closed', async () => {
    const { reader, controller } = standardReader();
    const read = reader.readInto(new Uint8Array(4));
    await idle();
    controller.close();
    controller.byobRequest.respond(0);
    expect(await read).toBe(0);
  });

  test('keeps the view from a standard source, and asks it for no more than fits', async () => {
    const { reader, controller } = standardReader();
    const view = new Uint8Array(5);
    reader.readInto(view);
    await idle();
    expect(controller.byobRequest.view.buffer).not.toBe(view.buffer);
    expect(controller.byobRequest.view.length).toBe(5);
  });

  test('gives a short count before an error', async () => {
    const { reader, controller, send } = standardReader();
    const read = reader.readInto(new Uint8Array(4), { min: 4 });
    send('ab');
    controller.error(boom);
    expect(await read).toBe(2);
    await expect(reader.readInto(new Uint8Array(4))).rejects.toBe(boom);
  });

  test('reads what a released BYOB read had received', async () => {
    const { stream, respond } = probeBytes();
    const first = stream.getReader({ mode: 'byob' });
    first.read(new Uint8Array(4), { min: 4 }).catch(() => {});
    await idle();
    respond(97, 98);
    first.releaseLock();
    const reader = new ByteReader(stream);
    expect(latin1(await reader.readExactly(2))).toBe('ab');
    const read = reader.readExactly(1);
    respond(99);
    expect(latin1(await read)).toBe('c');
  });

  test('rejects if its view is detached while it waits, and loses no byte', async () => {
    const { reader, send } = standardReader();
    const memory = new WebAssembly.Memory({ initial: 1 });
    const read = reader.readInto(new Uint8Array(memory.buffer));
    memory.grow(1);
    send('ab');
    expect(await errorOf(read)).toMatch(/^TypeError.*detached/);
    expect(latin1(await reader.readExactly(2))).toBe('ab');
  });

  test('fails the stream if bytes were lost with the view', async () => {
    const { reader, send, calls } = standardReader();
    const memory = new WebAssembly.Memory({ initial: 1 });
    const read = reader.readInto(new Uint8Array(memory.buffer), { min: 4 });
    send('ab');
    memory.grow(1);
    send('cd');
    expect(await errorOf(read)).toMatch(/detached/);
    expect(await errorOf(reader.peek(1))).toMatch(/detached/);
    expect(calls).toContainEqual(['cancel', expect.any(TypeError)]);
  });

  test('completes 200,000 synchronous fills, and as many overlapping calls, on a flat stack', async () => {
    const count = 200_000;
    const reader = new ByteReader(createByteStream({ readInto: () => 1 }));
    expect(await reader.readInto(new Uint8Array(count), { min: count })).toBe(count);

    const waiting = standardReader();
    const view = new Uint8Array(1);
    const reads = Array.from({ length: count }, () => waiting.reader.readInto(view));
    waiting.controller.enqueue(new Uint8Array(count));
    expect(new Set(await Promise.all(reads))).toEqual(new Set([1]));
  });
});

describe('ready and tryReadInto', () => {
  test('tryReadInto takes only what waits, and does not pull', async () => {
    const { reader, send, calls } = standardReader();
    const view = new Uint8Array(2);
    expect(reader.tryReadInto(view)).toBe(0);
    await idle();
    expect(calls).toEqual([]);
    send('abc');
    expect([1, 2, 3].map(() => reader.tryReadInto(view))).toEqual([2, 1, 0]);
    expect(latin1(view)).toBe('cb');
  });

  test('tryReadInto does not overtake a pending call', async () => {
    const { reader, send } = standardReader();
    const line = reader.readLine();
    send('ab');
    expect(reader.tryReadInto(new Uint8Array(2))).toBe(0);
    send('\n');
    expect(await line).toBe('ab');
  });

  test('ready waits, consumes nothing, and rejects with an error', async () => {
    const { reader, send, controller } = standardReader();
    const ready = reader.ready();
    expect(await stateOf(ready)).toBe('pending');
    send('a');
    controller.error(boom);
    expect([await ready, await reader.ready(), await reader.skip(1)]).toEqual([true, true, 1]);
    await expect(reader.ready()).rejects.toBe(boom);
  });

  test('ready lends little to an idle source, and more to a busy one', async () => {
    const { stream, fills } = slowSource();
    const reader = new ByteReader(stream);
    const sizes = [];
    for (const full of [true, true, true, false, false]) {
      const ready = reader.ready();
      sizes.push(fills.at(-1).view.buffer.byteLength);
      fills.at(-1).resolve(full ? fills.at(-1).view.length : 1);
      await ready;
      reader.tryReadInto(new Uint8Array(65536));
    }
    expect(sizes).toEqual([2048, 8192, 32768, 65536, 2048]);
  });

  test('taking bytes lets a source with a high-water mark go on', async () => {
    let pulls = 0;
    const pull = (controller) => controller.enqueue(Uint8Array.of(++pulls));
    const reader = new ByteReader(new ReadableStream({ type: 'bytes', pull }, { highWaterMark: 3 }));
    await idle();
    expect(reader.tryReadInto(new Uint8Array(2))).toBe(2);
    await idle();
    expect(pulls).toBe(5);
  });
});

describe('releaseLock and cancel', () => {
  test('releaseLock rejects the calls that wait, and leaves their bytes', async () => {
    const { reader, stream, send, controller } = standardReader();
    const calls = [reader.readInto(new Uint8Array(8), { min: 8 }), reader.readLine()].map(errorOf);
    send('abc');
    reader.releaseLock();
    for (const call of calls) expect(await call).toMatch(/^TypeError.*released/);
    send('d');
    controller.close();
    expect(await toText(stream)).toBe('abcd');
  });

  test('a BYOB reader goes on where a ByteReader stopped', async () => {
    const { reader, stream, send } = standardReader();
    send('head\nbody');
    await reader.readLine();
    reader[Symbol.dispose]();
    expect(latin1((await stream.getReader({ mode: 'byob' }).read(new Uint8Array(9))).value)).toBe('body');
  });

  test('a second releaseLock leaves the next reader alone', () => {
    const { reader, stream } = standardReader();
    reader.releaseLock();
    stream.getReader();
    reader.releaseLock();
    expect(stream.locked).toBe(true);
  });

  test('cancel tells the source, discards the unread bytes, and ends the calls that wait', async () => {
    const { reader, send, calls } = standardReader();
    send('abc');
    const waiting = [reader.readLine(), reader.readInto(new Uint8Array(1)), reader.ready()];
    expect(await reader.cancel('why')).toBe(undefined);
    expect(await Promise.all(waiting)).toEqual([null, 0, false]);
    expect(calls).toContainEqual(['cancel', 'why']);
  });

  test('cancel discards lines that were decoded ahead', async () => {
    const reader = readerOf('a\n'.repeat(50));
    for (let turn = 0; turn < 5; turn++) await reader.readLine();
    await reader.cancel();
    expect(await reader.readLine()).toBe(null);
  });

  test("a read that holds the caller's memory outlasts releaseLock, and its bytes stay in the stream", async () => {
    const { stream, answer } = slowSource();
    const reader = new ByteReader(stream);
    const read = reader.readInto(new Uint8Array(4));
    reader.releaseLock();
    const next = stream.getReader().read();
    expect(await settleOrder({ read, next })).toEqual([]);
    answer('ab');
    expect(await errorOf(read)).toMatch(/released/);
    expect(latin1((await next).value)).toBe('ab');
  });

  test("a read that holds the caller's memory outlasts cancel", async () => {
    const { stream, answer, closes } = slowSource();
    const reader = new ByteReader(stream);
    const calls = { read: reader.readInto(new Uint8Array(4)), cancel: reader.cancel('why') };
    expect([await settleOrder(calls), closes]).toEqual([[], []]);
    answer('ab');
    expect([await Promise.all(Object.values(calls)), closes]).toEqual([[0, undefined], ['why']]);
  });
});
