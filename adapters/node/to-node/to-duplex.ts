import { Duplex, type DuplexOptions } from 'node:stream';
import { toDictionary } from '../../../src/internal.js';
import type { ByteReadable } from '../read-into/byte-readable.js';
import type { ReadIntoCallback } from '../read-into/read-into-queue.js';
import { ReadableSide, sideOf } from '../read-into/readable-side.js';
import { checkReadableStream, checkWritableStream, type StreamPair } from '../shared/arguments.js';
import { destroyOnAbort } from './destroy-on-abort.js';
import { finishDestroy } from './finish-destroy.js';
import { StreamReadDriver } from './stream-read-driver.js';
import { type Done, StreamWriter } from './stream-writer.js';

/** The options of a Duplex, without those that implement it. */
type ToNodeDuplexOptions = Omit<DuplexOptions, 'read' | 'write' | 'writev' | 'final' | 'destroy'>;

/** Its readable side is that of a ByteReadable, which a Duplex cannot extend. */
class PairDuplex extends Duplex {
  readonly #side: ReadableSide;
  readonly #driver: StreamReadDriver;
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
          () => Promise.all([this.#writer.abort(error), this.#driver.cancel(error ?? undefined)]),
          error,
          done,
        ),
    });
    this.#driver = new StreamReadDriver(openReadable);
    this.#side = new ReadableSide(this, this.#driver);
    this.#writer = new StreamWriter(this, openWritable(), (error, done) => this.#failWriting(error, done));
    destroyOnAbort(this, options?.signal);
  }

  readInto<B extends ArrayBufferView>(buffer: B, offset: number, length: number, callback: ReadIntoCallback<B>): void {
    this.#side.readInto(buffer, offset, length, callback);
  }

  override _read(): void {
    this.#side.onRead();
  }

  override read(size?: number): any {
    return this.#side.read(size);
  }

  override unshift(chunk: any, encoding?: BufferEncoding): void {
    super.unshift(chunk, encoding);
    this.#side.advance();
  }

  /** Node's constructor adds listeners too, before there is a side. */
  override on(event: string | symbol, listener: (...args: any[]) => void): this {
    super.on(event, listener);
    if (event === 'readable') sideOf(this)?.advance();
    return this;
  }

  override addListener(event: string | symbol, listener: (...args: any[]) => void): this {
    return this.on(event, listener);
  }

  /** Yields what is buffered before it throws the error of a write. Node's iterator would drop it. */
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
    this.#driver.flush();
    if (done === undefined) return this.#side.failDuplex(error);
    // A write must not wait for a consumer that may never come.
    this.#writeFailed = true;
    if (this.listenerCount('readable') > 0) this.emit('readable');
    else while (this.listenerCount('data') > 0 && this.readableLength > 0 && this.read() !== null);
    done(error);
  }
}

/** Does what `toNodeDuplex` does. `action` is what fails if a stream is locked, as in `Cannot ${action}`. */
export function duplexFor(pair: StreamPair, options: ToNodeDuplexOptions | undefined, action: string): PairDuplex {
  return new PairDuplex(pair, options, action);
}

/**
 * Converts a pair of web streams, such as a TransformStream, to a Node Duplex, and locks both for good. Each side can end
 * alone. Destroying the Duplex cancels the readable stream and aborts the writable one.
 *
 * @param options Are passed to Node's constructor.
 * @returns A Duplex that has `readInto`, as a ByteReadable does.
 * @throws A TypeError if either stream is missing or locked.
 * @example
 * ```ts
 * import { pipeline } from 'node:stream/promises';
 *
 * await pipeline(process.stdin, toNodeDuplex(new CompressionStream('gzip')), process.stdout);
 * ```
 */
export function toNodeDuplex(pair: StreamPair, options?: ToNodeDuplexOptions): Duplex & Pick<ByteReadable, 'readInto'> {
  return duplexFor(pair, options, 'convert to a Node Duplex');
}
