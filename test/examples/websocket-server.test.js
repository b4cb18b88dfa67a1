import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { createEchoServer } from '../../examples/websocket-server.js';
import { idle } from '../support/probes.js';

const host = '127.0.0.1';
const MiB = 1024 * 1024;

async function startServer() {
  const server = createEchoServer();
  const errors = [];
  const sockets = [];
  server.on('connectionError', (error) => errors.push(error)).on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  return { server, errors, sockets, port: server.address().port };
}

async function openClient(url) {
  url ??= `ws://${host}:${(await startServer()).port}/chat`;
  const client = new WebSocket(url);
  onTestFinished(() => client.terminate());
  const messages = on(client, 'message');
  const closed = once(client, 'close').then(([status, reason]) => [status, `${reason}`]);
  await once(client, 'open');
  return { client, closed, next: async () => (await messages.next()).value };
}

describe('with the client of ws', () => {
  test('echoes binary messages on both sides of each size of length, under random masks', async () => {
    const { client, next } = await openClient();
    const sent = [0, 1, 2, 3, 125, 126, 127, 65_535, 65_536, MiB + 1, 5].map((length) => randomBytes(length));
    for (const message of sent) client.send(message);
    for (const message of sent) {
      const [data, isBinary] = await next();
      expect([data.equals(message), isBinary]).toEqual([true, true]);
    }
  });

  test('joins fragments that cut a character, and answers a ping between them at once', async () => {
    const { client, next } = await openClient();
    const bytes = Buffer.from('\ufeffwörld €');
    client.send(bytes.subarray(0, 5), { binary: false, fin: false });
    client.ping('are you there');
    expect(`${(await once(client, 'pong'))[0]}`).toBe('are you there');
    client.pong('nobody asked');
    client.send('', { fin: false });
    client.send(bytes.subarray(5, -1), { fin: false });
    client.send(bytes.subarray(-1));
    client.send('next');
    expect([await next(), await next()]).toEqual([
      [bytes, false],
      [Buffer.from('next'), false],
    ]);
  });

  test.each([
    [[], 1005],
    [[1000], 1000],
    [[4000, 'goodbye'], 4000],
  ])('answers close(%j) with the same status, after the last echo', async (args, status) => {
    const { client, closed, next } = await openClient();
    client.send('last');
    client.close(...args);
    expect([`${(await next())[0]}`, await closed]).toEqual(['last', [status, '']]);
  });

  const repeat = (count, action) => Array.from({ length: count }, action);

  test.each([
    ['an unmasked frame', (client) => client.send('a', { mask: false }), 1002],
    ['text that is not UTF-8', (client) => client.send(Buffer.of(0xff), { binary: false }), 1007],
    ['a frame that is too long', (client) => client.send(Buffer.alloc(8 * MiB + 1)), 1009],
    ['fragments that are too long', (client) => repeat(9, () => client.send(Buffer.alloc(MiB), { fin: false })), 1009],
    ['endless empty fragments', (client) => repeat(4097, () => client.send('', { fin: false })), 1009],
  ])('closes after %s', async (_, send, status) => {
    const { client, closed } = await openClient();
    send(client);
    expect(await closed).toEqual([status, expect.stringMatching(/\w/)]);
  });

  test('stops reading from a client that does not read, and loses nothing', async () => {
    const { port, sockets } = await startServer();
    const { client, next } = await openClient(`ws://${host}:${port}`);
    client.pause();
    const message = Buffer.alloc(MiB, 'abc');
    repeat(40, () => client.send(message, { mask: true }));
    await expect.poll(() => sockets[0].writableLength, { timeout: 20_000 }).toBeGreaterThan(0);
    for (let turn = 0; turn < 200; turn++) await idle();
    expect(sockets[0].bytesRead - sockets[0].bytesWritten).toBeLessThan(2 * MiB);
    expect(sockets[0].bytesRead).toBeLessThan(30 * MiB);
    client.resume();
    for (let count = 0; count < 40; count++) expect((await next())[0].equals(message)).toBe(true);
  });

  test('runs as a program', async () => {
    const script = fileURLToPath(new URL('../../examples/websocket-server.js', import.meta.url));
    const child = spawn(process.execPath, [script], { timeout: 25_000 });
    onTestFinished(() => void child.kill());
    const { client, next } = await openClient(/ws:\S+/.exec(await once(child.stdout, 'data'))[0]);
    client.send('hello');
    expect(`${(await next())[0]}`).toBe('hello');
  });
});

