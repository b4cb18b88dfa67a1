// Text written by a ByteWriter, against TextEncoder.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesWritten, hex } from '../writers.js';

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) };
const utf8 = (text) => Buffer.from(new TextEncoder().encode(text));

// The first and last character of each length in UTF-8, and of each kind of surrogate.
const UNITS = [
  ...'a\0\x7f\x80\u07ff\u0800\ud7ff\ue000\ufeff\uffff\u{10000}\u{10ffff}',
  '\ud800',
  '\udbff',
  '\udc00',
  '\udfff',
];

test('every code point, and every lone surrogate', async () => {
  const characters = Array.from({ length: 0x110000 }, (_, point) => `${String.fromCodePoint(point)}.`);
  const bytes = await bytesWritten((writer) => characters.forEach((text) => writer.writeText(text)));
  expect(bytes.equals(utf8(characters.join('')))).toBe(true);
});

test('the halves of a pair that are written apart are lone surrogates', async () => {
  expect(hex(await bytesWritten((writer) => writer.writeText('\ud83d').writeText('\ude00')))).toBe('efbfbdefbfbd');
});

test('short and long strings, at any distance from the end of the memory', async () => {
  const text = fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 120, size: 'max' });
  const before = fc.tuple(fc.constantFrom(300, 2048, 65536), fc.nat(300)).map(([end, gap]) => end - gap);
  const property = fc.asyncProperty(before, text, fc.constantFrom(1, 1, 1, 700), async (before, piece, repeats) => {
    const text = piece.repeat(repeats);
    const bytes = await bytesWritten((writer) =>
      writer.writeBytes(new Uint8Array(before)).writeText(text).writeUint8(1),
    );
    expect(bytes.equals(Buffer.concat([Buffer.alloc(before), utf8(text), Buffer.of(1)]))).toBe(true);
  });
  await fc.assert(property, settings);
});

test.each(['delete globalThis.TextEncoder', 'delete TextEncoder.prototype.encodeInto'])('works after %s', (setup) => {
  const text = UNITS.join('').repeat(100);
  const script = `${setup};
    const { WritableStream } = await import('byob-streams');
    const { ByteWriter } = await import('byob-streams/bytes');
    const stream = new WritableStream({ write: (chunk) => void process.stdout.write(chunk) });
    new ByteWriter(stream).writeText(${JSON.stringify(text)});`;
  expect(hex(execFileSync(process.execPath, ['--input-type=module', '-e', script]))).toBe(hex(utf8(text)));
});
