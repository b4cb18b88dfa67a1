// Wine turns every TCP reset into an end, for Node's own sockets too, so nothing here tests a reset.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { connect, createServer } from 'byob-streams/node';
import { socketPath } from '../../support/paths.js';
import { send } from './support.js';

const host = '127.0.0.1';
const ADDRESSES = { TCP: () => ({ host, port: 0 }), 'a named pipe': () => ({ path: socketPath() }) };

/** Resolves to the client's and the server's end of one connection. */
async function bothEnds(transport, makeServer = createServer) {
  const address = ADDRESSES[transport]();
  const accepted = Promise.withResolvers();
  const server = makeServer(accepted.resolve);
  await once(server.listen(address), 'listening');
  const ends = await Promise.all([
    connect(address.path ? address : { host, port: server.address().port }),
    accepted.promise,
  ]);
  server.close();
  return ends;
}

const onBoth = (transport) => ({
  async [`${transport} carries megabytes to a reader that starts late`]() {
    const [client, server] = await bothEnds(transport);
    const bytes = randomBytes(3_000_001);
    const [received] = await Promise.all([
      sleep(100).then(() => toBytes(server.readable)),
      send(client.writable, bytes),
    ]);
    assert.ok(bytes.equals(received));
    await Promise.all([client.close(), server.close()]);
  },

  async [`${transport} carries a question and a slow answer, and then a clean end`]() {
    const [client, server] = await bothEnds(transport);
    await client.writable.getWriter().write('question\n');
    assert.equal(await new ByteReader(server.readable).readLine(), 'question');
    await sleep(200);
    assert.equal((await Promise.all([toText(client.readable), send(server.writable, 'answer')]))[0], 'answer');
    await Promise.all([client.close(), server.close()]);
  },
});

export const tests = {
  ...onBoth('TCP'),
  ...onBoth('a named pipe'),

  async 'TCP carries an answer after a half-close'() {
    const [client, server] = await bothEnds('TCP');
    await send(client.writable, 'question');
    assert.equal(await toText(server.readable), 'question');
    await sleep(200);
    await send(server.writable, 'answer');
    assert.equal(await toText(client.readable), 'answer');
  },

  async 'a half-close of a named pipe cuts the answer off with an error, after the bytes that came'() {
    const [client, server] = await bothEnds('a named pipe');
    await server.writable.getWriter().write('first\n');
    const reader = new ByteReader(client.readable);
    await reader.ready();
    await send(client.writable, 'question');
    assert.equal(await toText(server.readable), 'question');
    assert.equal(await reader.readLine(), 'first');
    await assert.rejects(reader.readLine(), { code: 'ERR_STREAM_PREMATURE_CLOSE', message: /named pipe/ });
    await Promise.all([client.close(), server.close()]);
  },

  async 'a named pipe that the peer closes ends cleanly, even after a half-close'() {
    const [client, peer] = await bothEnds('a named pipe', net.createServer);
    // The peer closes in the same turn in which our end is sent, and so before Node would give up on it.
    await new Promise((resolve) => peer.write('answer', resolve));
    const reader = new ByteReader(client.readable);
    await reader.ready();
    client.socket.once('finish', () => peer.destroy());
    await send(client.writable);
    assert.deepEqual([await reader.readLine(), await reader.readLine()], ['answer', null]);
  },
};
