import net, { type Server, type ServerOpts, type Socket } from 'node:net';
import process from 'node:process';
import tls, { type TlsOptions, type TLSSocket } from 'node:tls';
import { inspect } from 'node:util';
import { mustBe, toDictionary } from '../../../src/internal.js';
import { type Connection, SocketConnection } from './connection.js';
import { type CloseNotifyOptions, secureConnection } from '../tls/secure.js';

/**
 * Serves one connection, which stays open after it returns. If it throws or rejects, the connection is reset and the
 * server emits `'connectionError'` with the error and the socket. Without a listener, that is a process warning.
 */
export type ConnectionHandler<S extends Socket = Socket> = (connection: Connection<S>) => unknown;

function checkHandler(handler: unknown): void {
  if (typeof handler !== 'function') throw mustBe('The connection handler', 'a function', handler);
}

function serve<S extends Socket>(server: Server, connection: Connection<S>, handler: ConnectionHandler<S>): void {
  const { socket } = connection;
  const fail = (error: unknown): void => {
    socket.destroy((error || undefined) as Error | undefined);
    if (server.listenerCount('connectionError') > 0) {
      process.nextTick(() => server.emit('connectionError', error, socket));
    } else {
      process.emitWarning("A connection handler failed. Listen to the server's 'connectionError' to handle this.", {
        detail: inspect(error),
      });
    }
  };
  try {
    Promise.resolve(handler(connection)).catch(fail);
  } catch (error) {
    fail(error);
  }
}

/** Makes a `net.Server` whose connections are web streams. `allowHalfOpen` is true by default. */
export function createServer(onConnection: ConnectionHandler): Server;
export function createServer(options: ServerOpts | undefined, onConnection: ConnectionHandler): Server;
export function createServer(options?: ServerOpts | ConnectionHandler, onConnection?: ConnectionHandler): Server {
  if (typeof options === 'function') return createServer(undefined, options);
  const { allowHalfOpen = true } = toDictionary(options, 'The options');
  checkHandler(onConnection);
  const server: Server = net.createServer({ ...options, allowHalfOpen }, (socket) =>
    serve(server, new SocketConnection(socket).connection, onConnection!),
  );
  return server;
}

/** Makes a `tls.Server` whose sockets become half-open only after the handshake: one that ends before it is useless. */
export function tlsServer(options: TlsOptions, onSecure: (socket: TLSSocket) => void): tls.Server {
  return tls.createServer({ ...options, allowHalfOpen: false }, (socket) => {
    socket.allowHalfOpen = options.allowHalfOpen ?? true;
    onSecure(socket);
  });
}

/** The same for TLS. A failed handshake is emitted as `'tlsClientError'` and as `'connectionError'`. */
export function createTlsServer(
  options: TlsOptions & CloseNotifyOptions,
  onConnection: ConnectionHandler<TLSSocket>,
): tls.Server {
  const checked = toDictionary(options, 'The options');
  checkHandler(onConnection);
  const secure = { isServer: true, requireCloseNotify: checked.requireCloseNotify };
  const server: tls.Server = tlsServer(checked, (socket) =>
    secureConnection(socket, secure).then((connection) => serve(server, connection, onConnection)),
  );
  return server.on('tlsClientError', (error, socket) => {
    // Node leaves it open after a handshake that timed out.
    socket.destroy();
    server.emit('connectionError', error, socket);
  });
}
