import type { Duplex } from 'node:stream';
import tls, { type ConnectionOptions, type TlsOptions, type TLSSocket } from 'node:tls';
import { toDictionary } from '../../src/api/webidl.js';
import { noop } from '../../src/base/intrinsics.js';
import type { StreamPair } from './arguments.js';
import { tlsClient } from './connect.js';
import { type Connection, Link } from './connection.js';
import { prematureClose } from './errors.js';
import { establish, liveSignal } from './establish.js';
import { tlsServer } from './server.js';
import { duplexFor } from './to-duplex.js';

/** The options of `tls.connect` or, with `isServer`, of `tls.createServer`. `signal` holds for the connection's life. */
export type StartTlsOptions = { signal?: AbortSignal } & (
  ({ isServer?: false } & Omit<ConnectionOptions, 'socket' | 'port' | 'path'>) | ({ isServer: true } & TlsOptions)
);

/** Node takes the transport's end for the end of TLS, which only the peer's `close_notify` is. */
function failIfCutShort(socket: TLSSocket, transport: Duplex): void {
  const { push } = socket;
  let notified = false;
  socket.push = (chunk, encoding) => {
    notified ||= chunk === null;
    return push.call(socket, chunk, encoding);
  };
  transport.prependListener('end', () => {
    if (!notified) socket.destroy(prematureClose('the TLS peer ended without close_notify'));
  });
}

function link(socket: TLSSocket, transport: Duplex, signal: AbortSignal | undefined): Connection<TLSSocket> {
  const { connection } = new Link(socket, signal);
  failIfCutShort(socket, transport);
  // Node would destroy the transport without the reason.
  const { _destroy: destroy } = socket;
  socket._destroy = (error, done) => {
    transport.destroy(error ?? undefined);
    destroy.call(socket, error, done);
  };
  return connection;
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

  if (rest.isServer) {
    // Only a server checks a client's certificate, and it need not listen for that.
    const server = tlsServer(rest, (socket) => transport.emit('secure', socket));
    const transport = open();
    const secured = establish(transport, 'secure', signal, (socket) => link(socket, transport, signal));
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
    return await establish(socket, 'secureConnect', signal, () => link(socket, transport, signal));
  } catch (error) {
    transport.destroy(error as Error);
    throw error;
  }
}
