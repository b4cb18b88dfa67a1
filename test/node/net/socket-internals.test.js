// What rests on a runtime's internals. Our code goes on without an internal that has gone, so these tests must fail then.
import { once } from 'node:events';
import net from 'node:net';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import { inspect } from 'node:util';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, createTlsServer } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { gate } from '../../support/probes.js';
import {
  bothEnds,
  identity,
  isNode,
  jam,
  KiB,
  listen,
  owned,
  plainClient,
  reasonOf,
  receive,
  send,
  sleep,
  transports,
  trust,
  withPlainPeer,
} from '../socket-support.js';

describe.runIf(isNode)('on Node', () => {
  const quiet = (socket) => owned(socket.on('error', () => {}));
  /** Each resolves to a connection of ours and a plain socket, which takes a bare FIN for a clean end. */
  const pairs = {
    connect: withPlainPeer,
    connectTls: () =>
      bothEnds(
        (accept) => tls.createServer(identity, (socket) => accept(quiet(socket))),
        (address) => connectTls({ ...address, ...trust }),
      ),
    createServer: async () => (await bothEnds(createServer, plainClient)).reverse(),
    createTlsServer: async () =>
      (
        await bothEnds(
          (accept) => createTlsServer(identity, accept),
          (address) => quiet(tls.connect({ ...address, ...trust })),
        )
      ).reverse(),
  };

  test.each(Object.keys(pairs))('an abort after %s reaches a plain peer as ECONNRESET', async (name) => {
    const [connection, peer] = await pairs[name]();
    const writer = connection.writable.getWriter();
    await Promise.all([writer.write('part'), once(peer, 'data')]);
    const ending = reasonOf(once(peer, 'end'));
    await writer.abort();
    expect((await ending).code).toBe('ECONNRESET');
  });

  test('a reset that arrives together with the last bytes is no end', async () => {
    const [connection, peer] = await withPlainPeer();
    peer.write('part');
    peer.resetAndDestroy();
    expect(await receive(connection.readable)).toMatchObject({ error: { code: 'ECONNRESET' } });
  });

  test.each([
    ['a socket', (raw) => raw],
    ['a Duplex', (raw) => Duplex.from({ readable: raw, writable: raw })],
  ])('a FIN in place of close_notify is no end, on %s that a TLS server is given', async (_, wrap) => {
    const accepted = gate();
    const server = createTlsServer(identity, accepted.resolve);
    const front = net.createServer({ allowHalfOpen: true }, (raw) => server.emit('connection', wrap(quiet(raw))));
    const raw = await plainClient(await listen(front));
    quiet(tls.connect({ socket: raw, ...trust })).write('part');
    const { readable } = owned(await accepted.promise);
    const reader = new ByteReader(readable);
    await reader.readExactly(4);
    raw.end();
    expect((await reasonOf(reader.ready())).code).toBe('ERR_STREAM_PREMATURE_CLOSE');
  });
});

describe.each(['TCP', 'IPC', 'TLS', 'startTls over TCP'])('printing a connection over %s', (name) => {
  const SECRET = 0xa7;
  const everything = { depth: Infinity, showHidden: true, maxArrayLength: 64 * KiB, breakLength: Infinity };

  function expectNoSecret(value) {
    for (const customInspect of [true, false]) {
      const text = inspect(value, { ...everything, customInspect }).replace(/\s+/g, ' ');
      expect(/(a7 ){8}|(167, ){8}/.test(text), 'whether the bytes of another connection are printed').toBe(false);
    }
  }

  /** Leaves the secret in the shared read buffer, and in pooled blocks. */
  async function passSecret() {
    const [client, server] = await transports.TLS();
    await send(client.writable, Buffer.alloc(128 * KiB, SECRET));
    await sleep(10);
    await receive(server.readable);
  }

  test("shows none of another's bytes while it is idle", async () => {
    const ends = await transports[name]();
    const readers = ends.map(({ readable }) => new ByteReader(readable));
    await passSecret();
    expectNoSecret([ends, readers, ends[1].socket.server]);
  });

  test("shows none of another's bytes while it holds pooled blocks", async () => {
    const [[client, near], [far, server]] = [await transports[name](), await transports[name]()];
    await passSecret();
    near.readable.pipeTo(far.writable).catch(() => {});
    const writer = client.writable.getWriter();
    // Short chunks leave most of a block as it was.
    await writer.write(new Uint8Array(5 * KiB));
    await sleep(10);
    expectNoSecret([near, far, server]);
    (await jam(writer)).written.catch(() => {});
    expectNoSecret([near, far, server]);
  });
});

test('a server that has served shows no bytes when it is printed', async () => {
  const server = createServer(({ readable }) => receive(readable));
  const client = owned(await connect(await listen(server)));
  await send(client.writable, Buffer.alloc(KiB, 0xa7));
  expect(inspect(server, { depth: Infinity, showHidden: true })).not.toMatch(/a7 a7|167,\s+167/);
});
