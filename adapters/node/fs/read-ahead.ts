import timers from 'node:timers';
import { BLOCK_SIZE, partOf, Queue, releaseBlock, takeBlock } from '../../../src/internal.js';
import { MAX_READ, RangeReader } from './range-reader.js';
import type { SeekableFile } from './roles.js';

/** How many reads in a row show that the caller wants more than a header. */
const MIN_READS = 3;
/** How far ahead to read at first. */
const MIN_WINDOW = 8192;
/** The most to read ahead in one call, which stays within the number of buffers that `readv` takes. */
const MAX_BATCH = 128 * BLOCK_SIZE;
/** A view of this size or more is filled by the kernel, which saves a copy. */
const LARGE_VIEW = 512 * 1024;
/** Up to this length, a loop copies faster than `set`, which needs a view of the source. */
const MAX_LOOP_COPY = 64;
/** How often to check, in milliseconds, that the caller is fast enough to use what is held for it. */
const PACE_INTERVAL = 500;

/**
 * Reads a regular file ahead of its caller, so that the thread pool works while the caller does.
 *
 *                  position            position + buffered
 *     already read    |     in `blocks`        |     being fetched     |     rest of the file
 *                     |<--------------- at most the window ----------->|
 *
 * The window is half of what the caller has lately read without seeking, up to `limit`. A fetch asks for half of the
 * window, so one half is filled while the other is used.
 *
 * What was read ahead is only a cache. Whatever it lacks is read directly, and only a direct read reports the end or an
 * error. So every read has the result that it would have had without it, and it can be dropped at any time.
 */
export class ReadAheadReader extends RangeReader<SeekableFile> {
  /** Only the last one can be partly filled. */
  readonly #blocks = new Queue<Uint8Array>();
  /** Where the next byte lies in the first block. */
  #offset = 0;
  #buffered = 0;
  /** The read ahead that is in flight. It never rejects. */
  #fetching: Promise<void> | undefined = undefined;
  /** Whether the last read of the file was short, so that there is nothing to fetch for now. */
  #atEnd = false;
  /** Where the run of sequential reads began that decides the window, and how many reads it has had. */
  #runStart: number;
  #runReads = 0;
  #paceTimer: NodeJS.Timeout | undefined = undefined;
  #positionAtLastCheck = 0;

  /** @param limit The most bytes to read ahead. */
  constructor(
    file: SeekableFile,
    start: number,
    end: number,
    private limit: number,
  ) {
    super(file, start, end);
    this.#runStart = start;
  }

  /** How many bytes are left, unless the file has changed since it was opened. */
  get expectedLength(): number {
    return Math.max(0, Math.min(this.file.initialSize, this.end) - this.position);
  }

  override read(view: Uint8Array): number | Promise<number> {
    return this.tryFill(view) ? view.length : this.#fill(view);
  }

