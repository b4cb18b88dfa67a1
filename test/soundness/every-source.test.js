// Gives every kind of source to every function that takes it, and ends or breaks it before and during the reading.
// Vitest fails the run if an error escapes a test.
import { createReadStream, openAsBlob, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createGunzip, gzipSync } from 'node:zlib';
import { ByteReader, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { fromFile, fromNodeReadable, readInto, toNodeReadable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../node/socket-support.js';
import { boom, byob, drain, fills, settle } from '../node/streams.js';
import { nodeSources, otherSources, until, webSources } from './fed-sources.js';

const CHUNKS = ['a', 'bc'.repeat(700), 'def'.repeat(3000)];
const ALL = CHUNKS.join('');

function fromStream(stream) {
  const reader = stream.getReader();
  async function* chunks() {
    for (let result; !(result = await reader.read()).done;) yield result.value;
  }
  return { read: () => drain(chunks()), stop: () => reader.cancel(boom) };
}

/** A function that collects gives nothing when it fails. A byte stream of ours then keeps its bytes, and stays open. */
const collector = (collect) => (source) => {
  const controller = new AbortController();
  const result = collect(source, { signal: controller.signal }).then(
    (all) => ({ text: Buffer.from(all).toString() }),
    (error) => ({ error }),
  );
  async function stop() {
    controller.abort(boom);
    await result;
    if (source.locked === false) await source.cancel();
  }
  return { read: () => result, stop, collects: true };
};

// Each takes the source at once. Its `read` resolves to `{ text, error }`, and its `stop` gives up.
const anyTakers = {
  toByteStream: (source) => fromStream(toByteStream(source)),
  ByteReader(source) {
    const reader = new ByteReader(source);
    return { read: () => drain(fills((view) => reader.readInto(view), 999)), stop: () => reader.cancel(boom) };
  },
  toBytes: collector(toBytes),
  toText: collector(toText),
  pacedTee(source) {
    const branches = pacedTee(source).map(fromStream);
    async function read() {
      const [first, second] = await Promise.all(branches.map((branch) => branch.read()));
      expect(second).toEqual(first);
      return first;
    }
    return { read, stop: () => Promise.all(branches.map((branch) => branch.stop())) };
  },
};

const webTakers = {
  toNodeReadable(source) {
    const readable = toNodeReadable(source).on('error', () => {});
    return { read: () => drain(readable), stop: () => readable.destroy(boom) };
  },
};

const nodeTakers = {
  fromNodeReadable: (source) => fromStream(fromNodeReadable(source)),
  'fromNodeReadable, by BYOB'(source) {
    const stream = fromNodeReadable(source, { type: 'bytes' });
    return { read: () => drain(byob(stream, 999)) };
  },
  readInto(source) {
    const buffer = Buffer.alloc(1);
    const first = readInto(source, buffer);
    first.catch(() => {});
    async function* chunks() {
      yield buffer.subarray(0, await first);
      yield* fills((view) => readInto(source, view), 999);
    }
    return { read: () => drain(chunks()), stop: () => source.destroy() };
  },
};

const cases = [
  [webSources, { ...anyTakers, ...webTakers }],
  [otherSources, anyTakers],
  [nodeSources, { ...anyTakers, ...nodeTakers }],
].flatMap(([sources, takers]) =>
  Object.entries(sources).flatMap(([kind, open]) =>
    Object.entries(takers)
      .filter(([name]) => name !== 'readInto' || !kind.includes('object mode'))
      .map(([name, take]) => ({ kind, name, open, take })),
  ),
);

describe.each(cases)('$kind, given to $name', ({ open, take }) => {
  /** Sends the chunks, calls `finish`, and resolves to what has been read. */
  async function run(isReadLate, finish) {
    const fed = await open();
    const taken = take(fed.source);
    const early = isReadLate ? undefined : taken.read();
    for (const chunk of CHUNKS) await fed.send(Buffer.from(chunk));
    await finish(fed, taken);
    await settle();
    return { fed, taken, ...(await (early ?? taken.read())) };
  }

  test.each([false, true])('ends cleanly after all its bytes (read late: %s)', async (isReadLate) => {
    const { text, error } = await run(isReadLate, (fed) => fed.end());
    expect([text?.length, text === ALL, error]).toEqual([ALL.length, true, undefined]);
  });

  test.each([false, true])('fails after all its bytes, however it breaks (read late: %s)', async (isReadLate) => {
    for (let index = 0, count = 1; index < count; index++) {
      const { fed, taken, text, error } = await run(isReadLate, (fed) => Object.values(fed.faults)[index]());
      const faults = Object.keys(fed.faults);
      count = faults.length;
      if (faults[index] === 'an error') expect(error).toBe(boom);
      else expect(error, faults[index]).toBeInstanceOf(Error);
      if (taken.collects) continue;
      expect(ALL.startsWith(text), faults[index]).toBe(true);
      if (!fed.mayDrop) expect(text.length, faults[index]).toBe(ALL.length);
    }
  });

  test('is released when its reader gives up, before a read or during one', async () => {
    for (const isReading of [false, true]) {
      const fed = await open();
      const { read, stop = () => fed.source.destroy() } = take(fed.source);
      const reading = isReading ? read() : undefined;
      await fed.send(Buffer.from('start'));
      await stop();
      await until(fed.isReleased);
      expect('start'.startsWith((await reading)?.text ?? '')).toBe(true);
    }
  });
});

/** Sources that the test cannot feed. Each is made from a file that holds all the bytes, whole or broken. */
const storedSources = {
  fromFile: [webTakers, (path, isBroken) => fromFile(isBroken ? `${path}.missing` : path)],
  createReadStream: [nodeTakers, (path, isBroken) => createReadStream(isBroken ? `${path}.missing` : path)],
  'a zlib stream': [
    nodeTakers,
    (_, isBroken) => createGunzip().end(gzipSync(ALL).subarray(0, isBroken ? -4 : undefined)),
  ],
  'a Blob': [
    {},
    async (path, isBroken) => {
      const blob = await openAsBlob(path);
      if (isBroken) writeFileSync(path, 'changed');
      return blob;
    },
  ],
  'an iterable': [
    {},
    function* (_, isBroken) {
      yield* CHUNKS.map((chunk) => Buffer.from(chunk));
      if (isBroken) throw boom;
    },
  ],
};

describe.each(Object.entries(storedSources))('%s', (_, [takers, open]) => {
  test.each(Object.entries({ ...anyTakers, ...takers }))(
    'given to %s, ends or fails before it is read',
    async (_, take) => {
      const path = join(temporaryFolder(), 'file');
      writeFileSync(path, ALL);
      async function readLate(isBroken) {
        const taken = take(await open(path, isBroken));
        await settle();
        return taken.read();
      }
      expect(await readLate(false)).toEqual({ text: ALL });
      const { text = '', error } = await readLate(true);
      expect([ALL.startsWith(text), error]).toEqual([true, expect.objectContaining({ message: expect.any(String) })]);
    },
  );
});
