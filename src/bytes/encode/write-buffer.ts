import { BLOCK_SIZE, suitsBlock } from '../../base/blocks.js';
import { Bytes } from '../../base/views.js';
import { releaseMemory, takeMemory } from './write-memory.js';

/** The small piece of memory in which every batch starts. A writer keeps it while it is idle. */
export class OwnMemory {
  readonly bytes = new Bytes(1024);
  readonly view = new DataView(this.bytes.buffer);
}

const NO_BYTES = new Bytes(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);
/** The capacity between two batches. Even an empty write finds no room in it, and so starts the next batch. */
const BETWEEN_BATCHES = -1;

/** Whether so many bytes are better left in the memory that they lie in than copied out of it. */
export function isLarge(length: number): boolean {
  return suitsBlock(length) || length > BLOCK_SIZE;
}

/**
 * A batch of bytes that is being written. It starts in the buffer's own memory, and goes on in pooled memory. An unfinished
 * frame stays in one piece. Pooled memory holds old bytes of other streams, so whoever moves `end` forward must write
 * every byte that it passes.
 *
 * An offset is an index into `bytes`, and is valid until the next `reserve`. A position counts from the batch's start.
 */
export class WriteBuffer {
  /** The memory that is being filled, up to the offset `end`. */
  bytes: Uint8Array<ArrayBuffer> = NO_BYTES;
  /** The same memory as `bytes`. */
  view: DataView = NO_VIEW;
  end = 0;
  private capacity = BETWEEN_BATCHES;
  /** Whether `bytes` came from `takeMemory`, and is still this buffer's to release. */
  private isPooled = false;
  /** How many frames are unfinished, and the position of the outermost. The body of `writeAndPatch` counts as a frame. */
  private frameDepth = 0;
  private frameStart = 0;
  /** The parts of the batch that come before `bytes`, and their total length. */
  private readonly parts: Uint8Array<ArrayBuffer>[] = [];
  private partsLength = 0;

  /**
   * @param onStart Called before the first write of each batch, which it can refuse by throwing.
   * @param own Made for the first batch, unless it is given.
   */
  constructor(
    private readonly onStart: () => void,
    private own?: OwnMemory,
  ) {}

  /** The length of the whole batch, which is the position of the next byte. */
  get length(): number {
    return this.partsLength + this.end;
  }

  get isInFrame(): boolean {
    return this.frameDepth > 0;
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

  /** Throws what a write would. The body of a frame may have aborted the writer, or closed its connection. */
  assertWritable(): void {
    this.reserve(0);
  }

  /** Starts a frame with `prefixSize` bytes that are to be filled in later, and returns its position. */
  startFrame(prefixSize: number): number {
    const start = this.length;
    this.append(prefixSize);
    if (this.frameDepth++ === 0) this.frameStart = start;
    return start;
  }

  endFrame(): void {
    this.frameDepth--;
  }

  /** Drops the bytes from a position in an unfinished frame on, unless the batch has ended meanwhile. */
  truncate(position: number): void {
    if (position < this.length) this.end = this.offsetOf(position);
  }

  dropUnfinishedFrames(): void {
    if (this.isInFrame) this.truncate(this.frameStart);
  }

  /** Ends the batch, and returns its bytes in a new buffer that holds nothing else. */
  takeCopy(): Uint8Array<ArrayBuffer> {
    const copy = this.parts.length === 0 ? this.bytes.slice(0, this.end) : this.join();
    this.clear();
    return copy;
  }

  /** Ends the batch, and returns its bytes in the parts that they lie in. The caller releases the memory of the large ones. */
  takeParts(): Uint8Array<ArrayBuffer>[] {
    const parts = this.parts.splice(0);
    if (this.isWorthKeeping(this.end)) parts.push(this.giveUp(this.end));
    else if (this.end > 0) parts.push(this.bytes.slice(0, this.end));
    this.clear();
    return parts;
  }

  /** Ends the batch, and drops its bytes. */
  clear(): void {
    while (this.parts.length > 0) releaseMemory(this.parts.pop()!);
    if (this.isPooled) releaseMemory(this.bytes);
    this.isPooled = false;
    this.bytes = NO_BYTES;
    this.view = NO_VIEW;
    this.end = this.partsLength = 0;
    this.capacity = BETWEEN_BATCHES;
  }

  /** Whether the first `length` bytes may tie up the memory that they lie in. A frame that failed can leave it nearly empty. */
  private isWorthKeeping(length: number): boolean {
    return isLarge(length) && this.capacity <= Math.max(BLOCK_SIZE, 4 * length);
  }

  /** Returns the first `length` bytes as a part, with which the duty to release their memory goes. */
  private giveUp(length: number): Uint8Array<ArrayBuffer> {
    this.isPooled = false;
    return this.bytes.subarray(0, length);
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
    if (this.capacity === BETWEEN_BATCHES) this.start();
    if (this.end + size <= this.capacity) return;
    const finished = this.isInFrame ? this.offsetOf(this.frameStart) : this.end;
    const staying = this.isWorthKeeping(finished) ? finished : 0;
    const moving = this.end - staying;
    const bytes = takeMemory(moving, size, this.length);
    bytes.set(this.bytes.subarray(staying, this.end));
    if (staying > 0) this.parts.push(this.giveUp(staying));
    if (this.isPooled) releaseMemory(this.bytes);
    this.partsLength += staying;
    this.end = moving;
    this.isPooled = true;
    this.use(bytes, new DataView(bytes.buffer));
  }

  private start(): void {
    this.onStart();
    const { bytes, view } = (this.own ??= new OwnMemory());
    this.use(bytes, view);
  }

  private use(bytes: Uint8Array<ArrayBuffer>, view: DataView): void {
    this.bytes = bytes;
    this.view = view;
    this.capacity = bytes.length;
  }
}