describe('with bytes that no client sends', () => {
  // The key and its answer are the example of RFC 6455.
  const REQUEST =
    'GET / HTTP/1.1\r\nHost: a:1\r\nconnection: keep-alive, Upgrade\r\nUpgrade: WebSocket\r\n' +
    'Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n\r\n';

  /** Sends the pieces one by one, and resolves to the head of the answer and the bytes after it. */
  async function exchange(pieces) {
    const socket = net.connect({ host, port: (await startServer()).port, noDelay: true });
    const received = buffer(socket);
    await once(socket, 'connect');
    for (const piece of pieces) await idle().then(() => socket.write(piece));
    socket.end();
    const answer = await received;
    const end = answer.indexOf('\r\n\r\n') + 4;
    return { head: `${answer.subarray(0, end)}`, rest: answer.subarray(end) };
  }

  test.each([1, 1000])('takes a frame right behind the request, in pieces of %d bytes', async (size) => {
    const bytes = Buffer.concat([Buffer.from(REQUEST), Buffer.from('8182010203046967', 'hex')]);
    const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, (at + 1) * size),
    );
    const { head, rest } = await exchange(pieces);
    expect(head).toMatch(/^HTTP\/1.1 101 [^]*Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK\+xOo=\r\n/);
    expect(rest.toString('latin1')).toBe('\x81\x02he');
  });

  test.each([
    ['GET', 'POST', 400],
    ['GET', '\ufeffGET', 400],
    ['Host: a:1\r\n', '', 400],
    [', Upgrade', '', 426],
    ['Upgrade: WebSocket', 'Upgrade: h2c', 426],
    ['dGhl', '', 426],
    ['Version: 13', 'Version: 8', 426],
    ['keep-alive, Upgrade', 'Upgrade\r\nConnection: keep-alive', 101],
  ])('answers a request in which %j is %j with %d', async (from, to, status) => {
    expect((await exchange([REQUEST.replace(from, to)])).head).toMatch(`HTTP/1.1 ${status} `);
  });

  test('answers headers without an end with 431', async () => {
    expect((await exchange([`GET / HTTP/1.1\r\n${'a: b\r\n'.repeat(2000)}`])).head).toMatch('HTTP/1.1 431 ');
  });

  test('says that an empty ping is fragmented, not that it is long', async () => {
    expect(`${(await exchange([REQUEST, Buffer.of(0x09, 0x80)])).rest}`).toMatch('A control frame is fragmented');
  });

  test.each([
    ['a reserved bit', 'c180 00000000', 1002],
    ['an unknown opcode', '8380 00000000', 1002],
    ['an unknown control frame', '8b80 00000000', 1002],
    ['a continuation of nothing', '8080 00000000', 1002],
    ['a message inside a message', '0180 00000000 8180 00000000', 1002],
    ['a fragmented ping', '0980 00000000', 1002],
    ['a long ping', '89fe', 1002],
    ['a length of 2 ** 64 - 1, before its bytes', '82ff ffffffffffffffff', 1009],
    ['half a status', '8881 00000000 03', 1002],
    ['the status 1005', '8882 00000000 03ed', 1002],
    ['a reason that is not UTF-8', '8883 00000000 03e8ff', 1007],
  ])('closes after %s', async (_, frames, status) => {
    const { rest } = await exchange([REQUEST, Buffer.from(frames.replaceAll(' ', ''), 'hex')]);
    expect([rest[0], rest[1], rest.readUInt16BE(2)]).toEqual([0x88, rest.length - 2, status]);
  });

  test.each([
    ['half a request', REQUEST.slice(0, 30), 'ERR_UNEXPECTED_END'],
    ['half a frame', Buffer.from(`${REQUEST}\x82\x85`, 'latin1'), 'ERR_UNEXPECTED_END'],
  ])('reports %s, and serves the next client', async (_, bytes, code) => {
    const { server, port } = await startServer();
    net
      .connect({ host, port })
      .on('error', () => {})
      .end(bytes)
      .resume();
    expect((await once(server, 'connectionError'))[0].code).toBe(code);
    await openClient(`ws://${host}:${port}`);
  });
});
