// The values that a ByteWriter takes and refuses. Node's Buffer is the reference.
import { buffer, text } from 'node:stream/consumers';
import { runInNewContext } from 'node:vm';
import { ByteWriter, encodeBytes } from 'byob-streams/bytes';
import { describe, expect, test } from 'vitest';
import { throwing } from '../../support/probes.js';
import { bytesWritten, hex, recordingWriter, socketPair, thrownBy } from '../writers.js';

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

describe('writeBigVarint', () => {
  test.each([
    [0n, '00'],
    [127n, '7f'],
    [300n, 'ac02'],
    [2n ** 53n - 1n, 'ffffffffffffff0f'],
    [2n ** 56n, '808080808080808001'],
    [2n ** 63n - 1n, 'ffffffffffffffff7f'],
    [2n ** 63n, '80808080808080808001'],
    [BigInt.asUintN(64, -1n), 'ffffffffffffffffff01'],
  ])('writes %s as %s', async (value, expected) => {
    expect(hex(await bytesWritten((writer) => writer.writeBigVarint(value).writeUint8(7)))).toBe(`${expected}07`);
  });

  test('refuses what is out of range or no bigint', async () => {
    await expectRefusal((writer) => writer.writeBigVarint(-1n), RangeError, 'from 0n to 2n ** 64n - 1n');
    await expectRefusal((writer) => writer.writeBigVarint(2n ** 64n), RangeError, 'from 0n to 2n ** 64n - 1n');
    await expectRefusal((writer) => writer.writeBigVarint(1), TypeError, 'a bigint');
  });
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

describe('writeAndPatch', () => {
  const boom = new Error('boom');
  const noop = () => {};
  const invert = (written) => written.forEach((byte, index) => (written[index] = ~byte));

  test("writes MySQL's header, whose length leaves out the sequence number behind it", () => {
    const bytes = encodeBytes((output) =>
      output.writeUint8(0xaa).writeAndPatch(
        () => output.writeUint24(0).writeUint8(5).writeText('ping'),
        (written) => (written[0] = written.length - 4),
      ),
    );
    expect(hex(bytes)).toBe('aa0400000570696e67');
  });

  test.each([0, 1, 1024, 5000, 70_000])('patches exactly the %d bytes of its body', async (length) => {
    const bytes = await bytesWritten((writer) => {
      writer.writeBytes(Buffer.alloc(60_000, 1));
      writer.writeAndPatch(() => writer.writeBytes(Buffer.alloc(length, 0xf0)), invert).writeUint8(2);
    });
    expect(bytes.equals(Buffer.concat([Buffer.alloc(60_000, 1), Buffer.alloc(length, 0x0f), Buffer.of(2)]))).toBe(true);
  });

  test('sees the frames and the patches inside it as they turn out', () => {
    let seen;
    const bytes = encodeBytes((output) => {
      const inner = () => output.writeAndPatch(() => output.writeUint8(0xf0), invert);
      const patch = (written) => invert(((seen = hex(written)), written));
      output.writeFrame({ size: 1 }, () => output.writeAndPatch(() => output.writeFrame({ size: 2 }, inner), patch));
    });
    expect([seen, hex(bytes)]).toEqual(['00010f', '03fffef0']);
  });

  test('what the patch writes follows the body, even if that moves the body to other memory', () => {
    const bytes = encodeBytes((output) =>
      output.writeAndPatch(
        () => output.writeUint8(0xf0),
        (written) => [output.writeBytes(new Uint8Array(70_000)), invert(written)],
      ),
    );
    expect([bytes.length, bytes[0]]).toEqual([70_001, 0x0f]);
  });

  test("shows the patch no other stream's bytes, then or later", async () => {
    const { connection, peer } = await socketPair();
    const received = buffer(peer);
    const writeSecret = () => encodeBytes((output) => output.writeText('secret'.repeat(10_000)));
    const writer = new ByteWriter(connection.writable);
    let kept;
    writeSecret();
    writer.writeAndPatch(
      () => writer.writeBytes(new Uint8Array(20_000)),
      (written) => (kept = written),
    );
    expect(Buffer.from(kept.buffer).includes('secret')).toBe(false);
    await writer.close();
    writeSecret();
    expect(Buffer.from(kept.buffer).includes('secret')).toBe(false);
    expect((await received).equals(Buffer.alloc(20_000))).toBe(true);
  });

  const half = (writer) => () => writer.writeBytes(new Uint8Array(5000));
  const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });

  test.each([
    ['a body that throws', (writer) => [() => throwing(boom)(half(writer)()), noop], /boom/],
    ['a patch that writes and throws', (writer) => [half(writer), () => throwing(boom)(half(writer)())], /boom/],
    ['a body that is no function', () => [undefined, noop], /The body must be a function/],
    ['a patch that is no function', () => [throwing(boom), undefined], /The patch must be a function/],
    ['an async body', () => [async () => throwing(boom)(), noop], /its body must be synchronous/],
    ['an async patch', () => [throwing(boom), async () => {}], /its patch must be synchronous/],
    ['a body that returns a promise', () => [() => Promise.resolve(), noop], /its body must be synchronous/],
    ['a patch that returns a promise', (writer) => [half(writer), () => Promise.resolve()], /its patch must be/],
    ['a patch that detaches its view', (writer) => [half(writer), detach], /detached/],
    ['a body that flushes', (writer) => [() => void half(writer)().flush(), noop], /Cannot flush/],
    ['a patch that closes', (writer) => [half(writer), () => void writer.close()], /Cannot close/],
  ])('writes nothing for %s', (_, argumentsFor, message) =>
    expectRefusal((writer) => writer.writeAndPatch(...argumentsFor(writer)), Error, message),
  );

  test('throws the reason if the patch aborts the writer', async () => {
    const { writer, chunks } = recordingWriter();
    let aborted;
    expect(() => writer.writeAndPatch(half(writer), () => void (aborted = writer.abort(boom)))).toThrow(boom);
    await aborted;
    expect(chunks).toEqual([]);
  });

  test.each(['body', 'patch'])('leaves the bytes out if the %s closes the connection', async (closer) => {
    const { connection, peer } = await socketPair();
    const writer = new ByteWriter(connection.writable).writeText('whole');
    const step = (name) => () => void [writer.writeText(name), name === closer && connection.close()];
    expect(() => writer.writeAndPatch(step('body'), step('patch'))).toThrow('closing or closed');
    expect(await text(peer)).toBe('whole');
  });
});
