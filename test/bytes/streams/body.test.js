// Real Responses and Requests are tested on every runtime, in test/native/sources.any.js.
import { Readable } from 'node:stream';
import { ByteReader, toByteStream, toText } from 'byob-streams/bytes';
import { expect, test, vi } from 'vitest';
import { utf8 } from '../sources.js';

const unused = { bodyUsed: false, arrayBuffer: () => Promise.reject(new Error('The whole body was asked for.')) };

test('a body may be a Node Readable, as in node-fetch', async () => {
  expect(await toText({ ...unused, body: Readable.from([utf8('a'), utf8('b')]) })).toBe('ab');
});

test("a Readable that also resembles a Response, as undici's does, is read as a Readable", async () => {
  expect(await toText(Object.assign(Readable.from([utf8('a')]), unused, { body: null }))).toBe('a');
});

test('without the member `body`, the bytes are fetched whole at the first read', async () => {
  const arrayBuffer = vi.fn(async () => utf8('whole').buffer);
  const stream = toByteStream({ bodyUsed: false, arrayBuffer });
  expect(arrayBuffer).not.toHaveBeenCalled();
  expect(await toText(stream)).toBe('whole');
});

test.each([
  ['toText of a Response', (response) => toText(response), false],
  ['toText of its stream', (response) => toText(response.body), true],
  ['a ByteReader of a Response', (response) => new ByteReader(response).readLine(), true],
])('whether %s reads by BYOB', async (_, read, isByob) => {
  const hadRequest = [];
  function pull(controller) {
    hadRequest.push(controller.byobRequest !== null);
    controller.enqueue(utf8('text'));
    controller.close();
  }
  expect(await read(new Response(new ReadableStream({ type: 'bytes', pull })))).toBe('text');
  expect(hadRequest).toEqual([isByob]);
});
