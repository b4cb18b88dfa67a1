import { describe, expect, test } from 'vitest';
import { idle, throwing } from '../../support/probes.js';
import { bytesWritten, hex, recordingWriter, thrownBy } from '../writers.js';

const boom = new Error('boom');
const filler = (length) => Uint8Array.from({ length }, (_, index) => index % 251);

test.each([
  [{ size: 1 }, 0, '00'],
  [{ size: 1 }, 255, 'ff'],
  [{ size: 1, includesPrefix: true }, 254, 'ff'],
  [{ size: 2 }, 258, '0102'],
  [{ size: 2 }, 65535, 'ffff'],
  [{ size: 2, littleEndian: true }, 258, '0201'],
  [{ size: 3 }, 0x010203, '010203'],
  [{ size: 3, littleEndian: true, includesPrefix: true }, 0x010200, '030201'],
  [{ size: 4 }, 0x010203, '00010203'],
  [{ size: 4, littleEndian: true }, 5, '05000000'],
  [{ size: 4, includesPrefix: true }, 0, '00000004'],
  [{ size: 'varint' }, 0, '00'],
  [{ size: 'varint' }, 127, '7f'],
  [{ size: 'varint', littleEndian: true }, 128, '8001'],
  [{ size: 'varint' }, 16384, '808001'],
  // Only the longer prefix outgrows the memory that holds the body.
  [{ size: 'varint' }, 2046, 'fe0f'],
  [{ size: 'varint' }, 65534, 'feff03'],
  [{ size: 'varint', includesPrefix: true }, 0, '01'],
  [{ size: 'varint', includesPrefix: true }, 126, '7f'],
  [{ size: 'varint', includesPrefix: true }, 127, '8101'],
  [{ size: 'varint', includesPrefix: true }, 16381, 'ff7f'],
  [{ size: 'varint', includesPrefix: true }, 16382, '818001'],
])('%o before %d bytes is %s', async (prefix, length, expected) => {
  const bytes = await bytesWritten((writer) => {
    writer.writeUint8(0xaa);
    writer.writeFrame(prefix, () => writer.writeBytes(filler(length))).writeUint8(0xbb);
  });
  expect(hex(bytes)).toBe(`aa${expected}${hex(filler(length))}bb`);
});

test('an outer frame counts the prefixes inside it, as they turn out', async () => {
  const bytes = await bytesWritten((writer) =>
    writer.writeFrame({ size: 2 }, () => {
      writer.writeFrame({ size: 'varint' }, () =>
        writer.writeFrame({ size: 'varint' }, () => writer.writeBytes(filler(200))),
      );
      writer.writeFrame({ size: 1 }, () => writer.writeText('a'));
    }),
  );
  expect(hex(bytes)).toBe(`00ce${'ca01'}${'c801'}${hex(filler(200))}0161`);
});

test('a body cannot change its own prefix', async () => {
  const prefix = { size: 4 };
  expect(hex(await bytesWritten((writer) => writer.writeFrame(prefix, () => (prefix.size = 1))))).toBe('00000000');
});

describe('a frame that fails writes nothing, and the writer goes on', () => {
  async function failureOf(prefix, bodyFor) {
    let error;
    const bytes = await bytesWritten(async (writer) => {
      writer.writeUint8(1);
      error = thrownBy(() => writer.writeFrame(prefix, bodyFor(writer)));
      await idle();
      writer.writeUint8(2);
    });
    expect(hex(bytes)).toBe('0102');
    return error;
  }

  test.each([
    [{ size: 1 }, 256],
    [{ size: 1, includesPrefix: true }, 255],
    [{ size: 2 }, 65536],
    [{ size: 3, includesPrefix: true }, 2 ** 24 - 3],
  ])('%o before %d bytes', async (prefix, length) => {
    const error = await failureOf(prefix, (writer) => () => writer.writeBytes(new Uint8Array(length)));
    expect(String(error)).toMatch(`RangeError: Cannot write the frame: its length is ${256 ** prefix.size}, and a`);
  });

  test.each([0, 3000, 100_000])('a body that throws after %d bytes', async (length) => {
    const error = await failureOf({ size: 4 }, (writer) => () => throwing(boom)(writer.writeBytes(filler(length))));
    expect(error).toBe(boom);
  });

  test('an async function, which is never started', async () => {
    const error = await failureOf({ size: 4 }, (writer) => async () => writer.writeText(await 'late'));
    expect(String(error)).toMatch(/^TypeError.*must be synchronous/);
  });

  test('a body that returns a promise', async () => {
    const error = await failureOf({ size: 4 }, (writer) => () => Promise.resolve(writer.writeText('early')));
    expect(String(error)).toMatch(/^TypeError.*must be synchronous/);
  });

  test.each(['flush', 'close', 'releaseLock'])('a body that calls %s', async (method) => {
    const error = await failureOf({ size: 4 }, (writer) => () => void writer.writeText('half')[method]());
    expect(String(error)).toMatch(/^TypeError.*the body of a frame is being written/);
  });

  test.each([
    [4, /^TypeError: The prefix must be an object/],
    [null, /^TypeError: The prefix must be an object/],
    [{}, /^TypeError.*1, 2, 3, 4 or 'varint'/],
    [{ size: '4' }, /^TypeError.*1, 2, 3, 4 or 'varint'/],
    [{ size: 0 }, /^RangeError.*1, 2, 3, 4 or 'varint'/],
    [{ size: 8 }, /^RangeError.*1, 2, 3, 4 or 'varint'/],
  ])('the prefix %o', async (prefix, message) => {
    expect(String(await failureOf(prefix, () => throwing(boom)))).toMatch(message);
  });

  test('a body that is no function', async () => {
    expect(String(await failureOf({ size: 4 }, () => filler(1)))).toMatch(/^TypeError: The body must be a function/);
  });
});

test('an outer frame can go on after an inner one has failed', async () => {
  const bytes = await bytesWritten((writer) =>
    writer.writeFrame({ size: 1 }, () => {
      writer.writeText('a');
      expect(() => writer.writeFrame({ size: 2 }, () => writer.writeText('lost').writeUint8(256))).toThrow(RangeError);
      expect(() => writer.flush()).toThrow('the body of a frame');
      writer.writeText('b');
    }),
  );
  expect(hex(bytes)).toBe('026162');
});

test('a turn whose only frame has failed gives the sink no chunk, and makes room again', async () => {
  const { writer, chunks } = recordingWriter({ highWaterMark: 2 });
  let ready;
  expect(() => writer.writeFrame({ size: 4 }, () => throwing(boom)((ready = writer.ready)))).toThrow(boom);
  await ready;
  expect([chunks, writer.desiredSize]).toEqual([[], 2]);
});

test('a body that aborts the writer makes the frame throw the reason', async () => {
  const { writer, chunks, ends } = recordingWriter();
  expect(() => writer.writeFrame({ size: 4 }, () => void writer.writeText('half').abort(boom))).toThrow(boom);
  await idle();
  expect([chunks, ends]).toEqual([[], [boom]]);
});
