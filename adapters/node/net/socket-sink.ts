import type { Socket } from 'node:net';
import { NodeSink } from '../from-node/node-sink.js';

/** Writes to a socket. Its connection reports the socket's end to it, and can make the end of the stream wait. */
export class SocketSink extends NodeSink {
  /** While this is pending, closing the stream does not yet end the socket. */
  endAfter: Promise<void> | undefined = undefined;

  constructor(socket: Socket) {
    super(socket, { recycles: true });
  }

  override close(): Promise<void> {
    return this.endAfter === undefined ? super.close() : this.endAfter.then(() => super.close());
  }
}
