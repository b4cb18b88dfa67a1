// `connect`, and our connections against plain Node sockets.
import { getEventListeners, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import tls from 'node:tls';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, fromFile } from 'byob-streams/node';
import { describe, expect, test, vi } from 'vitest';
import { socketPath } from '../../support/paths.js';
import {
  ask,
  bothEnds,
  canHalfClose,
  closed,
  echo,
  expectBytes,
  host,
  identity,
  isNode,
  jam,
  KiB,
  listen,
  MiB,
  owned,
  payload,
  reasonOf,
  receive,
  receiveAll,
  receiveText,
  send,
  sleep,
  temporaryFolder,
  toLoopback,
  transports,
  trust,
  until,
  watchSockets,
  withPlainPeer,
} from '../socket-support.js';

describe.each([
  ['connect', connect],
  ['connectTls', connectTls],
])('%s', (_, open) => {
  test('rejects when refused, and leaks nothing', async () => {
    // A port that we hold, but on which nobody listens.
    const [holder] = await withPlainPeer();
    const allClosed = watchSockets();
    const { signal } = new AbortController();
    expect((await reasonOf(open({ host, port: holder.socket.localPort, signal }))).code).toBe('ECONNREFUSED');
    expect((await reasonOf(open({ path: socketPath(temporaryFolder()), signal }))).code).toBe('ENOENT');
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await allClosed();
  });

  test('rejects with the error of a failed lookup', async () => {
    const failure = Object.assign(new Error('Unknown name'), { code: 'ENOTFOUND' });
    const lookup = (name, options, done) => setImmediate(done, failure);
    expect(await reasonOf(open({ host: 'name.invalid', port: 1, lookup }))).toBe(failure);
  });

  test.each(['before', 'during'])('rejects if the signal aborts %s the call', async (when) => {
    const address = await listen(net.createServer((socket) => socket.on('error', () => {}).resume()));
    const allClosed = watchSockets();
    const stop = new AbortController();
    if (when === 'before') stop.abort('why');
    const opening = open({ ...address, signal: stop.signal });
    stop.abort('why');
    expect(await reasonOf(opening)).toMatchObject({ name: 'AbortError', code: 'ABORT_ERR', cause: 'why' });
    expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
    await allClosed();
  });

  test('rejects after `timeout`', async () => {
    const opening = open({ host: 'name.invalid', port: 1, lookup() {}, timeout: 20 });
    expect((await reasonOf(opening)).code).toBe('ETIMEDOUT');
  });

  test('rejects bad options', async () => {
    const address = await listen(net.createServer());
    await expect(open(address.port)).rejects.toThrow(/The options must be/);
    await expect(open({ ...address, signal: {} })).rejects.toThrow(/`signal` must be an AbortSignal/);
    await expect(open({ ...address, onread: {} })).rejects.toThrow(/Use a ByteReader/);
    await expect(open({ ...address, socket: {} })).rejects.toThrow(/use `startTls`/);
    expect((await reasonOf(open({ host, port: -1 }))).code).toBe('ERR_SOCKET_BAD_PORT');
    expect((await reasonOf(open())).code).toBe('ERR_MISSING_ARGS');
  });
});

test('connects by name', async () => {
  const { port } = await listen(createServer(echo));
  const connection = owned(await connect({ host: 'name.invalid', port, lookup: toLoopback, autoSelectFamily: true }));
  expect(await ask(connection, 'hello')).toBe('hello');
});

test('`timeout` only emits its event on an open connection', async () => {
  const [connection, peer] = await withPlainPeer();
  await once(connection.socket.setTimeout(10), 'timeout');
  peer.end('still here');
  expect(await receiveText(connection.readable)).toBe('still here');
});

test('with allowHalfOpen off, the end of the peer ends the writable side', async () => {
  const [connection, peer] = await withPlainPeer({ allowHalfOpen: false });
  peer.resume().end('bye');
  expect(await receiveText(connection.readable)).toBe('bye');
  await once(peer, 'close');
  expect(await reasonOf(connection.writable.getWriter().write('late'))).toBeInstanceOf(Error);
});

test('`readable` and `writable` are ignored, as Node documents', async () => {
  const address = await listen(createServer(echo));
  expect(await ask(owned(await connect({ ...address, readable: false, writable: false })), 'hello')).toBe('hello');
});

test.each([
  [undefined, 16 * KiB],
  [100, 100],
  [200 * KiB, 200 * KiB],
])('with `highWaterMark` %s, the socket is paused while %i bytes wait', async (highWaterMark, mark) => {
  const [{ readable, socket }, peer] = await withPlainPeer({ highWaterMark });
  peer.write(payload(mark - 1));
  await until(() => socket.bytesRead === mark - 1);
  expect(socket.isPaused()).toBe(false);
  peer.write('x');
  await until(() => socket.isPaused());
  await new ByteReader(readable).skip(1);
  expect(socket.isPaused()).toBe(false);
});

test('an encoding on the socket gives bytes or a clear error', async () => {
  const [connection, peer] = await withPlainPeer();
  connection.socket.setEncoding('utf8');
  peer.end('text');
  const { bytes, error } = await receive(connection.readable);
  if (isNode) expect([`${bytes}`, error]).toEqual(['text', undefined]);
  else expect(error.message).toMatch(/the socket was given an encoding/);
});

