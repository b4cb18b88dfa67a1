// The Duplex that `startTls` runs TLS over.
import { type Duplex, finished } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { noop } from '../../../src/internal.js';
import { type Callback, extendWrites, interceptDestroy } from '../net/socket-internals.js';
import { within } from '../net/timers.js';
import type { StreamPair } from '../shared/arguments.js';
import { prematureClose } from '../shared/errors.js';
import { duplexFor } from '../to-node/to-duplex.js';

const TRANSPORT_OPTIONS = {
  // Its 'close' would destroy the TLS socket while that still holds bytes.
  autoDestroy: false,
  // Nothing is read ahead for a TLS socket that is paused.
  readableHighWaterMark: 0,
  // Every write is followed by 'drain'.
  writableHighWaterMark: 1,
};

/** Locks the two streams, and returns them as a Duplex. */
export function openTransport(pair: StreamPair): Duplex {
  return duplexFor(pair, TRANSPORT_OPTIONS, 'start TLS').on('error', noop);
}

/**
 * Cancels and aborts the streams with `reason`, without telling the TLS socket. It would emit an error that it never
 * had, and nobody listens to one whose constructor has thrown.
 */
export function destroyTransport(transport: Duplex, reason: Error): void {
  transport.removeAllListeners('error').on('error', noop).destroy(reason);
}

/** Calls `done` once the transport has written all that it was given, or has failed. */
function awaitSent(transport: Duplex, done: Callback): void {
  const events = ['drain', 'finish', 'error', 'close'];
  const again = (): void => {
    for (const event of events) transport.removeListener(event, again);
    awaitSent(transport, done);
  };
  // TLS may hand over more in the callback of the last write.
  setImmediate(() => {
    if (transport.errored || transport.writableLength === 0) done(transport.errored);
    else if (transport.destroyed) done(prematureClose());
    else for (const event of events) transport.on(event, again);
  });
}

/**
 * Makes the socket's writes and its end wait for the transport. Deno and Bun finish a write as soon as it is encrypted,
 * however slow the transport is, and Deno never ends the transport.
 */
export function paceWrites(socket: TLSSocket, transport: Duplex): void {
  const endTransport = (done: Callback): void =>
    awaitSent(transport, (error) => (error || transport.writableFinished ? done(error) : void transport.end(done)));
  extendWrites(socket, (done) => awaitSent(transport, done), endTransport);
}

/**
 * Destroys the transport with the socket. Node would do so without the reason, and before the transport's own end,
 * for which this waits up to `lingerTimeout` after TLS has ended cleanly.
 */
export function destroyTogether(socket: TLSSocket, transport: Duplex, lingerTimeout: number): void {
  interceptDestroy(socket, (error, proceed) => {
    const finish = (): void => {
      destroyTransport(transport, error ?? prematureClose('the TLS connection over it was closed'));
      proceed();
    };
    if (error || !socket.readableEnded || !socket.writableFinished) return finish();
    const ended = new Promise((resolve) => finished(transport.resume(), { writable: false }, resolve));
    within(lingerTimeout, ended).then(finish);
  });
}
