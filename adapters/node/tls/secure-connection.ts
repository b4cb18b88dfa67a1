import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { SocketConnection, type SocketConnectionOptions } from '../net/socket-connection.js';
import { errorBehindEnd, pausableUnder, watchForMissingCloseNotify } from '../net/socket-internals.js';
import { prematureClose } from '../shared/errors.js';
import { isNode } from '../shared/runtime.js';

/** The option that every TLS function takes. */
export interface CloseNotifyOptions {
  /**
   * Whether a peer that ends without `close_notify` fails the connection, because anybody on the path could have cut it
   * there. It is true by default. Turn it off only if your protocol tells by itself whether a message is complete. A
   * Node 20 server needs that if it calls `end()` with a short answer straight from its connection listener.
   */
  requireCloseNotify?: boolean;
}

interface SecureOptions extends CloseNotifyOptions, Omit<SocketConnectionOptions, 'flow' | 'checkEnd'> {
  /** What TLS runs over, unless that is a socket. */
  transport?: Readable;
}

function missingCloseNotify(): Error {
  return prematureClose(
    'the TLS peer ended without close_notify. If the peer is known to omit it, as a Node 20 server does when it ' +
      'calls end() straight from its connection listener, pass `requireCloseNotify: false`',
  );
}

/**
 * Makes the connection of a TLS socket. It must be called inside the event that tells that the handshake is done. The
 * promise resolves later, because that event runs inside OpenSSL: a write from there makes Node 20 lose its own
 * `close_notify`, and destroying the sockets from there can crash the process.
 */
export function secureConnection(
  socket: TLSSocket,
  { requireCloseNotify, transport, ...options }: SecureOptions,
): Promise<SocketConnection<TLSSocket>> {
  const lacksCloseNotify = watchForMissingCloseNotify(socket, transport);
  const checkEnd = (): Error | undefined => {
    if (!lacksCloseNotify()) return undefined;
    return errorBehindEnd(socket) ?? ((requireCloseNotify ?? true) ? missingCloseNotify() : undefined);
  };
  // The TLS sockets of Deno and Bun do not pause what they run over.
  const flow = isNode ? undefined : (transport ?? pausableUnder(socket));
  const secured = new SocketConnection(socket, { ...options, flow, checkEnd });
  return new Promise((resolve) => setImmediate(resolve, secured));
}
