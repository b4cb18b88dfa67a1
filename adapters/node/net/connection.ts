import type { Socket } from 'node:net';
import type { ReadableStream, WritableStream } from '../../../src/index.js';
import type { ByteChunk } from '../../../src/internal.js';

/**
 * A socket as two web streams. Each can end alone, and the socket closes once both have. Cancelling or aborting one
 * ends the whole connection.
 */
export interface Connection<S extends Socket = Socket> extends AsyncDisposable {
  /** The bytes from the peer, as a byte stream. Those that arrived before an error are read before it. */
  readonly readable: ReadableStream<ByteChunk>;
  /** Sends bytes, and strings as UTF-8. Once a write has resolved, its buffer may be reused. */
  readonly writable: WritableStream<Uint8Array | string>;
  /** Node's socket, for addresses, options and certificates. Do not read from it, write to it or pause it. */
  readonly socket: S;
  /**
   * Sends what has been written and ends the connection, even while the streams are locked. If anything was written, it
   * then waits for the peer's end, within `lingerTimeout` and `maxLingerTime`.
   * @returns A promise that resolves when the socket has closed. It rejects only if a write that was under way fails.
   */
  close(): Promise<void>;
}
