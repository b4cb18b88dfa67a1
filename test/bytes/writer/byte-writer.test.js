// The values that a ByteWriter takes and refuses. Node's Buffer is the reference.
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { WritableStream } from 'byob-streams';
import { ByteWriter } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { bytesWritten, hex, thrownBy } from '../writers.js';

/** Checks that `write` throws, and leaves no trace between the bytes around it. */
async function expectRefusal(write, Type, message) {
  const bytes = await bytesWritten((writer) => {
    writer.writeUint8(1);
    const error = thrownBy(() => write(writer));
    expect(error).toBeInstanceOf(Type);
    expect(error.message).toMatch(message);
    writer.writeUint8(2);
  });
  expect(hex(bytes)).toBe('0102');
}

describe.each([
  ['Uint8', 1, 0, 255],
  ['Int8', 1, -128, 127],
  ['Uint16', 2, 0, 65535],
  ['Int16', 2, -32768, 32767],
  ['Uint24', 3, 0, 2 ** 24 - 1],
  ['Uint32', 4, 0, 2 ** 32 - 1],
  ['Int32', 4, -(2 ** 31), 2 ** 31 - 1],
])('write%s', (type, size, min, max) => {
  test.each([min, min + 1, -0, 1, Math.floor(max / 3.3), max - 1, max])('writes %d in both orders', async (value) => {
    const expected = Buffer.alloc(size);
    expected[min < 0 ? 'writeIntBE' : 'writeUIntBE'](value, 0, size);
    const bytes = await bytesWritten((writer) => writer[`write${type}`](value)[`write${type}`](value, true));
    expect(hex(bytes)).toBe(hex(expected) + hex(expected.reverse()));
  });

  test.each([min - 1, max + 1, 2 ** 32 + 1, 0.5, NaN, Infinity])('refuses %d', (value) =>
    expectRefusal((writer) => writer[`write${type}`](value), RangeError, `from ${min} to ${max}`),
  );

  test.each(['1', 1n, null, undefined, true, { valueOf: () => 1 }])('refuses %o, which is no number', (value) =>
    expectRefusal((writer) => writer[`write${type}`](value), TypeError, 'whole number'),
  );
});

describe.each([
  ['BigUint64', 'writeBigUInt64BE', 0n, 2n ** 64n - 1n],
  ['BigInt64', 'writeBigInt64BE', -(2n ** 63n), 2n ** 63n - 1n],
])('write%s', (type, reference, min, max) => {
  test.each([min, min + 1n, 0x0102030405060708n, max])('writes %s in both orders', async (value) => {
    const expected = Buffer.alloc(8);
    expected[reference](value);
    const bytes = await bytesWritten((writer) => writer[`write${type}`](value)[`write${type}`](value, true));
    expect(hex(bytes)).toBe(hex(expected) + hex(expected.reverse()));
  });

  test('refuses what is out of range or no bigint', async () => {
    await expectRefusal((writer) => writer[`write${type}`](min - 1n), RangeError, `${min - 1n}n`);
    await expectRefusal((writer) => writer[`write${type}`](max + 1n), RangeError, `${max + 1n}n`);
    await expectRefusal((writer) => writer[`write${type}`](1), TypeError, 'a bigint');
  });
});

describe.each([
  ['Float32', 4, 'readFloat', Math.fround],
  ['Float64', 8, 'readDouble', Number],
])('write%s', (type, size, reference, round) => {
  test.each([0, -0, 0.1, -1e-50, 3.4028235e38, NaN, Infinity, -Infinity])('writes %d in both orders', async (value) => {
    const bytes = await bytesWritten((writer) => writer[`write${type}`](value)[`write${type}`](value, true));
    expect(bytes).toHaveLength(2 * size);
    expect([bytes[`${reference}BE`](0), bytes[`${reference}LE`](size)]).toEqual([round(value), round(value)]);
  });

  test.each(['1', 1n, undefined])('refuses %o', (value) =>
    expectRefusal((writer) => writer[`write${type}`](value), TypeError, 'a number'),
  );
});

test.each([3.5e38, -1e300])('writeFloat32 refuses %d, which would become infinite', (value) =>
  expectRefusal((writer) => writer.writeFloat32(value), RangeError, '32-bit float'),
);

describe('writeVarint', () => {
  test.each([
    [0, '00'],
    [127, '7f'],
    [128, '8001'],
    [300, 'ac02'],
    [16383, 'ff7f'],
    [16384, '808001'],
    [2 ** 31, '8080808008'],
    [2 ** 32 + 1, '8180808010'],
    [2 ** 49 - 1, 'ffffffffffff7f'],
    [2 ** 53 - 1, 'ffffffffffffff0f'],
  ])('writes %d as %s', async (value, expected) => {
    expect(hex(await bytesWritten((writer) => writer.writeVarint(value)))).toBe(expected);
  });

  test.each([-1, 2 ** 53, 1.5, NaN])('refuses %d', (value) =>
    expectRefusal((writer) => writer.writeVarint(value), RangeError, 'from 0 to 9007199254740991'),
  );
});

describe('writeBytes', () => {
  test('takes the bytes of any view', async () => {
    const { buffer } = Uint8Array.of(0, 1, 2, 3, 4, 5);
    const views = [
      new Uint8Array(buffer, 1, 2),
      new DataView(buffer, 3, 1),
      new Uint16Array(buffer, 4, 1),
      new Uint8Array(0),
      Buffer.from([6]),
      new Uint8Array(new SharedArrayBuffer(1)).fill(7),
      runInNewContext('Uint8Array.of(8)'),
    ];
    expect(hex(await bytesWritten((writer) => views.forEach((view) => writer.writeBytes(view))))).toBe(
      '0102030405060708',
    );
  });

  test.each([1, 3000, 70_000])('lets the caller reuse %d bytes at once', async (length) => {
    const reused = new Uint8Array(length);
    const bytes = await bytesWritten((writer) => {
      writer.writeBytes(reused.fill(1)).writeBytes(reused.fill(2));
      reused.fill(3);
    });
    expect(bytes.equals(Buffer.concat([Buffer.alloc(length, 1), Buffer.alloc(length, 2)]))).toBe(true);
  });

  test("goes by a view's real length", async () => {
    const view = Object.defineProperty(Uint8Array.of(1, 2), 'length', { value: 5000 });
    expect(hex(await bytesWritten((writer) => writer.writeBytes(view)))).toBe('0102');
  });

  test.each([['text'], [[1]], [new ArrayBuffer(1)], [undefined]])('refuses %o', (value) =>
    expectRefusal((writer) => writer.writeBytes(value), TypeError, 'a typed array or a DataView'),
  );

  test('refuses a detached view, which would pass as empty', async () => {
    const view = new Uint8Array(4);
    structuredClone(view.buffer, { transfer: [view.buffer] });
    await expectRefusal((writer) => writer.writeBytes(view), TypeError, 'detached');
  });
});

test.each([1, null, undefined, Buffer.from('a')])('writeText refuses %o', (value) =>
  expectRefusal((writer) => writer.writeText(value), TypeError, 'a string'),
);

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
