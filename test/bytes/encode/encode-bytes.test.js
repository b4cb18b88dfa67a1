import { buffer } from 'node:stream/consumers';
import { ByteWriter, encodeBytes } from 'byob-streams/bytes';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { throwing } from '../../support/probes.js';
import { bytesWritten, hex, socketPair } from '../writers.js';

const boom = new Error('boom');

test.each([0, 1, 1024, 1025, 65_537, 200_000])("%d bytes come in a buffer that is the caller's own", (length) => {
  const [first, second] = [1, 2].map((byte) => encodeBytes((output) => output.writeBytes(Buffer.alloc(length, byte))));
  expect(first.constructor).toBe(Uint8Array);
  expect(Buffer.from(first.buffer).equals(Buffer.alloc(length, 1))).toBe(true);
  expect(Buffer.from(second.buffer).equals(Buffer.alloc(length, 2))).toBe(true);
});

test('two empty results share no buffer', () => {
  const { buffer } = encodeBytes(() => {});
  structuredClone(buffer, { transfer: [buffer] });
  expect(encodeBytes(() => {})).toEqual(new Uint8Array(0));
});

test('calls may be nested deeply, and an inner one may write to an outer output', () => {
  const nest = (depth) =>
    encodeBytes(
      (output) =>
        depth > 0 &&
        output
          .writeUint8(depth)
          .writeBytes(nest(depth - 1))
          .writeUint8(depth),
    );
  const down = Array.from({ length: 30 }, (_, index) => 30 - index);
  expect([...nest(30)]).toEqual([...down, ...down.toReversed()]);
  const bytes = encodeBytes((outer) =>
    outer.writeBytes(encodeBytes((inner) => [inner.writeUint8(2), outer.writeUint8(1)])),
  );
  expect(hex(bytes)).toBe('0102');
});

test('the output has the writing methods of a ByteWriter, and no others', () => {
  const methodsOf = (object) =>
    object === Object.prototype
      ? []
      : [...Object.getOwnPropertyNames(object), ...methodsOf(Object.getPrototypeOf(object))];
  let names;
  encodeBytes((output) => (names = methodsOf(output).filter((name) => name !== 'constructor')));
  expect(names).toEqual(methodsOf(ByteWriter.prototype).filter((name) => name.startsWith('write')));
});

test.each([
  ['returned', () => {}],
  ['thrown', throwing(boom)],
])('an output whose call has %s takes no write, not even during the next call', (_, end) => {
  let stale;
  try {
    encodeBytes((output) => end((stale = output.writeText('old'))));
  } catch (error) {
    expect(error).toBe(boom);
  }
  const bytes = encodeBytes((output) => {
    output.writeUint8(1);
    expect(() => stale.writeUint8(2)).toThrow(/^Cannot write: an output is valid only until/);
    expect(() => stale.writeText('')).toThrow(TypeError);
  });
  expect(hex(bytes)).toBe('01');
});

test.each([
  [undefined, 'The body must be a function'],
  [async () => throwing(boom)(), 'its body must be synchronous'],
  [() => Promise.resolve(), 'its body must be synchronous'],
  [throwing(boom), boom],
])('throws for a bad body (%#)', (body, error) => {
  expect(() => encodeBytes(body)).toThrow(error);
});

