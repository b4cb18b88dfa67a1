import type { ReadableStream } from '../../src/index.js';
import {
  BLOCK_SIZE,
  type ByteChunk,
  type ByteProducer,
  ByteSourceDriver,
  createByteProducer,
  mustBe,
  readableStreamOf,
} from '../../src/internal.js';
import { type DenoFile, FileSource } from './file-source.js';
import { ReaderSource } from './reader-source.js';

/** A source's `skip` gets no signal, and may have to read too. So this tells the source of a cancel itself. */
class InterruptingDriver extends ByteSourceDriver {
  readonly #source: ReaderSource;

  constructor(producer: ByteProducer, source: ReaderSource) {
    super(producer, source, 'adaptive');
    this.#source = source;
  }

  override cancel(reason: unknown): Promise<unknown> {
    const closed = super.cancel(reason);
    this.#source.interrupt();
    return closed;
  }
}

/**
 * Makes a byte stream of a `Deno.Conn`, a `Deno.FsFile` or `Deno.stdin`, from its current position. It reads only when a
 * consumer does. A connection and a regular file write straight to the consumer's memory, and a ByteReader's `skip` seeks
 * in a regular file.
 *
 * The reader is closed at a cancel and at an error, and a file at its end too. A connection that has ended stays open, so
 * that you can still write to it, even after a cancel. Close it when you are done.
 *
 * @param reader Its `read` writes to the start of `view`, and resolves with the number of bytes, or with null at the end.
 * @returns A byte stream, which fails with Deno's error if a read does.
 * @throws A `TypeError` if `reader` has no `read` method.
 * @example
 * ```js
 * import { ByteReader } from 'byob-streams/bytes';
 * import { fromDenoReader } from 'byob-streams/deno';
 *
 * const reader = new ByteReader(fromDenoReader(await Deno.open('archive.tar')));
 * await reader.skip(257);
 * console.log(await reader.decode((input) => input.readText(5))); // ustar
 * await reader.cancel();
 * ```
 */
export function fromDenoReader(reader: { read(view: Uint8Array): Promise<number | null> }): ReadableStream<ByteChunk> {
  if (typeof reader?.read !== 'function') {
    throw mustBe('The reader', 'an object with a `read` method, such as a Deno.Conn or a Deno.FsFile', reader);
  }
  const isFile = typeof (reader as DenoFile).seek === 'function';
  const producer = createByteProducer(BLOCK_SIZE, false);
  new InterruptingDriver(producer, isFile ? new FileSource(reader as DenoFile) : new ReaderSource(reader));
  return readableStreamOf(producer) as ReadableStream<ByteChunk>;
}
