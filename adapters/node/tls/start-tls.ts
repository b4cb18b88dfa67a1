import { Socket, type TcpNetConnectOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions, TlsOptions, TLSSocket } from 'node:tls';
import { toDictionary } from '../../../src/internal.js';
import type { Connection } from '../net/connection.js';
import { closedFirst, establish } from '../net/establish.js';
import { type CommonConnectionOptions, limitsOf, liveSignal } from '../net/options.js';
import { connectionOf, type SocketConnection, type SocketConnectionOptions } from '../net/socket-connection.js';
import { delegateToSocket, useSecureContext } from '../net/socket-internals.js';
import type { StreamPair } from '../shared/arguments.js';
import { isNode } from '../shared/runtime.js';
import { checkClientOptions, tlsClient, type TlsClientOptions, tlsServer } from './handshake.js';
import { loadTls } from './load-tls.js';
import { type CloseNotifyOptions, secureConnection } from './secure-connection.js';
import { destroyTogether, destroyTransport, openTransport, paceWrites } from './transport.js';

interface ClientOptions extends Omit<ConnectionOptions, 'socket' | 'port' | 'path'>, TlsClientOptions {
  /** Leave it out, or false, to be the client of the handshake. */
  isServer?: false;
  /** Whether the writable side stays open after the server's end. It is true by default. */
  allowHalfOpen?: boolean;
}

interface ServerOptions extends TlsOptions, CloseNotifyOptions {
  /** True to be the server of the handshake. */
  isServer: true;
}

/** The options of `tls.connect` or, with `isServer`, of `tls.createServer`. */
export type StartTlsOptions = (ClientOptions | ServerOptions) &
  CommonConnectionOptions & {
    /** Aborts the handshake, or later the connection. */
    signal?: AbortSignal;
  };

type Settings = SocketConnectionOptions & CloseNotifyOptions;
type Secured = Promise<SocketConnection<TLSSocket>>;

/** Makes the connection once the handshake is done. */
function secureOver(transport: Duplex, socket: TLSSocket, settings: Settings): Secured {
  const secured = secureConnection(socket, { ...settings, transport });
  destroyTogether(socket, transport, settings.limits.lingerTimeout);
  if (!isNode) paceWrites(socket, transport);
  if (settings.parent) delegateToSocket(socket, settings.parent.connection.socket);
  return secured;
}

/** Locks the pair and runs a handshake over it. If that fails, the streams are cancelled and aborted. */
async function withTransport(pair: StreamPair, handshake: (transport: Duplex) => Secured): Secured {
  const transport = openTransport(pair);
  try {
    return await handshake(transport);
  } catch (error) {
    destroyTransport(transport, error as Error);
    throw error;
  }
}

function startServer(pair: StreamPair, options: ServerOptions, settings: Settings): Secured {
  // A bare `tls.TLSSocket` would not check a client's certificate. A server does, and need not listen for that.
  const server = tlsServer(options);
  if (options.secureContext) useSecureContext(server, options.secureContext);
  return withTransport(pair, (transport) => {
    // The servers of Deno and Bun do not report this.
    const hangUp = (): void => void transport.destroy(closedFirst());
    transport.on('end', hangUp);
    server.on('secureConnection', (socket) => transport.removeListener('end', hangUp).emit('secure', socket));
    // By then Node may have destroyed the transport, without the error.
    server.on('tlsClientError', (error) => transport.emit('error', error));
    server.emit('connection', transport);
    return establish(transport, 'secure', settings.signal, (socket) => secureOver(transport, socket, settings));
  });
}

function startClient(pair: StreamPair, options: ClientOptions, settings: Settings): Secured {
  checkClientOptions(options);
  // Node checks these only once it has wrapped the transport, and then crashes when the transport is destroyed.
  const { highWaterMark, keepAliveInitialDelay } = options as TcpNetConnectOpts & CommonConnectionOptions;
  new Socket({ highWaterMark, keepAliveInitialDelay } as object).destroy();
  const tls = loadTls();
  // A bad key is found before the streams are locked.
  const secureContext = options.secureContext ?? tls.createSecureContext({ ciphers: tls.DEFAULT_CIPHERS, ...options });
  const host = options.host ?? settings.parent?.host;
  return withTransport(pair, (transport) => {
    const socket = tlsClient({ ...options, host, secureContext, socket: transport });
    socket.allowHalfOpen = options.allowHalfOpen ?? true;
    destroyTogether(socket, transport, settings.limits.lingerTimeout);
    const onSecure = (): Secured => secureOver(transport, socket, { ...settings, host });
    return establish(socket, 'secureConnect', settings.signal, onSecure);
  });
}

/**
 * Runs TLS over two streams, which it locks, and which end with the new connection. A client verifies the server's
 * certificate, and that it is for `servername`, for `host`, or else for the host that the pair's connection has dialled.
 * @param pair A connection, or any other readable and writable stream of bytes.
 * @returns A promise for the secure connection. It rejects with Node's error if the handshake fails.
 * @example
 * ```js
 * const plain = await connect({ host: 'localhost', port: 5432 });
 * // Agree on TLS in plain text here, and then release the reader and the writer.
 * const secure = await startTls(plain);
 * await secure.close();
 * ```
 */
export async function startTls(pair: StreamPair, options?: StartTlsOptions): Promise<Connection<TLSSocket>> {
  const { signal, ...rest } = toDictionary(options as StartTlsOptions, 'The options') as StartTlsOptions;
  const parent = connectionOf(pair?.readable);
  const settings = {
    limits: limitsOf(rest, parent?.limits),
    signal: liveSignal(signal),
    requireCloseNotify: rest.requireCloseNotify,
    parent,
  };
  const secured = await (rest.isServer ? startServer(pair, rest, settings) : startClient(pair, rest, settings));
  return secured.connection;
}
