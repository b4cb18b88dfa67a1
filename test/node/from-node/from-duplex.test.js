// The type of the readable side, and a side that a Duplex lacks.
import { Duplex, PassThrough, Readable } from 'node:stream';
import { fromNodeDuplex, fromNodeReadable } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { boom, byob, drain, manualReadable, settle } from '../streams.js';

describe.each([
  ['fromNodeReadable, type', (stream, type) => fromNodeReadable(stream, { type })],
  ['fromNodeDuplex, type', (stream, type) => fromNodeDuplex(stream, { type }).readable],
  ['fromNodeDuplex, readableType', (stream, readableType) => fromNodeDuplex(stream, { readableType }).readable],
])("%s: 'bytes'", (_, convert) => {
  test.each([true, false])('allows BYOB reads, and detaches nothing (objectMode: %s)', async (objectMode) => {
    const chunks = [Buffer.alloc(5, 'a'), Buffer.from('pooled')];
    const through = Readable.from(chunks).pipe(new PassThrough({ objectMode }));
    expect(await drain(byob(convert(through, 'bytes'), 3))).toEqual({ text: 'aaaaapooled' });
    expect(chunks.map(String)).toEqual(['aaaaa', 'pooled']);
  });

  test('gives the bytes before a chunk that is not bytes, and destroys the Readable', async () => {
    const through = new PassThrough({ objectMode: true });
    for (const chunk of [Buffer.from('before'), { id: 1 }]) through.write(chunk);
    const { text, error } = await drain(convert(through, 'bytes'));
    expect([text, error.message, through.errored]).toEqual(['before', expect.stringMatching(/must be bytes/), error]);
  });

  test('refuses an encoding and any other type, and leaves the stream alone', () => {
    const through = new PassThrough({ encoding: 'hex' });
    const events = through.eventNames();
    expect(() => convert(through, 'bytes')).toThrow(/has an encoding/);
    expect(() => convert(through, 'byte')).toThrow(/must be "bytes", but is the string "byte"/);
    expect(through.eventNames()).toEqual(events);
  });
});

test('a Duplex with `writable: false` gives a closed writable, which cannot destroy it', async () => {
  const duplex = manualReadable({ writable: false }, Duplex);
  const { readable, writable } = fromNodeDuplex(duplex);
  const writer = writable.getWriter();
  await expect(writer.closed).resolves.toBe(undefined);
  await expect(writer.write('a')).rejects.toThrow(TypeError);
  await writer.abort(boom);
  duplex.push('still read');
  duplex.push(null);
  expect(await drain(readable)).toEqual({ text: 'still read' });
});

test('a Duplex with `readable: false` gives a closed readable, which cannot destroy it', async () => {
  const written = [];
  const duplex = new Duplex({ readable: false, write: (chunk, _, done) => done(void written.push(`${chunk}`)) });
  const { readable, writable } = fromNodeDuplex(duplex);
  await readable.cancel();
  await settle();
  const writer = writable.getWriter();
  await Promise.all([writer.write('still written'), writer.close()]);
  expect(written).toEqual(['still written']);
  expect(await drain(fromNodeDuplex(new Duplex({ readable: false })).readable)).toEqual({ text: '' });
});

test('a refused chunk destroys the Duplex, whose readable side fails after its bytes', async () => {
  const through = new PassThrough();
  const { readable, writable } = fromNodeDuplex(through);
  const writer = writable.getWriter();
  await writer.write('before');
  const error = await writer.write(42).catch((error) => error);
  expect([error.name, through.destroyed]).toEqual(['TypeError', true]);
  expect(await drain(readable)).toEqual({ text: 'before', error });
});
