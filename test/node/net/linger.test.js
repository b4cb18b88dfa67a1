// A connection that has written waits for its peer's end, because closing earlier could discard what it wrote.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { connect, connectTls, createServer, createTlsServer, startTls } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate, stateOf } from '../../support/probes.js';
import {
  bun,
  closed,
  deno,
  identity,
  listen,
  MiB,
  owned,
  receive,
  receiveText,
  sleep,
  transports,
  trust,
  until,
  withPlainPeer,
} from '../socket-support.js';

const FOR_EVER = 600_000;

/** Has a plain socket send a byte every 5 ms, until the test ends. */
function keepPinging(socket) {
  const timer = setInterval(() => socket.writable && socket.write('.'), 5);
  onTestFinished(() => clearInterval(timer));
}

const tlsClient = (address) => tls.connect({ ...address, ...trust, allowHalfOpen: true });
const kinds = {
  createServer: [createServer, (address) => net.connect({ ...address, allowHalfOpen: true })],
  createTlsServer: [(options, handler) => createTlsServer({ ...identity, ...options }, handler), tlsClient],
  startTls: [
    (options, handler) =>
      createServer(async (plain) => handler(await startTls(plain, { ...identity, ...options, isServer: true }))),
    tlsClient,
  ],
};

/** Each writes `answer` and ends the connection. */
const endings = {
  async 'close()'(connection, answer) {
    await connection.writable.getWriter().write(answer);
    await connection.close();
  },
  async break({ readable, writable }, answer) {
    for await (const chunk of readable) {
      if (chunk.length === 0) continue;
      await writable.getWriter().write(answer);
      break;
    }
  },
  async 'a cancel while the writable side closes'({ readable, writable }, answer) {
    const writer = writable.getWriter();
    await writer.write(answer);
    await Promise.all([writer.close(), readable.cancel()]);
  },
};

describe.each(Object.keys(kinds))('%s', (kind) => {
  const [make, open] = kinds[kind];

  test.each(Object.keys(endings))('delivers all to a slow client that pings, after %s', async (ending) => {
    const answer = Buffer.alloc(2 * MiB, 'answer');
    const client = owned(open(await listen(make({}, (connection) => endings[ending](connection, answer)))));
    let received = 0;
    const failed = once(client, 'error');
    // The pings come late, so that the server has heard nothing by the time it has written all.
    client.write('?');
    client.once('data', () => setTimeout(() => client.write('.'), 50));
    client.on('data', (chunk) => {
      received += chunk.length;
      client.pause();
      setTimeout(() => client.resume(), received === chunk.length ? 100 : 1);
    });
    // A plain TLS socket of Deno loses its end if that comes while it is paused.
    const ended = deno ? until(() => received === answer.length) : once(client, 'end');
    await Promise.race([ended, failed.then(([error]) => Promise.reject(error))]);
    expect(received).toBe(answer.length);
  });

  /** Resolves to the server's `close()` after it has written, and to a client that never ends by itself. */
  async function closeWith(options) {
    const accepted = gate();
    const client = owned(open(await listen(make(options, accepted.resolve))).on('error', () => {}));
    const connection = await accepted.promise;
    await connection.writable.getWriter().write('answer');
    return { client: client.resume(), closing: connection.close() };
  }

  test("waits for the peer's end, and no longer", async () => {
    const { client, closing } = await closeWith({ lingerTimeout: FOR_EVER, maxLingerTime: Infinity });
    await once(client, 'end');
    await sleep(50);
    expect(await stateOf(closing)).toBe('pending');
    client.end();
    await closing;
  });

  test('gives up on a peer that is silent for `lingerTimeout`', async () => {
    const { closing } = await closeWith({ lingerTimeout: 20, maxLingerTime: FOR_EVER });
    await expect(closing).resolves.toBeUndefined();
  });

  test('gives up on a peer that goes on sending after `maxLingerTime`', async () => {
    const { client, closing } = await closeWith({ lingerTimeout: FOR_EVER, maxLingerTime: 50 });
    keepPinging(client);
    await expect(closing).resolves.toBeUndefined();
  });
});

test('each byte from the peer starts `lingerTimeout` anew', async () => {
  const [connection, peer] = await withPlainPeer({ lingerTimeout: 400 });
  keepPinging(peer.resume());
  await connection.writable.getWriter().write('request');
  const closing = connection.close();
  await sleep(700);
  expect(await stateOf(closing)).toBe('pending');
  peer.end();
  await closing;
});

test('a read after bytes were discarded gets no later bytes, and no clean end', async () => {
  const [connection, peer] = await withPlainPeer({ lingerTimeout: FOR_EVER });
  await connection.writable.getWriter().write('request');
  const closing = connection.close();
  peer.resume().write('lost');
  await until(() => connection.socket.bytesRead === 4);
  const reading = receive(connection.readable);
  peer.end('later');
  expect(await reading).toMatchObject({ bytes: { length: 0 }, error: { code: 'ERR_STREAM_PREMATURE_CLOSE' } });
  await closing;
});

test('startTls takes the linger times of the connection under it', async () => {
  const address = await listen(createTlsServer(identity, () => {}));
  const secure = owned(await startTls(await connect({ ...address, lingerTimeout: FOR_EVER }), trust));
  await secure.writable.getWriter().write('request');
  const closing = secure.close();
  await sleep(2200);
  expect(await stateOf(closing)).toBe('pending');
});

test('the default is to linger for 2 s of silence', async () => {
  const [connection] = await withPlainPeer();
  await connection.writable.getWriter().write('request');
  const start = performance.now();
  await connection.close();
  expect(performance.now() - start).toBeGreaterThan(1900);
});

test('leaving a loop does not wait for a peer that goes on sending', async () => {
  const [connection, peer] = await withPlainPeer({ lingerTimeout: FOR_EVER, maxLingerTime: FOR_EVER });
  keepPinging(peer.resume());
  await connection.writable.getWriter().write('request');
  for await (const chunk of connection.readable) if (chunk.length > 0) break;
  expect(connection.socket.destroyed).toBe(false);
  peer.end();
  await closed(connection.socket);
});

test.each(['TCP', 'TLS', ...(bun ? [] : ['startTls over TCP'])])('a signal stops the lingering of %s', async (name) => {
  const stop = new AbortController();
  const [client, server] = await transports[name]({ signal: stop.signal, lingerTimeout: FOR_EVER });
  await client.writable.getWriter().write('request');
  const closing = client.close();
  expect(await receiveText(server.readable)).toBe('request');
  stop.abort();
  await expect(closing).resolves.toBeUndefined();
});

test.each(['lingerTimeout', 'maxLingerTime'])('every function refuses a bad `%s`', async (name) => {
  const message = new RegExp(`\`${name}\` must be`);
  for (const options of [{ [name]: NaN }, { [name]: '5' }]) {
    expect(() => createServer(options, () => {})).toThrow(message);
    expect(() => createTlsServer(options, () => {})).toThrow(message);
    const address = await listen(net.createServer());
    await expect(connect({ ...address, ...options })).rejects.toThrow(message);
    await expect(connectTls({ ...address, ...options })).rejects.toThrow(message);
    await expect(startTls(new TransformStream(), options)).rejects.toThrow(message);
  }
});
