// Servers, connected pairs and data for the tests of sockets. All is on loopback, and is closed when its test ends.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TransformStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, createTlsServer, startTls } from 'byob-streams/node';
import { expect, onTestFinished, vi } from 'vitest';
import { makeCertificate } from '../support/certificates.js';
import { socketPath } from '../support/paths.js';
import { gate, idle } from '../support/probes.js';

export const { deno, bun } = process.versions;
export const isNode = !deno && !bun;
export const host = '127.0.0.1';
export const identity = makeCertificate();
export const trust = { host, ca: identity.cert };
export const KiB = 1024;
export const MiB = 1024 * KiB;

/** A `lookup` that asks no resolver. */
export const toLoopback = (name, { all }, done) =>
  all ? done(null, [{ address: host, family: 4 }]) : done(null, host, 4);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const until = (condition) =>
  vi.waitFor(() => expect(condition()).toBeTruthy(), { timeout: 10_000, interval: 5 });
export const closed = (socket) => until(() => socket.destroyed);
/** Resolves to the reason of a promise that must reject. */
export const reasonOf = (promise) =>
  promise.then(
    () => expect.unreachable('The promise was fulfilled'),
    (reason) => reason,
  );

/** Random bytes in memory of their own. */
export const payload = (length) => new Uint8Array(randomBytes(length));

/** `toEqual` is too slow for megabytes. */
export function expectBytes(actual, expected) {
  expect(actual.length).toBe(expected.length);
  expect(Buffer.compare(actual, expected), 'the order of the bytes against those expected').toBe(0);
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** What this process's descriptors stand for, such as a path or 'socket:[17]'. Linux only. */
export function descriptors() {
  return readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      return [readlinkSync(`/proc/self/fd/${fd}`)];
    } catch {
      // The listing's own descriptor is closed by now.
      return [];
    }
  });
}

function openSockets() {
  const sockets = descriptors().filter((name) => name.startsWith('socket:'));
  // Deno opens a pair of Unix sockets for itself, at a time of its own choosing.
  const ignored = deno ? readFileSync('/proc/self/net/unix', 'utf8').split(/\s+/) : [];
  return sockets.filter((name) => !ignored.includes(/\d+/.exec(name)[0]));
}

/** Returns a function that waits until every socket opened from now on has closed. Only Linux can tell. */
export function watchSockets() {
  const list = process.platform === 'linux' ? openSockets : () => [];
  const before = new Set(list());
  return () =>
    vi.waitFor(() => expect(list().filter((name) => !before.has(name))).toEqual([]), { timeout: 10_000, interval: 5 });
}

/** Has a socket or a connection destroyed when the test ends. */
export function owned(end) {
  onTestFinished(() => void (end.socket?.destroy ? end.socket : end).destroy());
  return end;
}

/** Resolves to the options that reach `server`. */
export async function listen(server, address = { port: 0, host }) {
  const sockets = new Set();
  const note = (socket) => sockets.add(socket.on('close', () => sockets.delete(socket)));
  server.on('connection', note).on('secureConnection', note);
  onTestFinished(() => {
    // This may run inside a handshake's callback. Node crashes there if a TLS socket is destroyed after the one under it.
    for (const socket of [...sockets].reverse()) socket.destroy();
    if (server.listening) server.close();
  });
  await once(server.listen(address), 'listening');
  return address.path ? address : { host, port: server.address().port };
}

/** Resolves to both ends of one connection. Its server has stopped listening. */
export async function bothEnds(makeServer, open, address) {
  const accepted = gate();
  const server = makeServer(accepted.resolve);
  const client = owned(await open(await listen(server, address)));
  const ends = [client, await accepted.promise];
  server.close();
  return ends;
}

const ignoreErrors = (socket) => socket.on('error', () => {});
const halfOpen = { allowHalfOpen: true };

/** A connection of ours, and a plain socket as its peer. */
export const withPlainPeer = (options) =>
  bothEnds(
    (accept) => net.createServer(halfOpen, (socket) => accept(ignoreErrors(socket))),
    (address) => connect({ ...address, ...options }),
  );

export async function plainClient(address) {
  const socket = owned(ignoreErrors(net.connect({ ...address, ...halfOpen })));
  await once(socket, 'connect');
  return socket;
}

/** Two pairs of streams, each of which reads what the other writes. */
export function memoryPairs(Transform = TransformStream) {
  const [up, down] = [0, 1].map(() => new Transform(undefined, undefined, { highWaterMark: 1 }));
  return [
    { readable: down.readable, writable: up.writable },
    { readable: up.readable, writable: down.writable },
  ];
}

/** Passes a connection to `use` as soon as it is there. */
const first = (use) => (connection) => (use?.(connection), connection);

