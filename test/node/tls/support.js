// Each way to open or accept a TLS connection, and a relay that can tamper with one.
import net from 'node:net';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, createTlsServer, startTls } from 'byob-streams/node';
import { expect } from 'vitest';
import { makeCertificate } from '../../support/certificates.js';
import { host, identity, listen, owned, plainClient, receiveText, toLoopback } from '../socket-support.js';

export const stranger = makeCertificate({ names: ['other.invalid'] });

export const clients = {
  connectTls: async (options) => owned(await connectTls({ lookup: toLoopback, ...options })),
  startTls: async (options) => owned(await startTls(await connect({ host, port: options.port }), options)),
};

export const servers = {
  createTlsServer,
  startTls: (options, handler) =>
    createServer(async (plain) => handler(await startTls(plain, { ...options, isServer: true }))),
};

/** Answers one line in capitals, and closes. */
export async function shout(connection) {
  const line = await new ByteReader(connection.readable).readLine();
  await connection.writable.getWriter().write(line.toUpperCase());
  await connection.close();
}

export async function expectShout(connection) {
  await connection.writable.getWriter().write('hello\n');
  expect(await receiveText(connection.readable)).toBe('HELLO');
  await connection.close();
}

export const quietly = (server) => server.on('connectionError', () => {});
export const shouter = (options) => listen(quietly(createTlsServer({ ...identity, ...options }, shout)));

/** A server that passes its one client on to `address`. `forward(client, upstream)` sends the client the answers. */
export function relay(address, forward) {
  return listen(
    net.createServer({ allowHalfOpen: true }, async (client) => {
      const upstream = await plainClient(address);
      client.on('error', () => {}).pipe(upstream);
      forward(client, upstream);
    }),
  );
}