test('writes that queue up leave in one writev', async () => {
  const [client, server] = await transports.TCP();
  const writer = client.writable.getWriter();
  const { total } = await jam(writer);
  const [write, writev] = [vi.spyOn(client.socket, '_write'), vi.spyOn(client.socket, '_writev')];
  for (let index = 0; index < 100; index++) writer.write(`${index % 10}`);
  const [bytes] = await Promise.all([receiveAll(server.readable), writer.close()]);
  expect(`${bytes.subarray(total)}`).toBe('0123456789'.repeat(10));
  expect(writev).toHaveBeenCalledOnce();
  expect(write).not.toHaveBeenCalled();
});

test('close() gives up on a peer that never stops sending', async () => {
  const [connection, peer] = await withPlainPeer();
  const chunk = Buffer.alloc(KiB);
  const pour = (error) => error || setImmediate(() => peer.write(chunk, pour));
  pour();
  await new ByteReader(connection.readable).ready();
  await sleep(10);
  await connection.close();
  await closed(peer);
});

const plainPeers = {
  TCP: withPlainPeer,
  TLS: () =>
    bothEnds(
      (accept) => tls.createServer(identity, (socket) => accept(socket.on('error', () => {}))),
      (address) => connectTls({ ...address, ...trust }),
    ),
};

describe.each(Object.keys(plainPeers))('a plain %s peer that sends 64 KiB and destroys its socket', (name) => {
  test.each([0, 1, 10])('is heard to the last byte while we read slowly, and write after %i ms', async (delay) => {
    const [connection, peer] = await plainPeers[name]();
    const sent = payload(64 * KiB);
    const writer = connection.writable.getWriter();
    peer.write(sent, () => peer.destroy());
    const writing = reasonOf(
      (async () => {
        await closed(peer);
        for (;;) await sleep(delay).then(() => writer.write('anybody there?'));
      })(),
    );
    const reader = new ByteReader(connection.readable);
    const chunks = [];
    while (chunks.length < 16) chunks.push(await sleep(2).then(() => reader.readExactly(4 * KiB)));
    expectBytes(Buffer.concat(chunks), sent);
    expect(await writing).toBeInstanceOf(Error);
    // The peer's FIN is a clean end if it is read before a write fails. Either way, the answer stays the same.
    const outcome = () => reader.ready().catch((error) => error);
    const first = await outcome();
    expect(first).not.toBe(true);
    expect(await outcome()).toBe(first);
  });
});

describe('a reset', () => {
  test.each([1, 64 * KiB])('comes after the %i bytes before it, and no end follows', async (length) => {
    const [connection, peer] = await withPlainPeer();
    const sent = payload(length);
    peer.write(sent, () => peer.resetAndDestroy());
    const reader = new ByteReader(connection.readable);
    expectBytes(await reader.readExactly(length), sent);
    const error = await reasonOf(reader.ready());
    expect(error.code).toBe('ECONNRESET');
    expect(await reasonOf(reader.readInto(new Uint8Array(1)))).toBe(error);
    expect(await reasonOf(connection.writable.getWriter().closed)).toBe(error);
  });

  test('that a write finds first loses none of the bytes that the kernel holds', async () => {
    const [connection, peer] = await withPlainPeer({ highWaterMark: 1 });
    const sent = payload(32 * KiB);
    // With this mark, the first byte pauses the socket.
    peer.write(sent.subarray(0, 1));
    await until(() => connection.socket.isPaused());
    await new Promise((resolve) => peer.write(sent.subarray(1), resolve));
    await sleep(20);
    await once(peer.resetAndDestroy(), 'close');
    const writer = connection.writable.getWriter();
    await reasonOf(writer.write('x').then(() => writer.closed));
    const { bytes, error } = await receive(connection.readable);
    expectBytes(bytes, sent);
    expect(error.code).toMatch(/^(ECONNRESET|EPIPE)$/);
  });
});

describe.runIf(isNode)('on Node', () => {
  test.each(
    [
      ['TCP', false],
      ['IPC', false],
      ['TLS', false],
      ['startTls over TCP', false],
      ['TCP without onread', true],
      ['TLS without onread', true],
    ].filter(([name]) => canHalfClose(name)),
  )("%s: the server's socket makes chunks: %s", async (name, makesChunks) => {
    const [client, server] = await transports[name]();
    const seen = [false, false];
    [client, server].forEach(({ socket }, index) => socket.on('data', () => (seen[index] = true)));
    expect((await Promise.all([ask(client, 'hello'), echo(server)]))[0]).toBe('hello');
    expect(seen).toEqual([false, makesChunks]);
  });

  /** Counts the buffers behind the chunks that a socket is given. */
  function buffersWritten(socket) {
    const buffers = new Set();
    const { write } = socket;
    socket.write = (chunk, done) => (buffers.add(chunk.buffer), write.call(socket, chunk, done));
    return buffers;
  }

  test.each(['socket', 'file'])('a pipe from a %s to a socket reuses its buffers', async (from) => {
    const sent = payload(16 * MiB);
    const [near, far] = await transports.TCP();
    const buffers = buffersWritten(near.socket);
    let source, sending;
    if (from === 'file') {
      const path = join(temporaryFolder(), 'data');
      writeFileSync(path, sent);
      source = fromFile(path);
    } else {
      const [client, server] = await transports.TCP();
      sending = send(client.writable, sent);
      source = server.readable;
    }
    const [bytes] = await Promise.all([receiveAll(far.readable), source.pipeTo(near.writable), sending]);
    expectBytes(bytes, sent);
    // A file reads 16 blocks ahead. Without reuse there would be 256.
    const large = [...buffers].filter((buffer) => buffer.byteLength >= 4 * KiB);
    expect(large.length).toBeLessThan(from === 'file' ? 32 : 10);
  });
});
