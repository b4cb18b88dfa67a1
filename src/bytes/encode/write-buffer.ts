import { BLOCK_SIZE, hasSpareBlock, releaseBlock, suitsBlock, takeBlock } from '../../base/blocks.js';
import { Bytes } from '../../base/views.js';

/** The size of the buffer that a writer keeps, also while it is idle. */
const OWN_SIZE = 1024;
/** A shorter batch takes only a spare block. Otherwise a message to each of many writers would allocate a block each. */
const MIN_FOR_NEW_BLOCK = BLOCK_SIZE / 4;
const NO_BYTES = new Bytes(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);

/** Whether so many bytes are better left in the memory that they lie in than copied out of it. */
const isLarge = (length: number): boolean => suitsBlock(length) || length > BLOCK_SIZE;

/**
 * The batch of bytes that a ByteWriter has yet to send. A batch starts in a small buffer of the writer's own, and goes on
 * in pooled blocks. An unfinished frame stays in one piece, so one that outgrows a block gets buffers that double in size.
 * A block holds old bytes of other streams, so whoever moves `end` forward must write every byte that it passes.
 *
 * An offset is an index into `bytes`, and is valid until the next `reserve`. A position counts from the batch's start.
 */
export class WriteBuffer {
  /** The memory that is being filled, up to the offset `end`. */
  bytes: Uint8Array<ArrayBuffer> = NO_BYTES;
  /** The same memory as `bytes`. */
  view: DataView = NO_VIEW;
  end = 0;
  /** The position of the outermost unfinished frame, or -1 if there is none. */
  frameStart = -1;
  /** The parts of the batch that come before `bytes`, and their total length. */
  private readonly parts: Uint8Array<ArrayBuffer>[] = [];
  private partsLength = 0;
  /** -1 between batches, so that even an empty write finds no room and calls `onStart`. */
  private capacity = -1;
  private ownBytes = NO_BYTES;
  private ownView = NO_VIEW;

  /** @param onStart Called before the first write of each batch, which it can refuse by throwing. */
  constructor(private readonly onStart: () => void) {}

  /** The length of the whole batch, which is the position of the next byte. */
  get length(): number {
    return this.partsLength + this.end;
  }

  /** Returns the offset of a position in an unfinished frame. */
  offsetOf(position: number): number {
    return position - this.partsLength;
  }

  /** Makes room for `size` more bytes, and returns their offset. That may replace `bytes` and `view`. */
  reserve(size: number): number {
    if (this.end + size > this.capacity) this.grow(size);
    return this.end;
  }

  /** Does what `reserve` does, and counts the bytes as written. */
  append(size: number): number {
    const offset = this.reserve(size);
    this.end = offset + size;
    return offset;
  }

  /** Drops the bytes from a position in an unfinished frame on, unless the batch has ended meanwhile. */
  truncate(position: number): void {
    if (position < this.length) this.end = this.offsetOf(position);
  }

  /**
   * Ends the batch, and returns its bytes. A sink that recycles gets a large batch without a copy, in the parts that it
   * lies in, and releases their blocks. Any other sink gets one buffer, which holds nothing else and is not touched again.
   */
  take(sinkRecycles: boolean): Uint8Array<ArrayBuffer>[] {
    const { bytes, end, parts } = this;
    const handsOver = sinkRecycles && isLarge(end);
    const joins = !sinkRecycles && parts.length > 0;
    const chunks = joins ? [this.join()] : parts.splice(0);
    if (!joins && end > 0) chunks.push(handsOver ? bytes.subarray(0, end) : bytes.slice(0, end));
    if (handsOver) this.bytes = NO_BYTES;
    this.clear();
    return chunks;
  }

  /** Ends the batch, and drops its bytes. */
  clear(): void {
    while (this.parts.length > 0) releaseBlock(this.parts.pop()!);
    releaseBlock(this.bytes);
    this.bytes = this.ownBytes;
    this.view = this.ownView;
    this.end = this.partsLength = 0;
    this.capacity = -1;
  }

  private join(): Uint8Array<ArrayBuffer> {
    const all = new Bytes(this.length);
    let position = 0;
    for (const part of this.parts) {
      all.set(part, position);
      position += part.length;
    }
    all.set(this.bytes.subarray(0, this.end), position);
    return all;
  }

  /** Goes on in other memory. What is finished stays behind as a part if it is large, and the rest moves along. */
  private grow(size: number): void {
    if (this.capacity < 0) this.start();
    if (this.end + size <= this.capacity) return;
    const finished = this.frameStart < 0 ? this.end : this.offsetOf(this.frameStart);
    const staying = isLarge(finished) ? finished : 0;
    const moving = this.end - staying;
    const bytes = this.allocate(moving, size);
    bytes.set(this.bytes.subarray(staying, this.end));
    if (staying > 0) this.parts.push(this.bytes.subarray(0, staying));
    else releaseBlock(this.bytes);
    this.partsLength += staying;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.end = moving;
    this.capacity = bytes.length;
  }

  /** Returns memory for the `moving` bytes that are written already, and `size` more. */
  private allocate(moving: number, size: number): Uint8Array<ArrayBuffer> {
    if (moving + size > BLOCK_SIZE) return new Bytes(moving + Math.max(size, moving));
    const length = this.length + size;
    return length >= MIN_FOR_NEW_BLOCK || hasSpareBlock() ? takeBlock() : new Bytes(2 * length);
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
