// What a ByteWriter writes, a decoder reads back, wherever it is cut. SEED and RUNS in the environment widen the search.
import { ByteReader } from 'byob-streams/bytes';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cut, SOURCES } from './sources.js';
import { bytesWritten, hex } from './writers.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) };

// A field is `{ write(writer), read(input), expected }`.

const integer = (min, max) => fc.oneof(fc.integer({ min, max }), fc.constantFrom(min, max));
const NUMBERS = {
  Uint8: integer(0, 255),
  Int8: integer(-128, 127),
  Uint16: integer(0, 2 ** 16 - 1),
  Int16: integer(-(2 ** 15), 2 ** 15 - 1),
  Uint24: integer(0, 2 ** 24 - 1),
  Uint32: integer(0, 2 ** 32 - 1),
  Int32: integer(-(2 ** 31), 2 ** 31 - 1),
  Float32: fc.float(),
  Float64: fc.double(),
  BigUint64: fc.bigInt(0n, 2n ** 64n - 1n),
  BigInt64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  Varint: fc.nat(53).chain((bits) => integer(0, 2 ** bits - 1)),
};

const numbers = Object.entries(NUMBERS).map(([type, values]) =>
  fc.tuple(values, fc.boolean()).map(([value, littleEndian]) => ({
    write: (writer) => writer[`write${type}`](value, littleEndian),
    read: (input) => input[`read${type}`](littleEndian),
    expected: value,
  })),
);

// Now and then a value is large enough to move the writer's bytes to other memory.
const repeats = fc.oneof({ arbitrary: fc.nat(3), weight: 12 }, { arbitrary: fc.nat(3000), weight: 1 });
const text = fc
  .tuple(fc.string({ unit: fc.constantFrom('a', 'a', '0', 'é', '€', '😀', '\ud800'), maxLength: 20 }), repeats)
  .map(([unit, count]) => unit.repeat(count));

const texts = [
  [(value) => value, (input, value) => input.readText(Buffer.byteLength(value))],
  [(value) => `${value}\r\n`, (input) => input.readLine()],
  [(value) => `${value}\0\0`, (input) => [input.readText(input.distanceTo('\0\0')), input.skip(2)][0]],
].map(([terminated, read]) =>
  text.map((value) => ({
    write: (writer) => writer.writeText(terminated(value)),
    read: (input) => read(input, value),
    expected: value.toWellFormed(),
  })),
);

const bytes = fc.tuple(fc.uint8Array({ minLength: 1 }), repeats, fc.boolean()).map(([unit, count, borrows]) => {
  const value = Buffer.alloc(unit.length * count, unit);
  return {
    write: (writer) => writer.writeBytes(value),
    read: (input) => hex(borrows ? input.readView(value.length) : input.readBytes(value.length)),
    expected: hex(value),
  };
});

const sequence = (fields) => ({
  write: (writer) => fields.forEach((field) => field.write(writer)),
  read: (input) => fields.map((field) => field.read(input)),
  expected: fields.map((field) => field.expected),
});

/** A frame whose body throws, and so must leave no trace. */
const abandoned = (body) => ({
  write(writer) {
    const writeAndThrow = () => writer.writeUint8(void body.write(writer));
    expect(() => writer.writeFrame({ size: 'varint' }, writeAndThrow)).toThrow(TypeError);
  },
  read: () => null,
  expected: null,
});

const frame = (prefix, body) => ({
  write: (writer) => writer.writeFrame(prefix, () => body.write(writer)),
  read(input) {
    const before = input.remaining;
    const length =
      prefix.size === 'varint' ? input.readVarint() : input[`readUint${8 * prefix.size}`](prefix.littleEndian);
    const bodyLength = prefix.includesPrefix ? length - (before - input.remaining) : length;
    return input.readFrame(bodyLength, (inside) => [body.read(inside), inside.remaining]);
  },
  expected: [body.expected, 0],
});

const prefixes = (...sizes) =>
  fc.record({ size: fc.constantFrom(...sizes), littleEndian: fc.boolean(), includesPrefix: fc.boolean() });

const { message } = fc.letrec((tie) => ({
  message: fc.array(tie('field'), { maxLength: 6 }).map(sequence),
  field: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(...numbers),
    fc.oneof(...texts, bytes),
    fc.tuple(prefixes(1, 2), fc.array(fc.oneof(...numbers)).map(sequence)).map((parts) => frame(...parts)),
    fc.tuple(prefixes(3, 4, 'varint'), tie('message')).map((parts) => frame(...parts)),
    tie('message').map(abandoned),
  ),
}));

/** Each resolves to all the messages that `decoder` reads. */
const CALLS = {
  async decode(reader, decoder) {
    const all = [];
    for (let next; (next = await reader.decode(decoder)) !== undefined;) all.push(next);
    return all;
  },
  async decodeEach(reader, decoder) {
    const all = [];
    await reader.decodeEach(decoder, (next) => (all.push(next) % 3 === 0 ? Promise.resolve() : undefined));
    return all;
  },
  async messages(reader, decoder) {
    const all = [];
    for await (const next of reader.messages(decoder)) all.push(next);
    return all;
  },
};

const scenario = fc.record({
  turns: fc.array(fc.array(message, { maxLength: 4 }), { maxLength: 5 }),
  sizes: fc.array(fc.oneof(integer(1, 9), integer(1, 300), integer(1, 70_000)), { minLength: 1 }),
  call: fc.constantFrom(...Object.keys(CALLS)),
});

test.each(Object.keys(SOURCES))('messages of every kind of field come back through a source that uses %s', (source) => {
  async function holds({ turns, sizes, call }) {
    const messages = turns.flat();
    const written = await bytesWritten(async (writer) => {
      for (const turn of turns) {
        for (const message of turn) message.write(writer.writeUint8(messages.indexOf(message)));
        await writer.ready;
      }
    });
    const reader = new ByteReader(SOURCES[source](cut(new Uint8Array(written), sizes)));
    const decoded = await CALLS[call](reader, (input) => messages[input.readUint8()].read(input));
    expect(decoded).toEqual(messages.map(({ expected }) => expected));
  }
  return fc.assert(fc.asyncProperty(scenario, holds), settings);
});
