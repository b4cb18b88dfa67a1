// How each side of a handshake is started, whether TLS runs over a socket or over streams.
import net from 'node:net';
import type { ConnectionOptions, Server, TlsOptions, TLSSocket } from 'node:tls';
import { mustBe, noop } from '../../../src/internal.js';
import { loadTls } from './load-tls.js';
import type { CloseNotifyOptions } from './secure-connection.js';

/** The options that a TLS client takes besides those of `tls.connect`. */
export interface TlsClientOptions extends CloseNotifyOptions {
  /**
   * Is called with the socket before the server has answered. Listen here for the events that come before the
   * connection is handed out: `'keylog'`, `'OCSPResponse'` and `'session'`.
   */
  beforeHandshake?: (socket: TLSSocket) => void;
}

/** Throws if a client's own options are bad. */
export function checkClientOptions({ beforeHandshake }: TlsClientOptions): void {
  if (beforeHandshake !== undefined && typeof beforeHandshake !== 'function') {
    throw mustBe('The option `beforeHandshake`', 'a function', beforeHandshake);
  }
}

/** Starts the client's side of a handshake over `options.socket`. It sends the host's name unless that is an address. */
export function tlsClient(options: ConnectionOptions & TlsClientOptions): TLSSocket {
  const { host, servername = host && net.isIP(host) === 0 ? host : undefined, timeout } = options;
  const socket = loadTls().connect({ ...options, servername });
  try {
    // Node ignores this option when it is given a socket.
    if (timeout) socket.setTimeout(timeout);
    options.beforeHandshake?.(socket);
  } catch (error) {
    socket.on('error', noop).destroy();
    throw error;
  }
  return socket;
}

/** Makes a `tls.Server` whose sockets become half-open only after the handshake: one that ends before it is useless. */
export function tlsServer(options: TlsOptions): Server {
  return loadTls().createServer({ ...options, allowHalfOpen: false }, (socket) => {
    socket.allowHalfOpen = options.allowHalfOpen ?? true;
  });
}