export async function secure([client, server], options, use) {
  const ends = await Promise.all([
    startTls(client, { ...trust, ...options }).then(first(use)),
    startTls(server, { isServer: true, ...identity }),
  ]);
  return ends.map(owned);
}

/** As on a Node whose internals have changed: the accepted socket cannot be given `onread`. */
function withoutOnread(server, event) {
  return server.prependListener(event, (socket) => {
    if (isNode) socket._handle.useUserBuffer = undefined;
  });
}

const overTcp = (options, use, adjust = (server) => server) =>
  bothEnds(
    (accept) => adjust(createServer(accept), 'connection'),
    (address) => connect({ ...address, ...options }).then(first(use)),
  );

const overTls = (options, use, adjust = (server) => server) =>
  bothEnds(
    (accept) => adjust(createTlsServer(identity, accept), 'secureConnection'),
    (address) => connectTls({ ...address, ...trust, ...options }).then(first(use)),
  );

/** Each resolves to the client's and the server's connection. `options` and `use` are for the client's. */
export const transports = {
  TCP: overTcp,
  'TCP without onread': (options, use) => overTcp(options, use, withoutOnread),
  IPC: (options, use) =>
    bothEnds(createServer, (address) => connect({ ...address, ...options }).then(first(use)), {
      path: socketPath(temporaryFolder()),
    }),
  TLS: overTls,
  'TLS 1.2': (options, use) => overTls({ ...options, maxVersion: 'TLSv1.2' }, use),
  'TLS without onread': (options, use) => overTls(options, use, withoutOnread),
  'startTls over TCP': async (options, use) => secure(await overTcp(), options, use),
  'startTls over TLS': async (options, use) => secure(await overTls(), options, use),
  'startTls in memory': (options, use) => secure(memoryPairs(), options, use),
};

/** Whether each side of a transport can end alone. A named pipe of Windows cannot. */
export const canHalfClose = (name) => name !== 'IPC' || process.platform !== 'win32';

/** Each returns a function that resolves to the next bytes, at most `size()` if it can choose, or to null at the end. */
export const readModes = {
  'read()'(stream) {
    const reader = stream.getReader();
    return { reader, next: async () => (await reader.read()).value ?? null };
  },
  'read(view)'(stream, size) {
    const reader = stream.getReader({ mode: 'byob' });
    const next = async () => {
      const { done, value } = await reader.read(new Uint8Array(size()));
      return done ? null : value;
    };
    return { reader, next };
  },
  readInto(stream, size) {
    const reader = new ByteReader(stream);
    const next = async () => {
      const view = new Uint8Array(size());
      const count = await reader.readInto(view);
      return count === 0 ? null : view.subarray(0, count);
    };
    return { reader, next };
  },
  tryReadInto(stream, size) {
    const reader = new ByteReader(stream);
    const next = async () => {
      if (!(await reader.ready())) return null;
      const view = new Uint8Array(size());
      return view.subarray(0, reader.tryReadInto(view));
    };
    return { reader, next };
  },
};

/** Reads until the stream ends or fails. Resolves to `{ bytes }` or `{ bytes, error }`. */
export async function receive(stream, { mode = 'readInto', size = 64 * KiB, pause } = {}) {
  const { next } = readModes[mode](stream, () => size);
  const chunks = [];
  try {
    for (let chunk; (chunk = await next()) !== null;) {
      chunks.push(chunk);
      await pause?.();
    }
    return { bytes: Buffer.concat(chunks) };
  } catch (error) {
    return { bytes: Buffer.concat(chunks), error };
  }
}

/** Reads to a clean end. */
export async function receiveAll(stream, options) {
  const result = await receive(stream, options);
  if ('error' in result) throw result.error;
  return result.bytes;
}

export const receiveText = async (stream) => `${await receiveAll(stream)}`;

/** Writes the chunks, and closes the stream. */
export async function send(stream, ...chunks) {
  const writer = stream.getWriter();
  await Promise.all([...chunks.map((chunk) => writer.write(chunk)), writer.close()]);
}

/** Writes until a write waits for a reader. Resolves to that write, and to the `total` of bytes with it. */
export async function jam(writer) {
  const chunk = new Uint8Array(MiB);
  for (let total = MiB; total < 64 * MiB; total += MiB) {
    const written = writer.write(chunk);
    if (
      await Promise.race([
        written,
        sleep(60)
          .then(idle)
          .then(() => true),
      ])
    )
      return { written, total };
  }
  expect.unreachable('More was written than a kernel holds for a connection');
}

export const echo = ({ readable, writable }) => readable.pipeTo(writable);

/** Sends `text` to an echo server, and resolves to all that comes back. */
export async function ask(connection, text) {
  return (await Promise.all([receiveText(connection.readable), send(connection.writable, text)]))[0];
}