describe('random programs, in which some calls throw', () => {
  const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) };

  const varint = (value) =>
    Buffer.from(value < 128n ? [Number(value)] : [Number(value % 128n) + 128, ...varint(value / 128n)]);
  const byBuffer =
    (size, method, ...rest) =>
    (value) => {
      const bytes = Buffer.alloc(size);
      bytes[method](value, 0, ...rest);
      return bytes;
    };
  const unsigned = (value, bits) => (value >= 0 && value < 2n ** bits ? BigInt(value) : throwing(boom)());
  const integers = fc.oneof(fc.integer({ min: -200, max: 300 }), fc.integer(), fc.maxSafeInteger());
  const bigints = fc.bigInt(-(2n ** 64n), 2n ** 65n);
  const lengths = fc.oneof({ arbitrary: fc.nat(300), weight: 6 }, fc.constantFrom(1000, 4096, 30_000, 65_530, 140_000));

  /** For each method, its values, and its bytes by Node's Buffer, which throws for the same values. */
  const methods = {
    writeUint8: [integers, byBuffer(1, 'writeUInt8')],
    writeInt8: [integers, byBuffer(1, 'writeInt8')],
    writeUint16: [integers, byBuffer(2, 'writeUInt16BE')],
    writeInt16: [integers, byBuffer(2, 'writeInt16BE')],
    writeUint24: [integers, byBuffer(3, 'writeUIntBE', 3)],
    writeUint32: [integers, byBuffer(4, 'writeUInt32BE')],
    writeInt32: [integers, byBuffer(4, 'writeInt32BE')],
    writeFloat32: [fc.float({ noNaN: true }), byBuffer(4, 'writeFloatBE')],
    writeFloat64: [fc.double({ noNaN: true }), byBuffer(8, 'writeDoubleBE')],
    writeBigUint64: [bigints, byBuffer(8, 'writeBigUInt64BE')],
    writeBigInt64: [bigints, byBuffer(8, 'writeBigInt64BE')],
    writeVarint: [integers, (value) => varint(unsigned(value, 53n))],
    writeBigVarint: [bigints, (value) => varint(unsigned(value, 64n))],
    writeText: [fc.string({ unit: 'binary', maxLength: 100, size: 'max' }), Buffer.from],
    writeBytes: [lengths.map((length) => Buffer.alloc(length, `${length},`)), Buffer.from],
  };

  const sometimes = fc.nat(4).map((number) => number === 0);
  const { program } = fc.letrec((tie) => ({
    program: fc.array(tie('call'), { maxLength: 6 }),
    call: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(...Object.entries(methods).map(([name, [value]]) => fc.record({ name: fc.constant(name), value }))),
      fc.record({
        name: fc.constantFrom('writeFrame', 'writeAndPatch', 'encodeBytes'),
        size: fc.constantFrom(1, 2, 3, 4, 'varint'),
        body: tie('program'),
        bodyThrows: sometimes,
        patchThrows: sometimes,
      }),
    ),
  }));

  /** Runs each call on `output`, and adds to `log` whether it threw. */
  function run(output, calls, log) {
    for (const { name, value, size, body, bodyThrows, patchThrows } of calls) {
      const runBody = (target = output) => [run(target, body, log), bodyThrows && throwing(boom)()];
      const patch = (written) => [written.reverse(), patchThrows && throwing(boom)()];
      try {
        if (name === 'writeFrame') output.writeFrame({ size }, runBody);
        else if (name === 'writeAndPatch') output.writeAndPatch(runBody, patch);
        else if (name === 'encodeBytes') output.writeBytes(encodeBytes(runBody));
        else output[name](value);
        log.push('wrote');
      } catch {
        log.push('threw');
      }
    }
  }

  /** The same by Buffers alone. */
  function model(calls, log) {
    function bytesOf({ name, value, size, body, bodyThrows, patchThrows }) {
      if (name in methods) return methods[name][1](value);
      const inner = model(body, log);
      if (bodyThrows || (name === 'writeAndPatch' && patchThrows)) throw boom;
      if (name !== 'writeFrame') return name === 'writeAndPatch' ? inner.reverse() : inner;
      const prefix =
        size === 'varint' ? varint(BigInt(inner.length)) : byBuffer(size, 'writeUIntBE', size)(inner.length);
      return Buffer.concat([prefix, inner]);
    }
    const pieces = [];
    for (const call of calls) {
      try {
        pieces.push(bytesOf(call));
        log.push('wrote');
      } catch {
        log.push('threw');
      }
    }
    return Buffer.concat(pieces);
  }

  test('give the same bytes and failures by encodeBytes, by a ByteWriter and by Buffers', async () => {
    const property = fc.asyncProperty(program, async (calls) => {
      const logs = [[], [], []];
      const expected = model(calls, logs[0]);
      expect(expected.equals(encodeBytes((output) => run(output, calls, logs[1])))).toBe(true);
      expect(expected.equals(await bytesWritten((writer) => run(writer, calls, logs[2])))).toBe(true);
      expect(logs.slice(1)).toEqual([logs[0], logs[0]]);
    });
    await fc.assert(property, settings);
  });

  test('give the same bytes on a socket, one program a turn', async () => {
    const programs = fc.sample(program, settings);
    const { connection, peer } = await socketPair();
    const received = buffer(peer);
    const writer = new ByteWriter(connection.writable);
    const expected = [];
    for (const calls of programs) {
      run(writer, calls, []);
      await undefined;
      expected.push(encodeBytes((output) => run(output, calls, [])));
    }
    await writer.close();
    expect((await received).equals(Buffer.concat(expected))).toBe(true);
  });
});
