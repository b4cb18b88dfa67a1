// When a ByteWriter's bytes leave, and how it ends. Vitest fails the run for any unhandled rejection.
import { AsyncLocalStorage } from 'node:async_hooks';
import { buffer, text } from 'node:stream/consumers';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { WritableStream as PolyfillStream } from 'web-streams-polyfill';
import { gate, idle, stateOf, throwing } from '../../support/probes.js';
import { recordingWriter, socketPair, thrownBy } from '../writers.js';

const boom = new Error('boom');
const fulfilled = { value: undefined };

/** What each kind of write throws. Even an empty one is refused. */
const refusals = (writer) =>
  [
    () => writer.writeUint8(1),
    () => writer.writeText(''),
    () => writer.writeText('long'.repeat(100)),
    () => writer.writeBytes(new Uint8Array(0)),
    () => writer.writeFrame({ size: 1 }, () => {}),
  ].map(thrownBy);

async function expectFailed(writer, reason) {
  for (const error of refusals(writer)) expect(error).toBe(reason);
  expect(writer.desiredSize).toBe(null);
  for (const call of [() => writer.flush(), () => writer.ready, () => writer.close()]) {
    await expect(call()).rejects.toBe(reason);
  }
}

describe.each([
  ['a stream of this package', WritableStream],
  ['a native stream', globalThis.WritableStream],
  ['a stream of web-streams-polyfill', PolyfillStream],
])('on %s', (_, Stream) => {
  const open = (options) => recordingWriter({ Stream, ...options });

  describe('sending', () => {
    test('each turn leaves by itself as one chunk, and an empty turn as none', async () => {
      const { writer, texts } = open();
      await idle();
      writer.writeText('a').writeUint8(0x62).writeBytes(Buffer.from('c'));
      expect(texts()).toEqual([]);
      await idle();
      writer.writeText('').writeBytes(new Uint8Array(0));
      await idle();
      writer.writeText('d');
      await idle();
      expect(texts()).toEqual(['abc', 'd']);
    });

    test('a turn far above the high-water mark is still one chunk', async () => {
      const { writer, chunks } = open();
      const numbers = Uint32Array.from({ length: 300_000 }, (_, index) => index);
      for (const number of numbers) writer.writeUint32(number);
      await idle();
      expect(chunks).toHaveLength(1);
      expect(Buffer.from(numbers.buffer).swap32().equals(chunks[0])).toBe(true);
    });

    test('flush sends at once, and waits for all that was written before it and no more', async () => {
      const { writer, writes, texts } = open({ slow: true });
      await writer.flush();
      writer.writeText('a');
      await idle();
      const flushed = writer.writeText('b').flush();
      writer.writeText('c');
      writes[0].resolve();
      expect(await stateOf(flushed)).toBe('pending');
      writes[1].resolve();
      expect(await stateOf(flushed)).toEqual(fulfilled);
      expect(texts()).toEqual(['a', 'b', 'c']);
      expect(await stateOf(writer.flush())).toBe('pending');
    });

    test('a sink may write and flush from inside its own write', async () => {
      const log = [];
      const write = async (chunk) => {
        if (chunk[0] === 1) writer.writeUint8(2).flush();
        await idle();
        log.push(chunk[0]);
      };
      const { writer } = open({ sink: { write } });
      await idle();
      await writer.writeUint8(1).flush();
      await writer.flush();
      expect(log).toEqual([1, 2]);
    });

    test.each(['close', 'abort'])('each sink is called in the async context of its writer, up to %s', async (end) => {
      const storage = new AsyncLocalStorage();
      // One promise, which is resolved outside every context, wakes all the writers and then all the sinks.
      const [start, sinks] = [gate(), gate()];
      async function run() {
        const seen = [];
        const note = () => (seen.push(storage.getStore()), sinks.promise);
        const { writer } = open({ sink: { write: note, close: note, abort: note }, highWaterMark: 3 });
        await start.promise;
        for (let turn = 0; turn < 5; turn++) await writer.writeUint8(turn).ready;
        await writer.flush();
        await writer[end]();
        return seen;
      }
      const ids = [1, 2, 3];
      const seen = Promise.all(ids.map((id) => storage.run(id, run)));
      start.resolve();
      idle().then(sinks.resolve);
      expect(await seen).toEqual(ids.map((id) => Array(6).fill(id)));
    });
  });

  describe('backpressure', () => {
    test('counts the bytes that are unsent and those that the sink has yet to take', async () => {
      const { writer, writes } = open({ slow: true, highWaterMark: 10 });
      expect(writer.writeText('€').desiredSize).toBe(7);
      expect(await stateOf(writer.ready)).toEqual(fulfilled);
      expect(writer.writeText('1234567').writeText('abc').desiredSize).toBe(-3);
      const { ready } = writer;
      await idle();
      writer.writeText('0123456789');
      expect(writer.ready).toBe(ready);
      writes[0].resolve();
      expect([await stateOf(ready), writer.desiredSize]).toEqual(['pending', -10]);
      writes[1].resolve();
      expect([await stateOf(ready), writer.desiredSize]).toEqual(['pending', 0]);
      writes[2].resolve();
      expect([await stateOf(ready), writer.desiredSize]).toEqual([fulfilled, 10]);
    });

    test('with a mark of 0, ready waits until the sink has taken everything', async () => {
      const { writer, writes } = open({ slow: true, highWaterMark: 0 });
      await writer.ready;
      const { ready } = writer.writeUint8(1);
      expect(await stateOf(ready)).toBe('pending');
      writes[0].resolve();
      await ready;
    });

    test('the mark is 60 KiB by default, and may be infinite', () => {
      expect(open().writer.desiredSize).toBe(61440);
      expect(open({ highWaterMark: Infinity }).writer.writeUint8(1).desiredSize).toBe(Infinity);
    });
  });

  describe('close', () => {
    test('sends the rest first, and refuses what comes after', async () => {
      const { writer, writes, texts, ends } = open({ slow: true, highWaterMark: 1 });
      const { ready } = writer.writeText('last');
      const closed = writer.close();
      for (const error of refusals(writer)) expect(String(error)).toMatch(/^TypeError.*closing or closed/);
      await expect(writer.close()).rejects.toThrow('closing or closed');
      expect([await stateOf(ready), await stateOf(closed), ends]).toEqual([fulfilled, 'pending', []]);
      writes[0].resolve();
      await Promise.all([closed, writer.flush()]);
      expect([texts(), ends, writer.desiredSize]).toEqual([['last'], ['close'], 0]);
    });

    test.each(['write', 'close'])("rejects with the error of the sink's %s", async (method) => {
      const { writer } = open({ sink: { [method]: throwing(boom) } });
      await expect(writer.writeText('last').close()).rejects.toBe(boom);
      await idle();
      await expectFailed(writer, boom);
    });

    test('bytes for a stream that was closed before are not lost in silence', async () => {
      const stream = new Stream();
      await stream.close();
      const write = async () => new ByteWriter(stream).writeText('late').flush();
      await expect(write()).rejects.toThrow(TypeError);
    });
  });

  describe('failure', () => {
    test('of a write that nobody awaits shows at the next call', async () => {
      const { writer } = open({ sink: { write: throwing(boom) }, highWaterMark: 1 });
      void writer.writeText('lost').ready;
      await idle();
      await expectFailed(writer, boom);
    });

    test('rejects the calls that wait', async () => {
      const { writer, writes } = open({ slow: true, highWaterMark: 1 });
      const waiting = [writer.writeText('a').flush(), writer.writeText('b').flush(), writer.ready];
      await idle();
      writes[0].reject(boom);
      for (const promise of waiting) await expect(promise).rejects.toBe(boom);
      await expectFailed(writer, boom);
    });

    test('of an idle stream', async () => {
      const { writer, controller } = open();
      await writer.writeText('a').flush();
      controller.error(boom);
      await idle();
      await expectFailed(writer, boom);
    });

    test.each(['flush', 'close'])('is what %s rejects with in the same turn', async (method) => {
      const { writer, controller } = open();
      await idle();
      writer.writeText('a');
      controller.error(boom);
      await expect(writer[method]()).rejects.toBe(boom);
    });
  });

  describe('abort', () => {
    test('discards what the sink has not been given', async () => {
      const { writer, writes, texts, ends } = open({ slow: true, highWaterMark: 1 });
      const first = writer.writeText('in flight').flush();
      await idle();
      const queued = stateOf(writer.writeText('queued').flush());
      const { ready } = writer.writeText('unsent');
      const aborted = writer.abort(boom);
      writes[0].resolve();
      await expect(ready).rejects.toBe(boom);
      await expectFailed(writer, boom);
      await Promise.all([first, aborted]);
      expect([await queued, texts(), ends]).toEqual([{ reason: boom }, ['in flight'], [boom]]);
    });

    test('without a reason makes writes say so', async () => {
      const { writer } = open();
      await writer.abort();
      expect(() => writer.writeUint8(1)).toThrow('Cannot write: the stream was aborted.');
    });
  });

  describe('releaseLock', () => {
    test("sends the unsent bytes before the next writer's, even while the sink is busy", async () => {
      const { stream, writer, writes, texts } = open({ slow: true, highWaterMark: 1 });
      writer.writeText('a').flush();
      const flushed = writer.writeText('b').flush();
      const { ready } = writer.writeText('c');
      writer.releaseLock();
      const closed = new ByteWriter(stream).writeText('d').close();
      await expect(ready).rejects.toThrow('released');
      for (let index = 0; index < 4; index++) await idle().then(() => writes[index].resolve());
      await Promise.all([flushed, closed]);
      expect(texts()).toEqual(['a', 'b', 'c', 'd']);
    });

    test("leaves a later failure to the stream's next writer", async () => {
      const { stream, writer } = open({ sink: { write: throwing(boom) } });
      writer.writeText('a').releaseLock();
      await expect(stream.getWriter().closed).rejects.toBe(boom);
    });

    test('makes the writer useless, and may be repeated', async () => {
      const { stream, writer, ends } = open();
      writer.releaseLock();
      const next = stream.getWriter();
      writer.releaseLock();
      for (const error of refusals(writer)) expect(String(error)).toMatch(/^TypeError.*released/);
      expect(() => writer.desiredSize).toThrow('released');
      for (const method of ['flush', 'close', 'abort']) await expect(writer[method]()).rejects.toThrow('released');
      await next.close();
      expect(ends).toEqual(['close']);
    });
  });
});

