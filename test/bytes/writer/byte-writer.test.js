// The writing methods are tested in ../encode, and the sending in batch-sender.test.js.
import { PassThrough } from 'node:stream';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';

describe('the constructor', () => {
  test.each([undefined, {}, new PassThrough()])('refuses what is no WritableStream (%#)', (stream) => {
    expect(() => new ByteWriter(stream)).toThrow(/must be a WritableStream.*fromNodeWritable/);
  });

  test.each([WritableStream, globalThis.WritableStream])(
    'locks the stream, and refuses a locked one (%#)',
    (Stream) => {
      const stream = new Stream();
      new ByteWriter(stream);
      expect(stream.locked).toBe(true);
      expect(() => new ByteWriter(stream)).toThrow('Cannot make a ByteWriter: the writable stream is locked');
    },
  );

  test.each([-1, 0.5, NaN, '1', null])('refuses a high-water mark of %o, and leaves the stream unlocked', (mark) => {
    const stream = new WritableStream();
    expect(() => new ByteWriter(stream, { highWaterMark: mark })).toThrow('highWaterMark');
    expect(stream.locked).toBe(false);
  });
});
