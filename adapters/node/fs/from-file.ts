import type { Buffer } from 'node:buffer';
import type { FileHandle } from 'node:fs/promises';
import type { ReadableStream } from '../../../src/index.js';
import {
  BLOCK_SIZE,
  ByteSourceDriver,
  createByteProducer,
  isBytes,
  mustBe,
  noop,
  readableStreamOf,
  toDictionary,
  toLength,
} from '../../../src/internal.js';
import { borrowFile, type OpenFile, openFile } from './open-file.js';

export interface FileOptions {
  /** The offset of the first byte. Without it, a FileHandle is read from its current position. */
  start?: number;
  /** The offset of the last byte, which is included. */
  end?: number;
  /** How much a read that brings no memory asks for. 64 KiB by default. */
  chunkSize?: number;
}

/** Node cannot read more at once. */
const LONGEST_READ = 2 ** 31 - 1;

/** Closes the files of streams that were dropped before their end. */
const abandoned = new FinalizationRegistry<OpenFile>((file) => file.close().catch(noop));

class FileDriver extends ByteSourceDriver {
  file: OpenFile | undefined = undefined;

  override cancel(reason: unknown): Promise<unknown> {
    const closed = super.cancel(reason);
    this.file?.interrupt?.();
    return closed;
  }
}

function openerFor(file: string | Buffer | URL | FileHandle, start: number | undefined): () => Promise<OpenFile> {
  if (typeof file === 'string' || file instanceof URL || isBytes(file)) return () => openFile(file, start);
  if (typeof file?.read === 'function' && typeof file.fd === 'number') return () => borrowFile(file);
  throw mustBe('The file', 'a path, a file URL or a FileHandle', file);
}

/**
 * Makes a byte stream of a file, which is read straight into the reader's view. A file given by its path is opened at
 * once, and closed at the end, on an error and on cancel. A FileHandle is left open.
 */
export function fromFile(file: string | Buffer | URL | FileHandle, options?: FileOptions): ReadableStream<Uint8Array> {
  const { start, end = Infinity, chunkSize = BLOCK_SIZE } = toDictionary(options, 'The options');
  const first = start === undefined ? 0 : toLength(start, 'The option `start`');
  const length = end === Infinity ? end : toLength(end, 'The option `end`', first) - first + 1;
  const stream = createByteProducer(toLength(chunkSize, 'The option `chunkSize`', 1));
  const open = openerFor(file, start);
  let done = 0;
  const driver: FileDriver = new FileDriver(stream, {
    async start() {
      const opened = await open();
      abandoned.register(stream, (driver.file = opened), opened);
    },
    async readInto(view) {
      const most = Math.min(view.length, length - done, LONGEST_READ);
      const count = most === 0 ? 0 : await driver.file!.read(view, most, start === undefined ? null : start + done);
      done += count;
      return count;
    },
    close() {
      if (driver.file !== undefined) abandoned.unregister(driver.file);
      return driver.file?.close();
    },
  });
  return readableStreamOf(stream);
}
