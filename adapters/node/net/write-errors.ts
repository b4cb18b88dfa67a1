import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { Intake, type SocketSource } from './socket-source.js';
import type { Done } from '../to-node/stream-writer.js';

/** More than a kernel holds for a socket. It stops a peer that refuses our bytes and goes on sending its own. */
const MAX_DRAINED = 32 * 2 ** 20;

/** Calls `done` once a whole turn of the event loop has brought no bytes. */
function drain(source: SocketSource, done: () => void): void {
  const limit = source.received + MAX_DRAINED;
  let seen = -1;
  source.open(Intake.Draining);
  setImmediate(function check() {
    if (source.received === seen || source.received > limit) return done();
    seen = source.received;
    setImmediate(check);
  });
}

/** Node closes a socket when a write fails, and so loses what the kernel has received. This reads that first. */
export function drainOnWriteError(socket: Socket, source: SocketSource): void {
  const { _write: write, _writev: writev } = socket;
  let waiting: Done;
  const onWritten: Done = (error) => {
    const done = waiting;
    if (error && source.stream.open && !socket.destroyed) drain(source, () => done(error));
    else done(error);
  };
  socket._write = (chunk, encoding, done) => {
    waiting = done;
    write.call(socket, chunk, encoding, onWritten);
  };
  socket._writev &&= (chunks, done) => {
    waiting = done;
    writev!.call(socket, chunks, onWritten);
  };
}
