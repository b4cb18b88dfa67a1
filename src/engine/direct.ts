import { BLOCK_SIZE, releaseBlock, suitsBlock, takeBlock } from '../base/blocks.js';
import { noop } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';
import { Span } from './byte-queue.js';
import { ByteEngine } from './bytes.js';
import { PullInto } from './pull-into.js';
import type { Source } from './readable.js';
import { Scratch } from './scratch.js';

/**
 * A byte stream whose source never transfers memory, and so can be given the reader's own.
 * The source answers a pull with `lend` and then `filled`, or with `deliver`, `end` or `error`, at once or later.
 * It never reads ahead, and an error comes after the bytes that came before it.
 */
export class DirectEngine extends ByteEngine {
  override keepsBytes = true;
  /** The memory that the source is writing to. */
  private lent: PullInto | undefined = undefined;
  private scratch: Scratch | undefined = undefined;
  private looping = false;

  /**
   * @param chunkSize How much a read asks for when it brings no memory.
   * @param trusted False if the source is user code, which might keep a view that it was lent.
   */
  constructor(
    readonly chunkSize = BLOCK_SIZE,
    private readonly trusted = true,
  ) {
    super(0);
  }

  start(source: Source): this {
    this.source = source;
    this.pulled();
    return this;
  }

  /** A loop, so that a source that answers at once does not grow the stack. */
  override pullIfNeeded(): void {
    if (this.looping) return;
    this.looping = true;
    while (!this.pulling && this.wantsMore) {
      this.pulling = true;
      this.source!.pull();
    }
    this.looping = false;
  }

  override pulled(): void {
    this.pulling = false;
    this.pullIfNeeded();
  }

  /** The memory to write to. It stays valid until `filled`, `end` or `error`, even if the stream is cancelled. */
  lend(size = this.chunkSize): Uint8Array<ArrayBuffer> {
    const fill = (this.lent = this.nextFill() ?? (this.orphan = this.ownMemory(size)));
    fill.exposed = !this.trusted && !fill.attached;
    return fill.rest();
  }

  /** The source has written `count` bytes to the lent memory. With 0, it only gives the memory back. */
  filled(count: number): void {
    if (count > 0 && this.open) {
      this.lent = undefined;
      this.respond(count);
    } else {
      this.reclaim();
    }
    this.pulled();
  }

  /** Copies `bytes` to whoever waits, and the rest to the queue. The source may reuse them afterwards. */
  deliver(bytes: Uint8Array): void {
    if (bytes.length > 0 && this.open) {
      const span = new Span(bytes, bytes.length, noop);
      this.queue.push(span);
      this.serveAll();
      if (span.length > 0 && span.bytes === bytes) {
        if (suitsBlock(span.length)) span.moveTo(takeBlock(), releaseBlock);
        else span.moveTo(new Bytes(span.length));
      }
    }
    this.pulled();
  }

  /** The source has no more. Unlike `close`, this also ends the BYOB reads that wait. */
  end(): void {
    this.stop(undefined);
  }

  override error(reason: unknown): void {
    this.stop({ reason });
  }

  override withdrawReads(): void {
    super.withdrawReads();
    this.salvage();
    if (this.lent === undefined) this.landOrphan();
  }

  /** A read that the stream cannot complete gets its whole elements before it hears why. */
  protected override cutShort(): void {
    const fill = this.fills.first;
    const broken = fill !== undefined && fill.filled % fill.elementSize !== 0;
    if (fill !== undefined && fill.filled >= fill.elementSize && (broken || this.failure !== undefined)) {
      this.completeFill();
      this.cutShort();
    } else if (broken) {
      super.cutShort();
    } else {
      this.consumed();
      this.endFills();
      this.wake();
    }
  }

  /** A sink that recycles gets a block, which it releases when it has written it. */
  protected override nextChunk(): Uint8Array {
    const span = this.queue.first!;
    if (this.recycles && span.giveBack !== undefined && suitsBlock(span.length)) {
      if (span.giveBack !== releaseBlock) span.moveTo(takeBlock());
      span.giveBack = undefined;
    }
    return super.nextChunk();
  }

  private get recycles(): boolean {
    return this.piped && this.sinkRecycles;
  }

  private ownMemory(size: number): PullInto {
    if (!(this.recycles && this.trusted && suitsBlock(size))) {
      return (this.scratch ??= new Scratch(this.queue)).lend(size, !this.recycles);
    }
    const block = takeBlock();
    const fill = new PullInto(block.buffer, 0, size);
    fill.landed = () =>
      fill.filled > 0 ? this.queue.push(new Span(block, fill.filled, releaseBlock)) : releaseBlock(block);
    return fill;
  }

  /** Takes back lent memory that received nothing. */
  private reclaim(): void {
    const fill = this.lent;
    if (fill === undefined) return;
    this.lent = undefined;
    if (fill === this.orphan) this.orphan = undefined;
    if (fill.landed !== undefined) fill.landed(fill);
    else if (fill.buffer.byteLength === 0) fill.filled = 0;
    else if (this.open) this.takeBack(fill, 'read');
  }

  private stop(failure: { reason: unknown } | undefined): void {
    this.reclaim();
    if (!this.open) return;
    this.closeRequested = true;
    this.failure = failure;
    this.cutShort();
  }
}
