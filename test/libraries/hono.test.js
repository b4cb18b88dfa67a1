import { once } from 'node:events';
import { serve } from '@hono/node-server';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { Hono } from 'hono';
import { expect, onTestFinished, test } from 'vitest';
import { expectBytes, idleStream, PAYLOAD, post, streamOf, visitAndLeave } from './support.js';

async function listen(handler) {
  const server = serve({ fetch: new Hono().all('/', handler).fetch, hostname: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}/`;
}

test('sends a body that toNative has converted', async () => {
  const url = await listen((context) => context.body(toNative(streamOf())));
  expectBytes(await (await fetch(url)).arrayBuffer());
});

test('cancels an idle source when the client leaves', async () => {
  const { stream, cancelled } = idleStream();
  await visitAndLeave(await listen((context) => context.body(toNative(stream))));
  await cancelled;
});

test("a ByteReader reads a request's body as it is", async () => {
  const url = await listen(async (context) => {
    const reader = new ByteReader(context.req.raw.body);
    context.header('x-line', await reader.readLine());
    reader.releaseLock();
    return context.body(await toBytes(reader.stream));
  });
  const response = await post(url, Buffer.concat([Buffer.from('first\r\n'), PAYLOAD]));
  expect(response.headers.get('x-line')).toBe('first');
  expectBytes(await response.arrayBuffer());
});
