// The heap must not grow with the number of chunks that a stream has carried. LEAK_CHUNKS sets that number.
import { once } from 'node:events';
import { Duplex, Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';
import { ByteReader, createByteStream } from 'byob-streams/bytes';
import { ByteReadable, fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { toNodeDuplex, toNodeReadable, toNodeWritable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { idle } from '../support/probes.js';

const CHUNKS = Number(process.env.LEAK_CHUNKS ?? 1e6);
/** One pointer kept per chunk is several times this. */
const MAX_GROWTH = 2 ** 20;
const chunk = Buffer.alloc(1);

function heapSize() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/**
 * Resolves to how much the heap grows from the first tenth of the bytes to the last, while the streams are still open.
 * `run` makes a chunk of one byte for as long as `more()` says so, and calls `take` with the count that arrives.
 */
async function growthOf(run) {
  const sizes = [];
  let [made, taken] = [0, 0];
  const take = (count) => {
    taken += count;
    if (taken >= [CHUNKS / 10, CHUNKS * 0.99][sizes.length]) sizes.push(heapSize());
  };
  await run(() => made++ < CHUNKS, take);
  expect(taken).toBe(CHUNKS);
  return sizes[1] - sizes[0];
}

const source = (more) =>
  new ReadableStream({ pull: (controller) => (more() ? controller.enqueue(chunk) : controller.close()) });
const sink = (take) => new WritableStream({ write: ({ length }) => take(length) });
const nodeSource = (more, options) => ({
  ...options,
  read() {
    this.push(more() ? chunk : null);
  },
});
const nodeSink = (take) => ({ write: ({ length }, _, done) => (take(length), done()) });
const filling = (more) => ({ readInto: (buffer, offset, length, callback) => callback(null, Number(more())) });

async function readAll(stream, take) {
  const reader = stream.getReader();
  for (let result; !(result = await reader.read()).done;) take(result.value.length);
}

async function fillAll(fill, take) {
  const buffer = Buffer.alloc(1);
  for (let count; (count = await fill(buffer)) > 0;) take(count);
}

async function writeAll(writable, more) {
  while (more()) if (!writable.write(chunk)) await once(writable, 'drain');
  await finished(writable.end(), { readable: false });
}

const consume = (readable, take) => finished(readable.on('data', ({ length }) => take(length)));

/** Both branches are read in step, as a tee queues for the slower one without limit. */
async function tee(stream, take) {
  const [left, right] = stream.tee().map((branch) => branch.getReader());
  for (let result; !(result = await left.read()).done; await right.read()) take(result.value.length);
}

const flows = {
  'a pipe with an abort signal': (more, take) =>
    source(more).pipeTo(sink(take), { signal: new AbortController().signal }),
  'a tee': (more, take) => tee(source(more), take),
  'a tee of bytes': (more, take) => tee(createByteStream({ readInto: () => Number(more()) }), take),
  fromNodeReadable: (more, take) => readAll(fromNodeReadable(new Readable(nodeSource(more))), take),
  'fromNodeReadable in object mode': (more, take) =>
    fromNodeReadable(new Readable(nodeSource(more, { objectMode: true }))).pipeTo(sink(take)),
  'fromNodeReadable with _readInto'(more, take) {
    const reader = new ByteReader(fromNodeReadable(new ByteReadable(filling(more))));
    return fillAll((buffer) => reader.readInto(buffer), take);
  },
  toNodeReadable: (more, take) => consume(toNodeReadable(source(more)), take),
  'toNodeReadable with readInto'(more, take) {
    const readable = toNodeReadable(createByteStream({ readInto: () => Number(more()) }));
    return fillAll((buffer) => readInto(readable, buffer), take);
  },
  'readInto on a Readable'(more, take) {
    const readable = new Readable(nodeSource(more));
    return fillAll((buffer) => readInto(readable, buffer), take);
  },
  fromNodeWritable: (more, take) =>
    source(more).pipeTo(fromNodeWritable(new Writable(nodeSink(take)), { highWaterMark: 16 })),
  toNodeWritable: (more, take) => writeAll(toNodeWritable(sink(take), { highWaterMark: 256 }), more),
  fromNodeDuplex(more, take) {
    const { readable, writable } = fromNodeDuplex(
      new Duplex({ ...nodeSource(more), ...nodeSink(take), highWaterMark: 16 }),
    );
    return readable.pipeTo(writable);
  },
  toNodeDuplex(more, take) {
    const duplex = toNodeDuplex(new TransformStream(), { highWaterMark: 256 });
    return Promise.all([writeAll(duplex, more), consume(duplex, take)]);
  },
};

describe(`${CHUNKS} chunks`, { timeout: CHUNKS / 10 }, () => {
  test.each(Object.entries(flows))('through %s keep a flat heap', async (_, run) => {
    expect(await growthOf(run)).toBeLessThan(MAX_GROWTH);
  });

  test('that are each remembered by a pointer do not', async () => {
    const kept = [];
    const growth = await growthOf((more, take) => readAll(source(more), (count) => (kept.push(chunk), take(count))));
    expect(growth).toBeGreaterThan(MAX_GROWTH);
  });
});

describe('an abandoned stream', () => {
  /** Whether the objects that `make` returns are collected. A conservative collector, as Bun's, may miss a few of many. */
  async function collects(make) {
    const sets = [];
    while (sets.length < 50) sets.push((await make()).map((object) => new WeakRef(object)));
    for (let round = 0; round < 5; round++) {
      await idle();
      globalThis.gc();
      await idle();
      if (sets.filter((references) => references.some((reference) => reference.deref())).length <= 5) return true;
    }
    return false;
  }

  /** The underlying source and sink are held by the engines, which can outlive the streams. */
  function pair() {
    const underlying = [{ type: 'bytes', pull() {} }, { write: () => new Promise(() => {}) }];
    return { underlying, readable: new ReadableStream(underlying[0]), writable: new WritableStream(underlying[1]) };
  }

  const waiting = {
    'a read': ({ readable }) => readable.getReader().read(),
    'a call of ByteReader': ({ readable }) => new ByteReader(readable).readInto(new Uint8Array(8)),
    'a pipe': ({ readable, writable }) => readable.pipeTo(writable, { signal: new AbortController().signal }),
    'a tee': ({ readable }) => readable.tee()[0].getReader().read(),
    toNodeReadable: ({ readable }) => readInto(toNodeReadable(readable), Buffer.alloc(8)),
    toNodeWritable: ({ writable }) => toNodeWritable(writable).end('a'),
    toNodeDuplex: (streams) => toNodeDuplex(streams).resume().end('a'),
    fromNodeDuplex(streams) {
      const duplex = new Duplex({ read() {}, write() {} });
      const { readable, writable } = fromNodeDuplex(duplex);
      writable.getWriter().write('a');
      readable.pipeTo(streams.writable);
      return duplex;
    },
  };

  test.each(Object.entries(waiting))('is collected while %s waits', async (_, use) => {
    const make = () => {
      const streams = pair();
      return [streams.readable, streams.writable, ...streams.underlying, use(streams)];
    };
    expect(await collects(make)).toBe(true);
  });

  test('is not held by the signal of a pipe that has finished', async () => {
    const { signal } = new AbortController();
    const make = async () => {
      const underlying = { write() {} };
      await source(() => false).pipeTo(new WritableStream(underlying), { signal, preventClose: true });
      return [underlying];
    };
    expect([await collects(make), signal.aborted]).toEqual([true, false]);
  });

  test('is not collected while its reader is held', async () => {
    const held = [];
    const make = () => {
      const { readable, underlying } = pair();
      held.push(readable.getReader());
      return [underlying[0]];
    };
    expect([await collects(make), held.length]).toEqual([false, 50]);
  });
});
