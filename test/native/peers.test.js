// `fromNative` on the streams of another implementation, which a dependency may still make.
import { ReadableStream, TransformStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { fromNative } from 'byob-streams/native';
import { expect, test } from 'vitest';
import * as peer from 'web-streams-polyfill';
import { chunksOf } from '../support/probes.js';

test('a byte stream of web-streams-polyfill stays a byte stream', async () => {
  const source = new peer.ReadableStream({
    type: 'bytes',
    start(controller) {
      controller.enqueue(new TextEncoder().encode('one\ntwo'));
      controller.close();
    },
  });
  const reader = new ByteReader(fromNative(source));
  expect([await reader.readLine(), await reader.readLine(), await reader.readLine()]).toEqual(['one', 'two', null]);
});

test('its transform joins our pipes', async () => {
  const double = fromNative(new peer.TransformStream({ transform: (n, controller) => controller.enqueue(2 * n) }));
  const piped = ReadableStream.from([1, 2]).pipeThrough(double).pipeThrough(new TransformStream());
  expect(await chunksOf(piped)).toEqual([2, 4]);
});
