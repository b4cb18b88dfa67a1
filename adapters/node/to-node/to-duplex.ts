import { Duplex, type DuplexOptions } from 'node:stream';
import { toDictionary } from '../../../src/internal.js';
import { checkReadableStream, checkWritableStream, type StreamPair } from '../shared/arguments.js';
import { ByteReadable } from '../read-into/byte-readable.js';
import { StreamReadDriver } from './stream-read-driver.js';
import { type Done, StreamWriter } from './stream-writer.js';
import { finishDestroy } from './teardown.js';

export type ToNodeDuplexOptions = Omit<DuplexOptions, 'read' | 'write' | 'writev' | 'final' | 'destroy'>;

class PairDuplex extends Duplex {
  declare readInto: ByteReadable['readInto'];
  readonly #feeder: StreamReadDriver;
  readonly #writer: StreamWriter;
  #writeFailed = false;

  constructor(pair: StreamPair, options: ToNodeDuplexOptions | undefined, action: string) {
    const { readable, writable } = toDictionary(pair, 'The pair of streams');
    const openReadable = checkReadableStream(readable, action);
    const openWritable = checkWritableStream(writable, action);
    super({
      ...toDictionary(options, 'The options'),
      read: undefined,
      write: (chunk, encoding, done) => this.#writer.write(chunk, encoding, done),
      writev: (writes, done) => this.#writer.writev(writes, done),
      final: (done) => this.#writer.final(done),
      destroy: (error, done) =>
        finishDestroy(
          () => Promise.all([this.#writer.abort(error), this.#feeder.cancel(error ?? undefined)]),
          error,
          done,
        ),
    });
    this.#feeder = new StreamReadDriver(this, openReadable());
    this.#writer = new StreamWriter(this, openWritable(), (error, done) => this.#failWriting(error, done));
  }

  /** Node's iterator drops what is buffered when the stream fails. */
  override async *[Symbol.asyncIterator](): AsyncGenerator<any, undefined> {
    try {
      yield* super[Symbol.asyncIterator]();
    } catch (error) {
      while (this.#writeFailed && this.readableLength > 0) yield this.read();
      throw error;
    }
  }

  /** A failure of the writable side destroys the readable one too, so what that has received goes out first. */
  #failWriting(error: Error, done: Done | undefined): void {
    this.#feeder.flush();
    if (done === undefined) return this.#feeder.failBoth(error);
    // A write must not wait for a consumer that may never come.
    this.#writeFailed = true;
    if (this.listenerCount('readable') > 0) this.emit('readable');
    else while (this.listenerCount('data') > 0 && this.readableLength > 0 && this.read() !== null);
    done(error);
  }
}

// The readable side works as that of a ByteReadable, which a Duplex cannot extend.
for (const name of ['readInto', '_read', 'read', 'unshift', 'on', 'addListener']) {
  Object.defineProperty(PairDuplex.prototype, name, Object.getOwnPropertyDescriptor(ByteReadable.prototype, name)!);
}

export function duplexFor(pair: StreamPair, options: ToNodeDuplexOptions | undefined, action: string): PairDuplex {
  return new PairDuplex(pair, options, action);
}

/** Makes a Node Duplex of two web streams, which it locks. It has `readInto`, as a ByteReadable does. */
export function toNodeDuplex(pair: StreamPair, options?: ToNodeDuplexOptions): Duplex & Pick<ByteReadable, 'readInto'> {
  return duplexFor(pair, options, 'convert to a Node Duplex');
}
