// The three rules of docs/node.md on whose memory may be detached, written to and reused.
import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ReadableStream, WritableStream } from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import {
  ByteReadable,
  fromNodeReadable,
  fromNodeWritable,
  readInto,
  toNodeReadable,
  toNodeWritable,
} from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { chunksOf, gate, probeBytes, stateOf } from '../support/probes.js';
import { boom, byob, bytes, drain, manualReadable, pattern, probeWritable, settle, text } from './streams.js';

const detach = (view) => structuredClone(view.buffer, { transfer: [view.buffer] });

describe('memory that is not ours is never detached or exposed', () => {
  const kinds = [
    ['a pooled Buffer', () => Buffer.from('kept')],
    ['a Buffer with its own memory', () => Buffer.from(bytes('kept').buffer)],
    ['a slice', () => Buffer.from(bytes('secret kept').buffer, 7)],
  ];

  test.each(kinds)('%s that a producer pushes and keeps survives a BYOB read', async (_, make) => {
    const [readable, chunk] = [manualReadable(), make()];
    readable.push(chunk);
    readable.push(null);
    expect(await drain(byob(fromNodeReadable(readable), 3))).toEqual({ text: 'kept' });
    expect(text(chunk)).toBe('kept');
  });

  test.each(kinds)('%s is out of reach of a default reader', async (_, make) => {
    const [readable, chunk] = [manualReadable(), make()];
    readable.push(chunk);
    const { value } = await fromNodeReadable(readable).getReader().read();
    expect(text(value.buffer)).toBe('kept');
    detach(value);
    expect(text(chunk)).toBe('kept');
  });

  // Bun has no pool.
  test.each(kinds.filter(([, make]) => make().buffer.byteLength > 4))(
    'the rest of the buffer of %s is out of reach of a sink',
    async (_, make) => {
      const chunk = make();
      const seen = [];
      await finished(
        toNodeWritable(new WritableStream({ write: (view) => void seen.push(text(detach(view))) })).end(chunk),
      );
      expect([seen, text(chunk)]).toEqual([['kept'], 'kept']);
    },
  );

  test.each(kinds)('%s survives toNodeReadable and fromNodeWritable', async (_, make) => {
    const chunk = make();
    const source = () => new ReadableStream({ start: (controller) => (controller.enqueue(chunk), controller.close()) });
    await drain(byob(fromNodeReadable(toNodeReadable(source())), 3));
    await source().pipeTo(fromNodeWritable(probeWritable()));
    expect(text(chunk)).toBe('kept');
  });

  test("a standard source never gets the caller's buffer", async () => {
    const source = probeBytes();
    const buffer = Buffer.from(bytes('secret').buffer);
    const count = readInto(toNodeReadable(source.stream), buffer, 0, 2);
    await settle();
    const request = source.controller.byobRequest;
    expect(text(request.view.buffer)).not.toContain('cret');
    request.respondWithNewView(new Uint8Array(detach(request.view), 0, 1).fill(83));
    expect([await count, text(buffer)]).toEqual([1, 'Secret']);
  });

  test('a consumer that transfers a chunk of a ByteReadable harms no other', async () => {
    const left = ['a', 'b', 'c', ''];
    const readable = new ByteReadable({
      readInto: (buffer, offset, length, callback) =>
        setImmediate(() => callback(null, buffer.write(left.shift(), offset))),
    });
    const seen = [];
    await finished(readable.on('data', (chunk) => setImmediate(() => seen.push(text(detach(chunk))))));
    await settle();
    expect(seen).toEqual(['a', 'b', 'c']);
  });
});

describe('nobody writes to the buffer of a call that has settled', () => {
  test('a standard source that answers after a destroy', async () => {
    const source = probeBytes();
    const readable = toNodeReadable(source.stream);
    const buffer = Buffer.alloc(2);
    const call = readInto(readable, buffer);
    await settle();
    const { view } = source.controller.byobRequest;
    readable.destroy(boom);
    await expect(call).rejects.toBe(boom);
    view.fill(1);
    expect([...buffer]).toEqual([0, 0]);
  });

  test('a fill of createByteStream holds the call back', async () => {
    const filling = gate();
    const readable = toNodeReadable(createByteStream({ readInto: () => filling.promise }));
    const call = readInto(readable, Buffer.alloc(2));
    await settle();
    readable.destroy(boom);
    await settle();
    expect(await stateOf(call)).toBe('pending');
    filling.resolve(0);
    await expect(call).rejects.toBe(boom);
  });
});

describe('memory is not reused while a consumer may keep it', () => {
  const data = pattern(600_000);

  /** Counts of 5000 are those that the engine would put in its shared blocks. */
  const sources = {
    createByteStream: (fill) => createByteStream({ readInto: fill }),
    'a ByteReadable': (fill) =>
      fromNodeReadable(
        new ByteReadable({
          readInto: (buffer, offset, length, done) => done(null, fill(buffer.subarray(offset, offset + length))),
        }),
      ),
  };

  function filler(size) {
    let position = 0;
    return (view) => {
      const count = data.copy(view, 0, position, position + size);
      position += count;
      return count;
    };
  }

  describe.each(Object.entries(sources))('from %s', (_, make) => {
    test.each([5000, 65536])('in chunks of %i', async (size) => {
      const through = new PassThrough();
      const piped = [];
      through.on('data', (chunk) => piped.push(chunk));
      await make(filler(size)).pipeTo(fromNodeWritable(through));
      await finished(through);
      const emitted = [];
      await finished(toNodeReadable(make(filler(size))).on('data', (chunk) => emitted.push(chunk)));
      const read = await chunksOf(make(filler(size)));
      expect([piped, emitted, read].map((chunks) => Buffer.concat(chunks).equals(data))).toEqual([true, true, true]);
    });
  });

  test.each([5000, 65536])('by a ByteReadable, in chunks of %i', async (size) => {
    const fill = filler(size);
    const readable = new ByteReadable({ readInto: (buffer, offset, length, done) => done(null, fill(buffer)) });
    const emitted = [];
    await finished(readable.on('data', (chunk) => emitted.push(chunk)));
    expect(Buffer.concat(emitted).equals(data)).toBe(true);
  });
});
