import { type Duplex, finished } from 'node:stream';
import { clearTimeout, setTimeout } from 'node:timers';
import tls, { type ConnectionOptions, type TlsOptions, type TLSSocket } from 'node:tls';
import { toDictionary } from '../../src/api/webidl.js';
import { noop } from '../../src/base/intrinsics.js';
import type { StreamPair } from './arguments.js';
import { tlsClient } from './connect.js';
import { type Connection, LINGER_MS } from './connection.js';
import { prematureClose } from './errors.js';
import { establish, liveSignal } from './establish.js';
import { type CloseNotifyOptions, secureConnection } from './secure.js';
import { tlsServer } from './server.js';
import { duplexFor } from './to-duplex.js';

/** The options of `tls.connect` or, with `isServer`, of `tls.createServer`. `signal` holds for the connection's life. */
export type StartTlsOptions = { signal?: AbortSignal } & CloseNotifyOptions &
  (({ isServer?: false } & Omit<ConnectionOptions, 'socket' | 'port' | 'path'>) | ({ isServer: true } & TlsOptions));

/** Calls `done` at the transport's end, or when it has had time enough. */
function awaitEnd(transport: Duplex, done: () => void): void {
  const stop = (): void => {
    clearTimeout(timer);
    stopWatching();
    done();
  };
  const timer = setTimeout(stop, LINGER_MS);
  const stopWatching = finished(transport.resume(), { writable: false }, stop);
}

/** Has the transport end with the socket. Node would destroy it without the reason, and before the peer is done. */
function tie(socket: TLSSocket, transport: Duplex): void {
  const { _destroy: destroy } = socket;
  socket._destroy = (error, done) => {
    const finish = (): void => {
      transport.destroy(error ?? prematureClose('the TLS connection over it was closed'));
      destroy.call(socket, error, done);
    };
    if (!error && socket.readableEnded && socket.writableFinished) awaitEnd(transport, finish);
    else finish();
  };
}

/**
 * Runs TLS over two streams, which it locks, and which end with the new connection. A client verifies the server's
 * certificate, and that it is for `servername` or `host`.
 */
export async function startTls(pair: StreamPair, options?: StartTlsOptions): Promise<Connection<TLSSocket>> {
  const { signal: given, ...rest } = toDictionary(options as StartTlsOptions, 'The options') as StartTlsOptions;
  const signal = liveSignal(given);
  // Its 'close' would destroy the TLS socket while that still holds bytes.
  const open = (): Duplex => duplexFor(pair, { autoDestroy: false }, 'start TLS').on('error', noop);
  const link = (socket: TLSSocket, transport: Duplex): Connection<TLSSocket> => {
    const { isServer, requireCloseNotify } = rest;
    const connection = secureConnection(socket, { isServer, requireCloseNotify, signal, transport });
    tie(socket, transport);
    return connection;
  };

  if (rest.isServer) {
    // Only a server checks a client's certificate, and it need not listen for that.
    const server = tlsServer(rest, (socket) => transport.emit('secure', socket));
    const transport = open();
    const secured = establish(transport, 'secure', signal, (socket) => link(socket, transport));
    server.on('tlsClientError', (error) => transport.destroy(error)).emit('connection', transport);
    return secured;
  }

  // Bad keys are found before the streams are locked.
  const secureContext = rest.secureContext ?? tls.createSecureContext(rest);
  const transport = open();
  try {
    const socket = tlsClient({ ...rest, secureContext, socket: transport });
    socket.allowHalfOpen = true;
    socket.prependOnceListener('error', (error) => transport.destroy(error));
    if (rest.timeout) socket.setTimeout(rest.timeout);
    return await establish(socket, 'secureConnect', signal, () => link(socket, transport));
  } catch (error) {
    transport.destroy(error as Error);
    throw error;
  }
}
