import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { type Connection, SocketConnection } from '../net/connection.js';
import { prematureClose } from '../shared/errors.js';
import { hiddenReset, isNode, rawValve, watchRawEnd } from '../net/socket-internals.js';
import type { EndCheck } from '../net/socket-source.js';

export interface CloseNotifyOptions {
  /**
   * Whether a peer that ends without `close_notify` fails the connection, as one that an attacker has cut would. By
   * default it does, except for a TLS 1.3 server that has sent at most one short record and got no reply. Turn it off
   * only for a protocol that tells by itself whether a message is complete.
   */
  requireCloseNotify?: boolean;
}

interface SecureOptions extends CloseNotifyOptions {
  isServer?: boolean;
  signal?: AbortSignal;
  /** What TLS runs over, unless that is a socket. */
  transport?: Readable;
}

/** A Node 20 server loses its `close_notify` if it ends straight from its listener, with less than this in one write. */
const SHORT_ANSWER = 4096;

/**
 * Node takes the transport's end for the end of TLS, which only the peer's `close_notify` is. It ignores whichever
 * comes second, so an end that finds the transport still open was a `close_notify`.
 */
function watchEnd(socket: Socket, { transport, requireCloseNotify }: SecureOptions, isTls13Client: boolean): EndCheck {
  const { push } = socket;
  const transportHasEnded = transport ? () => transport.readableEnded : watchRawEnd(socket);
  // On Deno a reset under TLS looks like a missing close_notify.
  const showsResets = isNode || transport !== undefined;
  let cutShort: boolean | undefined;
  // The event comes too late to ask.
  socket.push = (chunk, encoding) => {
    if (chunk === null) cutShort ??= transportHasEnded();
    return push.call(socket, chunk, encoding);
  };
  return (_socket, { received, conversed }) => {
    if (!cutShort) return undefined;
    const excused = isTls13Client && !conversed && received < SHORT_ANSWER && showsResets;
    const required = requireCloseNotify ?? !excused;
    return hiddenReset(socket) ?? (required ? prematureClose('the TLS peer ended without close_notify') : undefined);
  };
}

/**
 * Makes the connection of a TLS socket, inside the event that tells that its handshake is done. It is handed out later,
 * because that event runs inside OpenSSL: a write from there makes Node 20 lose its own `close_notify`, and destroying
 * the sockets from there can crash the process.
 */
export function secureConnection(socket: TLSSocket, options: SecureOptions): Promise<Connection<TLSSocket>> {
  const isTls13Client = !options.isServer && socket.getProtocol() === 'TLSv1.3';
  const { connection } = new SocketConnection(socket, {
    signal: options.signal,
    checkEnd: watchEnd(socket, options, isTls13Client),
    valve: isNode ? undefined : (options.transport ?? rawValve(socket)),
    awaitsTickets: isTls13Client,
  });
  return new Promise((resolve) => setImmediate(resolve, connection));
}
