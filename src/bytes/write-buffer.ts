import { BLOCK_SIZE, releaseBlock, suitsBlock, takeBlock } from '../base/blocks.js';
import { Bytes } from '../base/views.js';

/** The size of the buffer that a writer keeps. With it, a short message to each of many writers takes no block each. */
const OWN_SIZE = 2048;
const NO_BYTES = new Bytes(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);

/**
 * The batch of bytes that a ByteWriter has yet to send, in one piece of memory. A batch starts in a small buffer of the
 * writer's own, moves to a pooled block when it outgrows that, and from there to buffers that double in size.
 * A block holds old bytes of other streams, so whoever adds to `length` must write every byte that it then covers.
 */
export class WriteBuffer {
  bytes: Uint8Array<ArrayBuffer> = NO_BYTES;
  /** The same memory as `bytes`. */
  view: DataView = NO_VIEW;
  length = 0;
  /** -1 between batches, so that even an empty write finds no room and calls `onStart`. */
  private capacity = -1;
  private ownBytes = NO_BYTES;
  private ownView = NO_VIEW;

  /** @param onStart Called before the first write of each batch, which it can refuse by throwing. */
  constructor(private readonly onStart: () => void) {}

  /** Makes room for `size` more bytes, and returns where they go. That may replace `bytes` and `view`. */
  reserve(size: number): number {
    if (this.length + size > this.capacity) this.grow(this.length + size);
    return this.length;
  }

  /** As `reserve`, and counts the bytes as written. */
  append(size: number): number {
    const offset = this.reserve(size);
    this.length = offset + size;
    return offset;
  }

  /** Drops the bytes after the first `length`. */
  truncate(length: number): void {
    if (length < this.length) this.length = length;
  }

  /**
   * Ends the batch, and returns its bytes. A sink that recycles gets a large batch without a copy, and releases its
   * block. Any other sink gets a buffer that holds nothing else and is never touched again.
   */
  take(sinkRecycles: boolean): Uint8Array<ArrayBuffer> {
    const { bytes, length } = this;
    const handsOver = sinkRecycles && (suitsBlock(length) || length > BLOCK_SIZE);
    const chunk = handsOver ? bytes.subarray(0, length) : bytes.slice(0, length);
    if (handsOver) this.bytes = NO_BYTES;
    this.clear();
    return chunk;
  }

  /** Ends the batch, and drops its bytes. */
  clear(): void {
    releaseBlock(this.bytes);
    this.bytes = this.ownBytes;
    this.view = this.ownView;
    this.length = 0;
    this.capacity = -1;
  }

  private grow(needed: number): void {
    if (this.capacity < 0) this.start();
    if (needed <= this.capacity) return;
    const bytes = needed <= BLOCK_SIZE ? takeBlock() : new Bytes(Math.max(needed, 2 * this.capacity));
    bytes.set(this.bytes.subarray(0, this.length));
    releaseBlock(this.bytes);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.capacity = bytes.length;
  }

  private start(): void {
    this.onStart();
    if (this.ownBytes === NO_BYTES) {
      this.bytes = this.ownBytes = new Bytes(OWN_SIZE);
      this.view = this.ownView = new DataView(this.bytes.buffer);
    }
    this.capacity = OWN_SIZE;
  }
}