test('a stream of this package that has failed refuses the very next write', async () => {
  const { writer, controller } = recordingWriter();
  controller.error(boom);
  await expectFailed(writer, boom);
});

test('ready rejects as soon as a stream of this package is erroring, as that of its own writer does', async () => {
  const { writer, controller } = recordingWriter({ slow: true });
  writer.writeText('in flight');
  await idle();
  controller.error(boom);
  await expect(writer.ready).rejects.toBe(boom);
});

test('a stream of this package that is closing refuses the very first write', () => {
  const stream = new WritableStream();
  stream.close();
  for (const error of refusals(new ByteWriter(stream))) expect(String(error)).toMatch(/closing or closed/);
});

describe('on a connection that is closed in the turn of the last write', () => {
  const ways = {
    close: (connection) => connection.close(),
    'the end of `await using`': (connection) => connection[Symbol.asyncDispose](),
    'a cancel of its readable': (connection) => connection.readable.cancel(),
  };

  describe.each(Object.keys(ways))('by %s', (way) => {
    test.each([3, 40_000, 8_000_000])('the peer gets all %d bytes, and a clean end', async (length) => {
      const { connection, peer } = await socketPair();
      const bytes = Buffer.alloc(length, 'last words');
      const writer = new ByteWriter(connection.writable).writeBytes(bytes);
      const closed = ways[way](connection);
      for (const error of refusals(writer)) expect(String(error)).toMatch(/closing or closed/);
      expect((await buffer(peer)).equals(bytes)).toBe(true);
      await Promise.all([closed, writer.flush()]);
    });
  });

  test('a frame that is unfinished is left out, and throws', async () => {
    const { connection, peer } = await socketPair();
    const writer = new ByteWriter(connection.writable).writeText('whole');
    const body = () => void [writer.writeText('half'), connection.close()];
    expect(() => writer.writeFrame({ size: 2 }, body)).toThrow('closing or closed');
    expect(await text(peer)).toBe('whole');
  });

  test('the last writer to hold the lock is the one that sends', async () => {
    const { connection, peer } = await socketPair();
    new ByteWriter(connection.writable).writeText('first, ').releaseLock();
    new ByteWriter(connection.writable).writeText('second');
    connection.close();
    expect(await text(peer)).toBe('first, second');
  });
});

test('a writer that waits for ready only when it is full makes writes of the high-water mark', async () => {
  const lengths = [];
  const writer = new ByteWriter(new WritableStream({ write: ({ length }) => void lengths.push(length) }));
  for (let index = 0; index < 40_000; index++) {
    writer.writeUint32(index);
    if (writer.desiredSize <= 0) await writer.ready;
  }
  await writer.close();
  expect(lengths).toEqual([60 * 1024, 60 * 1024, 160_000 - 120 * 1024]);
});
