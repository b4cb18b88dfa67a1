import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { type Connection, Link } from './connection.js';
import { prematureClose } from './errors.js';
import { hiddenReset, isNode, rawValve, watchRawEnd } from './socket-internals.js';
import type { EndCheck } from './socket-source.js';

export interface CloseNotifyOptions {
  /**
   * Whether a peer that ends without `close_notify` fails the connection, as one that an attacker has cut would. True
   * by default. Turn it off only for a protocol that tells by itself whether a message is complete.
   */
  requireCloseNotify?: boolean;
}

interface SecureOptions extends CloseNotifyOptions {
  isServer?: boolean;
  signal?: AbortSignal;
  /** What TLS runs over, unless that is a socket. */
  transport?: Readable;
}

/**
 * Node takes the transport's end for the end of TLS, which only the peer's `close_notify` is. It ignores whichever
 * comes second, so an end that finds the transport still open was a `close_notify`.
 */
function watchEnd(socket: Socket, { transport, requireCloseNotify }: SecureOptions): EndCheck {
  const { push } = socket;
  const transportHasEnded = transport ? () => transport.readableEnded : watchRawEnd(socket);
  let cutShort: boolean | undefined;
  // The event comes too late to ask.
  socket.push = (chunk, encoding) => {
    if (chunk === null) cutShort ??= transportHasEnded();
    return push.call(socket, chunk, encoding);
  };
  return () => {
    if (!cutShort) return undefined;
    if (requireCloseNotify === false) return hiddenReset(socket);
    return hiddenReset(socket) ?? prematureClose('the TLS peer ended without close_notify');
  };
}

/**
 * Makes the connection of a TLS socket, inside the event that tells that its handshake is done. It is handed out later,
 * because that event runs inside OpenSSL: a write from there makes Node 20 lose its own `close_notify`, and destroying
 * the sockets from there can crash the process.
 */
export function secureConnection(socket: TLSSocket, options: SecureOptions): Promise<Connection<TLSSocket>> {
  const { connection } = new Link(socket, {
    signal: options.signal,
    checkEnd: watchEnd(socket, options),
    valve: isNode ? undefined : (options.transport ?? rawValve(socket)),
    awaitsTickets: !options.isServer && socket.getProtocol() === 'TLSv1.3',
  });
  return new Promise((resolve) => setImmediate(resolve, connection));
}