  /** Fills all of `view` if that many bytes have been read ahead, and returns whether it did. */
  tryFill(view: Uint8Array): boolean {
    const { length } = view;
    if (length > this.#buffered) return false;
    this.#copyTo(view, 0);
    this.#afterRead(length);
    return true;
  }

  /** Reads the next bytes without a copy, if they are exactly one block. The caller must release it. */
  shiftBlock(): Uint8Array | undefined {
    if (this.#offset > 0 || this.#buffered < BLOCK_SIZE || this.#blocks.first!.length < BLOCK_SIZE) return undefined;
    const block = this.#blocks.shift();
    this.#buffered -= BLOCK_SIZE;
    this.position += BLOCK_SIZE;
    this.#afterRead(BLOCK_SIZE);
    return block;
  }

  /**
   * Whether it pays to seek past `count` bytes. Short distances are read instead, which also serves the files of sysfs:
   * they report the size of a page, whatever they hold.
   */
  isWorthSeeking(count: number): boolean {
    return count > this.#buffered + BLOCK_SIZE;
  }

  /** Resolves with how many bytes are left now, or with 0 if that is unknown. No fetch is in flight by then. */
  async measureRest(): Promise<number> {
    await this.#fetching;
    try {
      return Math.min((await this.file.stat()).size, this.end) - this.position;
    } catch {
      // The read that follows reports what is wrong with the file.
      return 0;
    }
  }

  /** Moves past `count` bytes, and starts a new run. No fetch may be in flight. */
  seek(count: number): void {
    this.position += count;
    this.#reset();
  }

  /** Waits for the fetch in flight, which must not find its descriptor closed, or given to another file. */
  override async close(): Promise<void> {
    this.limit = 0;
    await this.#fetching;
    this.#reset();
    await super.close();
  }

  async #fill(view: Uint8Array): Promise<number> {
    let filled = this.#copyTo(view, 0);
    if (this.#fetching !== undefined) {
      await this.#fetching;
      filled += this.#copyTo(view, filled);
    }
    if (filled < view.length) {
      try {
        for (let count = MAX_READ; count === MAX_READ && filled < view.length; filled += count) {
          count = await this.readDirectly(filled === 0 ? view : partOf(view, filled, view.length - filled));
        }
      } catch (error) {
        // The bytes before an error come first. The next read meets it again.
        if (filled === 0) throw error;
      }
      this.#atEnd = filled < view.length;
    }
    this.#afterRead(filled);
    return filled;
  }

  /** Moves as many buffered bytes as fit to `view` from `start` on, and returns their number. */
  #copyTo(view: Uint8Array, start: number): number {
    const count = Math.max(0, Math.min(view.length - start, this.#buffered));
    for (let done = 0; done < count;) {
      const block = this.#blocks.first!;
      const length = Math.min(count - done, block.length - this.#offset);
      copy(block, this.#offset, length, view, start + done);
      done += length;
      this.#offset += length;
      this.#buffered -= length;
      if (this.#offset === block.length || this.#buffered === 0) {
        releaseBlock(this.#blocks.shift());
        this.#offset = 0;
      }
    }
    this.position += count;
    return count;
  }

  /** Starts a fetch if the window has room for one. `length` is that of the read that has just finished. */
  #afterRead(length: number): void {
    if (this.#fetching !== undefined || this.#atEnd || ++this.#runReads < MIN_READS || length >= LARGE_VIEW) return;
    const window = Math.min(this.limit, Math.max(MIN_WINDOW, (this.position - this.#runStart) / 2));
    const batch = Math.max(length, Math.min(Math.floor(window / 2), MAX_BATCH));
    if (this.#buffered + batch > window) return;
    const size = Math.min(batch, this.end - this.position - this.#buffered);
    if (size > 0) this.#fetch(size < BLOCK_SIZE ? [new Uint8Array(size)] : takeBlocks(Math.floor(size / BLOCK_SIZE)));
  }

  #fetch(blocks: Uint8Array[]): void {
    const keep = (count: number): void => {
      this.#fetching = undefined;
      this.#buffered += count;
      for (const block of blocks) {
        if (count > 0) this.#blocks.push(block);
        else releaseBlock(block);
        count -= block.length;
      }
      this.#atEnd = count < 0;
    };
    this.#fetching = this.file.readv(blocks, this.position + this.#buffered).then(keep, () => {
      // The caller may never want the bytes that failed. From here on, only what it asks for is read.
      this.limit = 0;
      keep(0);
    });
    if (this.#paceTimer !== undefined) return;
    this.#positionAtLastCheck = this.position;
    this.#paceTimer = timers.setInterval(() => this.#checkPace(), PACE_INTERVAL).unref();
  }

  /** Shrinks the window to the caller's pace, so that slow and idle streams hold little. */
  #checkPace(): void {
    if (this.#fetching !== undefined) return;
    const progress = this.position - this.#positionAtLastCheck;
    this.#runStart = Math.max(this.#runStart, this.#positionAtLastCheck);
    this.#positionAtLastCheck = this.position;
    if (progress === 0 || progress < this.#buffered) this.#reset();
  }

  /** Drops what was read ahead, and starts a new run. */
  #reset(): void {
    this.#blocks.drain(releaseBlock);
    this.#offset = this.#buffered = this.#runReads = 0;
    this.#runStart = this.position;
    timers.clearInterval(this.#paceTimer);
    this.#paceTimer = undefined;
  }
}

function takeBlocks(count: number): Uint8Array[] {
  return Array.from({ length: count }, takeBlock);
}

function copy(source: Uint8Array, start: number, length: number, target: Uint8Array, offset: number): void {
  if (length > MAX_LOOP_COPY) return target.set(source.subarray(start, start + length), offset);
  for (let index = 0; index < length; index++) target[offset + index] = source[start + index]!;
}
