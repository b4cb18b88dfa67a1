import type { Socket } from 'node:net';
import { cannot } from '../../../src/internal.js';
import { NodeSink } from '../from-node/node-sink.js';

/** OpenSSL takes the length of a write as a 32-bit integer. Node would fail with `EPROTO`, or cut the write short. */
const MAX_TLS_WRITE = 2 ** 31 - 1;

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

  protected override writeChunk(chunk: Uint8Array | string, callback: (error?: Error | null) => void): void {
    const { writable } = this;
    if (chunk.length + writable.writableLength > MAX_TLS_WRITE && 'encrypted' in writable) {
      throw cannot(`write ${chunk.length} bytes`, 'TLS takes less than 2 GiB at a time', RangeError);
    }
    super.writeChunk(chunk, callback);
  }
}
