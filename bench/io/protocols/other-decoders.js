import { strictEqual } from 'node:assert';

const COUNT = 20_000;
const CHUNK_SIZE = 10_007;

/** One message of each of some other protocols, its decoder, and a function that gets 3 from the result. */
const protocols = [
  [
    '\x01\0\x03abc',
    (input) => ({ type: input.readUint8(), body: input.readBytes(input.readUint16()) }),
    (m) => m.body.length,
  ],
  ['\x03abc', (input) => input.readText(input.readVarint()), (text) => text.length],
  ['abc\r\n', (input) => input.readLine(), (line) => line.length],
  ['\x02\0\0\0\0\x03', (input) => input.readFrame(input.readUint32(true), (frame) => frame.readInt16()), (n) => n],
  ['abc\0', (input) => [input.readView(input.distanceTo('\0')), input.skip(1)], ([view]) => view.length],
];

/**
 * Runs other decoders and callbacks through the package until the compiler has seen them all. A program that speaks
 * several protocols does the same, and then the package's calls to a decoder can no longer be inlined.
 */
export async function runOtherDecoders({ ByteReader }) {
  for (const [message, decoder, toThree] of protocols) {
    const bytes = Buffer.from(message.repeat(COUNT), 'latin1');
    const chunks = [];
    for (let start = 0; start < bytes.length; start += CHUNK_SIZE)
      chunks.push(bytes.subarray(start, start + CHUNK_SIZE));
    await new ByteReader(chunks).decodeEach(decoder, toThree);
    let sum = 0;
    for await (const decoded of new ByteReader(chunks).messages(decoder)) sum += toThree(decoded);
    strictEqual(sum, 3 * COUNT);
  }
}
