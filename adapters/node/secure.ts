import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { type Connection, Link } from './connection.js';
import { prematureClose } from './errors.js';
import { hiddenReset, rawSocketHasEnded } from './socket-internals.js';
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
  let cutShort: boolean | undefined;
  // The event comes too late to ask.
  socket.push = (chunk, encoding) => {
    if (chunk === null) cutShort ??= transport?.readableEnded ?? rawSocketHasEnded(socket);
    return push.call(socket, chunk, encoding);
  };
  return () => {
    if (!cutShort) return undefined;
    if (requireCloseNotify === false) return hiddenReset(socket);
    return hiddenReset(socket) ?? prematureClose('the TLS peer ended without close_notify');
  };
}

/** Makes the connection of a TLS socket, inside the event that tells that its handshake is done. */
export function secureConnection(socket: TLSSocket, options: SecureOptions): Connection<TLSSocket> {
  // After a write from inside that event, Node 20 loses its own close_notify.
  socket.cork();
  setImmediate(() => socket.uncork());
  return new Link(socket, {
    signal: options.signal,
    checkEnd: watchEnd(socket, options),
    awaitsTickets: !options.isServer && socket.getProtocol() === 'TLSv1.3',
  }).connection;
}
