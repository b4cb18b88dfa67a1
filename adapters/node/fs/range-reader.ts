import type { OpenFile } from './roles.js';

/** The most bytes for one read. Node takes less than 2 GiB, and Linux a little less still. */
export const MAX_READ = 2 ** 30;

/** Reads a range of a file from its first byte to its last, and only what is asked for. */
export class RangeReader<File extends OpenFile = OpenFile> {
  /**
   * @param position The offset of the next byte.
   * @param end The offset after the last byte, or Infinity.
   * @param usesOffsets False to read at the file's own position. Both offsets then count from there.
   */
  constructor(
    readonly file: File,
    protected position: number,
    protected readonly end: number,
    private readonly usesOffsets = true,
  ) {}

  /** Reads the next bytes to `view`, and returns their number. 0 is the end. */
  read(view: Uint8Array): number | Promise<number> {
    return this.readDirectly(view);
  }

  /** Closes the file, if it was opened for this reader. */
  close(): Promise<void> {
    return this.file.close();
  }

  protected async readDirectly(view: Uint8Array): Promise<number> {
    const length = Math.min(view.length, this.end - this.position, MAX_READ);
    const count = length === 0 ? 0 : await this.file.read(view, length, this.usesOffsets ? this.position : null);
    this.position += count;
    return count;
  }
}
