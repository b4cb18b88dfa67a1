import { open } from 'node:fs/promises';
import { ByteReader, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { afterAll, expect, test } from 'vitest';
import { errorOf } from '../sources.js';

const handle = await open(new URL(import.meta.url));
afterAll(() => handle.close());

test.each([
  ['undefined', undefined, /Request or null, but is undefined\.$/],
  ['a plain object', {}, /but is an object\.$/],
  ['a string', 'text', /but is the string "text"\. Pass new Blob\(\[text]\)\.$/],
  ['a Buffer', Buffer.from('a'), /Buffer\. Pass \[bytes]/],
  ['an ArrayBuffer', new ArrayBuffer(1), /ArrayBuffer\. Pass \[bytes]/],
  ['a promise', Promise.resolve(null), /Promise\. Pass what it resolves with/],
  ['a ByteReader', new ByteReader(null), /ByteReader\. Pass its takeRest\(\)/],
  ['a reader', new ReadableStream().getReader(), /Pass its stream, after releaseLock/],
  ['a byte source', { readInto() {} }, /createByteStream/],
  ["a browser's file handle", { getFile() {} }, /getFile\(\)/],
  ["Node's FileHandle", handle, /fromFile\(\) of byob-streams\/node/],
  ["a reader like Deno's", { read() {}, readable: new ReadableStream() }, /fromDenoReader\(\) of byob-streams\/deno/],
  ['a transform', new TransformStream(), /Pass its `readable`/],
  ['a child process', { stdout: null }, /Pass its `stdout`/],
])('every function refuses %s, and says what to pass', async (_, source, advice) => {
  for (const use of [toByteStream, toBytes, toText, pacedTee, (given) => new ByteReader(given)]) {
    const message = await errorOf(() => use(source));
    expect(message).toMatch(/^TypeError: The source must be/);
    expect(message).toMatch(advice);
  }
});
