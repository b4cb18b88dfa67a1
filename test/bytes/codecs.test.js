// Random decoders on random bytes: decodeBytes, createParser and ByteReader must agree, however the bytes are cut.
import { ByteReader, createParser, decodeBytes } from 'byob-streams/bytes';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WAYS } from './decoding.js';
import { cut, latin1, SOURCES } from './sources.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1500) };

const lengthOf = (input) => input.readUint8() % 7;
const FIELDS = {
  uint16: (input) => input.readUint16(),
  varint: (input) => input.readVarint(),
  bigVarint: (input) => input.readBigVarint(),
  view: (input) => input.readView(lengthOf(input)),
  bytes: (input) => input.readBytes(lengthOf(input)),
  peek: (input) => input.peekView(lengthOf(input)),
  signed: (input) => input.skip(input.readInt8() % 4),
  text: (input) => input.readText(lengthOf(input), { fatal: true }),
  line: (input) => input.readLine(),
  strictLine: (input) => input.readLine({ loneCr: true, ignoreBOM: true, requireDelimiter: true }),
  until: (input) => input.readUntil('aab'),
  frame: (input) => input.readFrame(lengthOf(input), (frame) => [frame.readUint8(), frame.position, frame.remaining]),
};

/** A decoder with state, which reads one list of fields in each call. Its views are looked at only in the handler. */
function decoderOf(parts) {
  const values = [];
  let index = 0;
  return (input) => {
    values.push(...parts[index].map((name) => [FIELDS[name](input), input.position]));
    index = (index + 1) % parts.length;
    return index === 0 ? values.splice(0) : undefined;
  };
}

async function outcomeOf(run) {
  const messages = [];
  const show = ([value, position]) => [value instanceof Uint8Array ? latin1(value) : value, position];
  try {
    await run((message) => void messages.push(message.map(show)));
    return { messages };
  } catch ({ name, message, code, position }) {
    return { messages, error: { name, message, code, position } };
  }
}

const listOf = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
const scenario = fc.record({
  parts: listOf(listOf(fc.constantFrom(...Object.keys(FIELDS)))),
  bytes: fc
    .array(fc.constantFrom([1], [2], [10], [13], [97], [97, 97, 98], [0xc3, 0xa9], [0xff, 0xfe], [0xef, 0xbb, 0xbf]), {
      minLength: 1,
      maxLength: 80,
      size: 'max',
    })
    .map((pieces) => Uint8Array.from(pieces.flat())),
  sizes: fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 }),
  maxBytes: fc.constantFrom(Infinity, Infinity, 8, 24),
  source: fc.constantFrom(...Object.keys(SOURCES)),
  way: fc.constantFrom(...Object.keys(WAYS)),
});

test('they give the same messages, errors and positions', async () => {
  const codes = new Set();
  const property = fc.asyncProperty(scenario, async ({ parts, bytes, sizes, maxBytes, source, way }) => {
    const parse = (chunks) => (onMessage) => {
      const parser = createParser(decoderOf(parts), onMessage, { maxBytes });
      chunks.forEach(parser.write);
      parser.close();
    };
    const reader = new ByteReader(SOURCES[source](cut(bytes, sizes)), { maxBytes: 1 });
    const expected = await outcomeOf(parse([bytes]));
    codes.add(expected.error?.code);
    expect(await outcomeOf(parse(cut(bytes, sizes)))).toEqual(expected);
    expect(await outcomeOf((onMessage) => WAYS[way](reader, decoderOf(parts), onMessage, { maxBytes }))).toEqual(
      expected,
    );
    // It has no limit, and a text that is only a byte-order mark has no first message to compare.
    if (maxBytes !== Infinity || (expected.messages.length === 0 && !expected.error)) return;
    const first = expected.messages.length > 0 ? { messages: expected.messages.slice(0, 1) } : expected;
    expect(await outcomeOf((onMessage) => onMessage(decodeBytes(bytes, decoderOf(parts))))).toEqual(first);
  });
  await fc.assert(property, settings);
  for (const code of ['UNEXPECTED_END', 'LIMIT_EXCEEDED', 'BUFFER_OUT_OF_BOUNDS', 'ENCODING_INVALID_ENCODED_DATA']) {
    expect(codes).toContain(`ERR_${code}`);
  }
});
