import type { Socket } from 'node:net';
import type { Server, TlsOptions, TLSSocket } from 'node:tls';
import { toDictionary } from '../../../src/internal.js';
import { type CommonConnectionOptions, limitsOf } from '../net/options.js';
import { checkHandler, type ConnectionHandler, serve } from '../net/server.js';
import { connectionOf, SocketConnection } from '../net/socket-connection.js';
import { acceptWithoutTls, secureContextOf } from '../net/socket-internals.js';
import { isBun } from '../shared/runtime.js';
import { tlsServer } from './handshake.js';
import { type CloseNotifyOptions, secureConnection } from './secure-connection.js';
import { startTls } from './start-tls.js';

type TlsServerOptions = TlsOptions & CommonConnectionOptions & CloseNotifyOptions;

/** Bun's TLS can tell a missing `close_notify` from an end only when it runs over streams. */
function acceptOverStreams(server: Server, options: TlsServerOptions, handler: ConnectionHandler<TLSSocket>): void {
  const limits = limitsOf(options);
  acceptWithoutTls(server);
  server.on('connection', (raw: Socket) => {
    raw.allowHalfOpen = true;
    const plain = new SocketConnection(raw, { limits }).connection;
    startTls(plain, { ...options, isServer: true, secureContext: secureContextOf(server) }).then(
      ({ readable, socket }) => {
        server.emit('secureConnection', socket);
        serve(server, connectionOf(readable) as SocketConnection<TLSSocket>, handler);
      },
      (error) => server.emit('tlsClientError', error, raw),
    );
  });
}

/**
 * Creates a `tls.Server` whose connections are web streams. A failed handshake is emitted as `'tlsClientError'` and as
 * `'connectionError'`.
 * @param options Those of `tls.createServer`, with `allowHalfOpen` true by default, the linger times and
 * `requireCloseNotify`.
 * @throws Node's error for a bad key or certificate, and a TypeError if the handler is not a function.
 * @example
 * ```js
 * import { readFileSync } from 'node:fs';
 *
 * const identity = { key: readFileSync('key.pem'), cert: readFileSync('cert.pem') };
 * createTlsServer(identity, ({ readable, writable }) => readable.pipeTo(writable)).listen(7443, '127.0.0.1');
 * ```
 */
export function createTlsServer(options: TlsServerOptions, onConnection: ConnectionHandler<TLSSocket>): Server {
  const checked = toDictionary(options, 'The options');
  checkHandler(onConnection);
  const secureOptions = { limits: limitsOf(checked), requireCloseNotify: checked.requireCloseNotify };
  const server = tlsServer(checked);
  if (isBun && checked.requireCloseNotify) {
    acceptOverStreams(server, checked, onConnection);
  } else {
    server.on('secureConnection', (socket) => {
      secureConnection(socket, secureOptions).then((secured) => serve(server, secured, onConnection));
    });
  }
  return server.on('tlsClientError', (error, socket) => {
    // Node leaves the socket open after a handshake that timed out.
    socket.destroy();
    server.emit('connectionError', error, socket);
  });
}
