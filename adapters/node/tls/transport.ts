// The Duplex that `startTls` runs TLS over.
import { type Duplex, finished } from 'node:stream';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import type { TLSSocket } from 'node:tls';
import { noop } from '../../../src/internal.js';
import type { StreamPair } from '../shared/arguments.js';
import { LINGER_MS } from '../net/connection.js';
import { prematureClose } from '../shared/errors.js';
import type { Done } from '../to-node/stream-writer.js';
import { duplexFor } from '../to-node/to-duplex.js';

export function openTransport(pair: StreamPair): Duplex {
  // Its 'close' would destroy the TLS socket while that still holds bytes. With this mark, every write ends in 'drain'.
  return duplexFor(pair, { autoDestroy: false, writableHighWaterMark: 1 }, 'start TLS').on('error', noop);
}

/** Calls `done` at the transport's end, or when it has had time enough. */
function awaitEnd(transport: Duplex, done: () => void): void {
  const stop = (): void => {
    clearTimeout(timer);
    stopWatching();
    done();
  };
  const timer = setTimeout(stop, LINGER_MS);
  const stopWatching = finished(transport.resume(), { writable: false }, stop);
}

/** Calls `done` once the transport has written all that it was given, or has failed. */
function awaitSent(transport: Duplex, done: Done): void {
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

/** Deno and Bun finish a write as soon as it is encrypted, however slow the transport is. Deno never ends that. */
export function paceWrites(socket: TLSSocket, transport: Duplex): void {
  const { _write: write, _writev: writev, _final: final } = socket;
  const onceSent =
    (done: Done): Done =>
    (error) =>
      error ? done(error) : awaitSent(transport, done);
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, onceSent(done));
  socket._writev &&= (chunks, done) => writev!.call(socket, chunks, onceSent(done));
  socket._final = (done) => {
    const end: Done = (error) => (error || transport.writableFinished ? done(error) : void transport.end(done));
    final.call(socket, onceSent(end));
  };
}

/** Has the transport end with the socket. Node would destroy it without the reason, and before the peer is done. */
export function destroyTogether(socket: TLSSocket, transport: Duplex): void {
  const { _destroy: destroy } = socket;
  socket._destroy = (error, done) => {
    const finish = (): void => {
      transport.destroy(error ?? prematureClose('the TLS connection over it was closed'));
      destroy.call(socket, error, done);
    };
    if (!error && socket.readableEnded && socket.writableFinished) awaitEnd(transport, finish);
    else finish();
  };
}
