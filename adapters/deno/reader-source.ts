import type { ByteSource } from '../../src/bytes/index.js';
import { BLOCK_SIZE, cannot, Deferred, markHandled } from '../../src/internal.js';

export interface DenoReader {
  read(view: Uint8Array): Promise<number | null>;
  close?(): unknown;
  closeWrite?(): unknown;
}

/**
 * Deno's readers differ in what closing does to a read in flight. Nobody may write to a view after its read has settled,
 * so this decides where the bytes go.
 *
 *     Kind          Closing it                           Reads into       A cancel
 *     connection    ends the read                        the given view   closes it at once
 *     regular file  rejects the read, but a thread goes  the given view   waits for the read, which is short
 *                   on with it, and writes to the view
 *     other         does the same, and the read of a     a buffer of ours abandons the read and the buffer
 *                   pipe or a terminal may never end
 */
type Kind = 'connection' | 'regular file' | 'other';

/** Deno allows a read of 0 bytes that is not the end. A reader that gives nothing else would block the thread. */
const MAX_EMPTY_READS = 100;

/** The bytes of a reader that cannot seek. */
export class ReaderSource<Reader extends DenoReader = DenoReader> implements ByteSource {
  protected kind: Kind;
  protected readonly closesAtEnd: boolean = false;
  /** Is set once the reader is being closed, or is to stay open. */
  #closed: Promise<void> | undefined = undefined;
  #buffer: Uint8Array | undefined = undefined;
  #bufferFilled: Deferred<number | null> | undefined = undefined;

  constructor(protected readonly reader: Reader) {
    this.kind = reader.closeWrite === undefined ? 'other' : 'connection';
  }

  readInto(view: Uint8Array): Promise<number | null> {
    return this.kind === 'other' ? this.#readByCopy(view) : this.#read(view);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#closeReader());
  }

  /** Ends a read that may wait for long. */
  interrupt(): void {
    if (this.kind === 'connection') markHandled(this.close());
    else this.#bufferFilled?.resolve(null);
  }

  /** Reads up to `length` bytes into a buffer of ours. */
  protected readToBuffer(length: number): Promise<number | null> {
    const reading = this.#read((this.#buffer ??= new Uint8Array(BLOCK_SIZE)).subarray(0, length));
    if (this.kind === 'regular file') return reading;
    const filled = (this.#bufferFilled = new Deferred());
    reading.then(
      (count) => filled.resolve(count),
      (error) => filled.reject(error),
    );
    return filled.promise;
  }

  async #readByCopy(view: Uint8Array): Promise<number | null> {
    const count = await this.readToBuffer(view.length);
    if (count) view.set(this.#buffer!.subarray(0, count));
    return count;
  }

  async #read(view: Uint8Array): Promise<number | null> {
    for (let attempt = 0; attempt < MAX_EMPTY_READS; attempt++) {
      const count = await this.reader.read(view);
      if (count === null && !this.closesAtEnd) this.#closed ??= Promise.resolve();
      if (count !== 0) return count;
    }
    throw cannot('read', `the reader gave 0 bytes ${MAX_EMPTY_READS} times in a row. Its end must be null`);
  }

  async #closeReader(): Promise<void> {
    try {
      await this.reader.close?.();
    } catch (error) {
      // Somebody has closed it already, as closing a connection's `writable` does.
      if ((error as Error | undefined)?.name !== 'BadResource') throw error;
    }
  }
}
