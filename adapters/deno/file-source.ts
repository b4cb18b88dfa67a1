import { BLOCK_SIZE } from '../../src/internal.js';
import { type DenoReader, ReaderSource } from './reader-source.js';

export interface DenoFile extends DenoReader {
  seek(offset: number, whence: number): Promise<number>;
  stat?(): Promise<{ isFile: boolean }>;
}

/** The values of Deno.SeekMode. */
const FROM_START = 0;
const FROM_CURRENT = 1;
const FROM_END = 2;

/** The bytes of a Deno.FsFile, which may also be a pipe or a device. */
export class FileSource extends ReaderSource<DenoFile> {
  protected override readonly closesAtEnd = true;

  async start(): Promise<void> {
    if (this.reader.stat === undefined || (await this.reader.stat()).isFile) this.kind = 'regular file';
  }

  /** One read costs less than the three calls of a seek. */
  async skip(length: number): Promise<number> {
    const count = this.kind === 'regular file' && length > BLOCK_SIZE ? await this.#seek(length) : 0;
    return count > 0 ? count : ((await this.readToBuffer(length)) ?? 0);
  }

  /**
   * Moves past up to `length` bytes, but not past the end, which a seek would do without a word. A short rest is left to
   * be read, because the files of /sys claim a size that they do not have. Those of /proc have no end to seek to.
   */
  async #seek(length: number): Promise<number> {
    const file = this.reader;
    const position = await file.seek(0, FROM_CURRENT);
    const rest = (await file.seek(0, FROM_END).catch(() => position)) - position;
    const count = rest > BLOCK_SIZE ? Math.min(length, rest) : 0;
    await file.seek(position + count, FROM_START);
    return count;
  }
}
