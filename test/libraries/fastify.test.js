import { toBytes } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { fromNodeReadable, toNodeReadable } from 'byob-streams/node';
import fastify from 'fastify';
import { describe, onTestFinished, test } from 'vitest';
import { expectBytes, idleStream, post, streamOf, visitAndLeave } from './support.js';

function listen(handler) {
  const app = fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  app.addContentTypeParser('application/octet-stream', async (request, payload) => fromNodeReadable(payload));
  return app.all('/', handler).listen({ host: '127.0.0.1', port: 0 });
}

describe.for([
  ['as it is', (stream) => stream],
  ['through toNative', toNative],
  ['through toNodeReadable', toNodeReadable],
])('a reply %s', ([, convert]) => {
  test('is sent whole', async () => {
    const url = await listen(() => convert(streamOf()));
    expectBytes(await (await fetch(url)).arrayBuffer());
  });

  test('is cancelled when the client leaves', async () => {
    const { stream, cancelled } = idleStream();
    await visitAndLeave(await listen(() => convert(stream)));
    await cancelled;
  });
});

test("a content-type parser hands on the request's body through fromNodeReadable", async () => {
  const url = await listen(async (request) => Buffer.from(await toBytes(request.body)));
  expectBytes(await (await post(url)).arrayBuffer());
});
