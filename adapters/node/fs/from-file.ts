import type { Buffer } from 'node:buffer';
import type { FileHandle } from 'node:fs/promises';
import type { ReadableStream } from '../../../src/index.js';
import {
  BLOCK_SIZE,
  type ByteChunk,
  type ByteProducer,
  ByteSourceDriver,
  createByteProducer,
  type DirectSource,
  noop,
  readableStreamOf,
  toDictionary,
  toLength,
} from '../../../src/internal.js';
import { checkFile, isPath } from './arguments.js';
import { borrowFile, openFile } from './open-file.js';
import { RangeReader } from './range-reader.js';
import { ReadAheadReader } from './read-ahead.js';

/** The options of `fromFile`. */
export interface FileOptions {
  /** The offset of the first byte. Without it, a FileHandle is read from its current position, and never ahead. */
  start?: number;
  /** The offset of the last byte, which is included. */
  end?: number;
  /** The size of the chunks for reads that bring no memory. 64 KiB by default. */
  chunkSize?: number;
  /** The most bytes of a regular file to read ahead. 1 MiB by default. With 0, only what is asked for is read. */
  readAhead?: number;
}

/** Closes the files of streams that were dropped before their end. */
const abandoned = new FinalizationRegistry<RangeReader>((reader) => reader.close().catch(noop));

/** Feeds a stream from a file. With a regular file, it also seeks and hands over what has been read ahead. */
class FileSource extends ByteSourceDriver implements DirectSource {
  #reader: RangeReader | undefined = undefined;
  /** The same reader, if the file can seek. */
  #seekable: ReadAheadReader | undefined = undefined;
  #seeking: Promise<void> | undefined = undefined;

  constructor(
    private readonly producer: ByteProducer,
    private readonly chunkSize: number,
    opening: Promise<RangeReader>,
  ) {
    super(producer, {
      start: () => opening.then((reader) => this.#opened(reader)),
      readInto: (view) => this.#read(view),
      close: () => this.#close(),
    });
  }

  get expectedLength(): number | undefined {
    return this.#seekable?.expectedLength;
  }

  tryFill(target: Uint8Array): boolean {
    return this.#seekable !== undefined && this.#seekable.tryFill(target);
  }

  override pull(): void {
    const { producer } = this;
    const reader = this.#seekable;
    if (reader?.isWorthSeeking(producer.skippable)) return void (this.#seeking = this.#seek(reader));
    const block = producer.hasDefaultRead && this.chunkSize === BLOCK_SIZE ? reader?.shiftBlock() : undefined;
    if (block === undefined) super.pull();
    else producer.enqueueBlock(block);
  }

  override cancel(reason: unknown): Promise<unknown> {
    const closed = super.cancel(reason);
    this.#reader?.file.interrupt?.();
    return closed;
  }

  #opened(reader: RangeReader): void {
    this.#reader = reader;
    if (reader instanceof ReadAheadReader) this.#seekable = reader;
    abandoned.register(this.producer, reader, reader);
  }

  /** A skip that is read stops at its last byte, as one that seeks does, so that the next read cannot tell them apart. */
  #read(view: Uint8Array): number | Promise<number> {
    const skippable = this.#seekable === undefined ? 0 : this.producer.skippable;
    return this.#reader!.read(skippable > 0 ? view.subarray(0, skippable) : view);
  }

  async #seek(reader: ReadAheadReader): Promise<void> {
    const { producer } = this;
    const rest = await reader.measureRest();
    // The skip may have been withdrawn meanwhile, or the stream cancelled.
    const count = Math.min(rest, producer.skippable);
    if (reader.isWorthSeeking(count)) {
      reader.seek(count);
      producer.skipped(count);
    } else if (producer.wantsMore) {
      super.pull();
    } else {
      producer.pulled();
    }
  }

  async #close(): Promise<void> {
    if (this.#reader === undefined) return;
    abandoned.unregister(this.#reader);
    await this.#seeking;
    await this.#reader.close();
  }
}

async function openReader(
  file: string | Buffer | URL | FileHandle,
  start: number | undefined,
  end: number,
  readAhead: number,
): Promise<RangeReader> {
  const opened = await (isPath(file) ? openFile(file, start) : borrowFile(file, start));
  if ('readv' in opened) return new ReadAheadReader(opened, start ?? 0, end, readAhead);
  return new RangeReader(opened, start ?? 0, end, start !== undefined);
}

/**
 * Makes a byte stream of a file. A regular file that is read sequentially is read ahead, and `ByteReader`'s `skip` seeks
 * in it.
 *
 * A path is opened in the background, so the file must stay in place until the first read has finished. It is closed at
 * the end, on an error and on cancel. A file that cannot be opened or read fails the stream with Node's error.
 *
 * @param file A path, a file URL, or a FileHandle, which is left open.
 * @returns A byte stream, which serves default readers, BYOB readers and a `ByteReader`.
 * @throws If an argument has the wrong type or is out of range.
 * @example
 * ```js
 * import { createHash } from 'node:crypto';
 * import { fromFile } from 'byob-streams/node';
 *
 * const hash = createHash('sha256');
 * for await (const chunk of fromFile(process.execPath)) hash.update(chunk);
 * console.log(hash.digest('hex'));
 * ```
 */
export function fromFile(file: string | Buffer | URL | FileHandle, options?: FileOptions): ReadableStream<ByteChunk> {
  const { start, end = Infinity, chunkSize = BLOCK_SIZE, readAhead = 2 ** 20 } = toDictionary(options, 'The options');
  if (start !== undefined) toLength(start, 'The option `start`');
  if (end !== Infinity) toLength(end, 'The option `end`', start);
  toLength(chunkSize, 'The option `chunkSize`', 1);
  toLength(readAhead, 'The option `readAhead`');
  checkFile(file);
  const producer = createByteProducer(chunkSize);
  new FileSource(producer, chunkSize, openReader(file, start, end + 1, readAhead));
  return readableStreamOf(producer) as ReadableStream<ByteChunk>;
}
