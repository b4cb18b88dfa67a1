import type { Duplex } from 'node:stream';
import tls, { type ConnectionOptions, type TlsOptions, type TLSSocket } from 'node:tls';
import { toDictionary } from '../../../src/internal.js';
import type { StreamPair } from '../shared/arguments.js';
import { tlsClient } from '../net/connect.js';
import type { Connection } from '../net/connection.js';
import { closedFirst, establish, liveSignal } from '../net/establish.js';
import { type CloseNotifyOptions, secureConnection } from './secure.js';
import { tlsServer } from '../net/server.js';
import { isNode } from '../net/socket-internals.js';
import { destroyTogether, openTransport, paceWrites } from './transport.js';

/** The options of `tls.connect` or, with `isServer`, of `tls.createServer`. `signal` holds for the connection's life. */
export type StartTlsOptions = { signal?: AbortSignal } & CloseNotifyOptions &
  (({ isServer?: false } & Omit<ConnectionOptions, 'socket' | 'port' | 'path'>) | ({ isServer: true } & TlsOptions));

/**
 * Runs TLS over two streams, which it locks, and which end with the new connection. A client verifies the server's
 * certificate, and that it is for `servername` or `host`.
 */
export async function startTls(pair: StreamPair, options?: StartTlsOptions): Promise<Connection<TLSSocket>> {
  const { signal: given, ...rest } = toDictionary(options as StartTlsOptions, 'The options') as StartTlsOptions;
  const signal = liveSignal(given);
  const link = (socket: TLSSocket, transport: Duplex): Promise<Connection<TLSSocket>> => {
    const { isServer, requireCloseNotify } = rest;
    const connection = secureConnection(socket, { isServer, requireCloseNotify, signal, transport });
    destroyTogether(socket, transport);
    if (!isNode) paceWrites(socket, transport);
    return connection;
  };

  if (rest.isServer) {
    // Only a server checks a client's certificate, and it need not listen for that.
    const server = tlsServer(rest, (socket) => transport.removeListener('end', hangUp).emit('secure', socket));
    const transport = openTransport(pair);
    // The servers of Deno and Bun do not report this.
    const hangUp = (): void => void transport.destroy(closedFirst());
    transport.on('end', hangUp);
    const secured = establish(transport, 'secure', signal, (socket) => link(socket, transport));
    server.on('tlsClientError', (error) => transport.destroy(error)).emit('connection', transport);
    return secured;
  }

  // Bad keys are found before the streams are locked.
  const secureContext = rest.secureContext ?? tls.createSecureContext(rest);
  const transport = openTransport(pair);
  try {
    const socket = tlsClient({ ...rest, secureContext, socket: transport });
    socket.allowHalfOpen = true;
    destroyTogether(socket, transport);
    if (rest.timeout) socket.setTimeout(rest.timeout);
    return await establish(socket, 'secureConnect', signal, () => link(socket, transport));
  } catch (error) {
    transport.destroy(error as Error);
    throw error;
  }
}
