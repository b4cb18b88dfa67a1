import { BLOCK_SIZE, releaseBlock, suitsBlock, takeBlock } from '../base/blocks.js';
import { noop } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';
import { Span } from './byte-queue.js';
import { ByteEngine } from './bytes.js';
import { compactTail } from './coalesce.js';
import { PullIntoDescriptor } from './pull-into.js';
import type { ByteProducer, DirectSource, Failure } from './roles.js';
import { Scratch } from './scratch.js';

/**
 * A byte stream whose source never transfers memory, and so can write straight to the reader's. It pulls only while a
 * read waits, and an error reaches the reader after the bytes that came before it.
 *
 * The source answers a pull, at once or later, with `acquireBuffer` and then `commit`, or with `copyIn`,
 * `enqueueBorrowed`, `skipped`, `end` or `error`.
 */
export class DirectEngine extends ByteEngine implements ByteProducer {
  declare protected source: DirectSource | undefined;
  /** The memory that the source has acquired and not yet committed. */
  private acquired: PullIntoDescriptor | undefined = undefined;
  private scratch: Scratch | undefined = undefined;
  private inPullLoop = false;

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

  get buffered(): number {
    return this.queue.size;
  }

  get hasDefaultRead(): boolean {
    return this.readRequests.length > 0;
  }

  get skippable(): number {
    return this.waiter?.demand.skippable ?? 0;
  }

  /** How many more bytes the source expects, if it can tell. */
  get expectedLength(): number | undefined {
    return this.source?.expectedLength;
  }

  protected override get keepsBytes(): boolean {
    return true;
  }

  /** This is a loop, so that a source that answers at once does not grow the stack. */
  override pullIfNeeded(): void {
    if (this.inPullLoop) return;
    this.inPullLoop = true;
    while (!this.pulling && this.wantsMore) {
      this.pulling = true;
      this.source!.pull();
    }
    this.inPullLoop = false;
  }

  override pulled(): void {
    this.pulling = false;
    this.pullIfNeeded();
  }

  acquireBuffer(size = this.chunkSize): Uint8Array<ArrayBuffer> {
    const descriptor = (this.acquired = this.nextDescriptor() ?? (this.releasedDescriptor = this.allocate(size)));
    descriptor.exposed = !this.trusted && !descriptor.attached;
    return descriptor.rest();
  }

  commit(count: number): void {
    if (count > 0 && this.open) {
      this.acquired = undefined;
      this.respond(count);
    } else {
      this.reclaim();
    }
    this.pulled();
  }

  copyIn(bytes: Uint8Array): void {
    if (bytes.length > 0 && this.open) {
      const span = new Span(bytes, bytes.length, noop);
      this.queue.push(span);
      this.serveAll();
      if (span.length > 0 && span.bytes === bytes) this.retain(span);
    }
    this.pulled();
  }

  enqueueBorrowed(bytes: Uint8Array, release: (bytes: Uint8Array) => void): void {
    if (bytes.length > 0 && this.open) {
      this.queue.push(new Span(bytes, bytes.length, release));
      this.serveAll();
    } else {
      release(bytes);
    }
    this.pulled();
  }

  skipped(count: number): void {
    this.movePosition(count);
    this.waiter!.demand.bypassed!(count);
    this.wake();
    this.pulled();
  }

  /** Lets the source fill all of `target` without a pull, if it can do so at once. Returns whether it did. */
  tryFill(target: Uint8Array): boolean {
    if (this.pulling || this.queue.size > 0 || !this.open || !this.source!.tryFill?.(target)) return false;
    this.movePosition(target.length);
    return true;
  }

  /** Ends the stream after the queued bytes. Unlike `close`, this also ends the BYOB reads that wait. */
  end(): void {
    this.stop(undefined);
  }

  override error(reason: unknown): void {
    this.stop({ reason });
  }

  override handleQueueDrain(): void {
    super.handleQueueDrain();
    if (this.open) this.source?.consumed?.();
  }

  /** No memory has to stay behind for this source, which has no `byobRequest` and acquires memory when it needs some. */
  override stopWaiting(): void {
    this.waiter = undefined;
  }

  override withdrawReads(): void {
    super.withdrawReads();
    this.requeueReleased();
    if (this.acquired === undefined) this.completeReleased();
  }

  /** A read that can no longer be filled gets the whole elements that it has. The end or the error goes to the next. */
  protected override endUnfilledRead(): void {
    const descriptor = this.pendingPullIntos.first;
    const splitsElement = descriptor !== undefined && descriptor.filled % descriptor.elementSize !== 0;
    if (
      descriptor !== undefined &&
      descriptor.filled >= descriptor.elementSize &&
      (splitsElement || this.pendingFailure !== undefined)
    ) {
      this.commitDescriptor();
      this.endUnfilledRead();
    } else if (splitsElement) {
      super.endUnfilledRead();
    } else {
      this.handleQueueDrain();
      this.closeDescriptors();
      this.wake();
    }
  }

  /** A sink that recycles gets the chunk in a pooled block, which it releases once it has written it. */
  protected override nextChunk(): Uint8Array {
    const span = this.queue.first!;
    if (this.recycles && span.giveBack !== undefined && suitsBlock(span.length)) {
      if (span.giveBack !== releaseBlock) span.moveTo(takeBlock());
      span.giveBack = undefined;
    }
    return super.nextChunk();
  }

  private get recycles(): boolean {
    return this.lockOptions?.recycles === true;
  }

  /** Copies queued bytes out of the source's memory. They join those before them where that saves memory. */
  private retain(span: Span): void {
    const { previous, length } = span;
    if (previous?.giveBack === releaseBlock && previous.end + length <= previous.bytes.length) {
      this.queue.mergeNext(previous);
    } else if (suitsBlock(length)) {
      span.moveTo(takeBlock(), releaseBlock);
    } else if (previous !== undefined && span === this.queue.last) {
      compactTail(this.queue);
    } else {
      span.moveTo(new Bytes(length));
    }
  }

  /** Returns memory for the source to fill when the read has brought none. */
  private allocate(size: number): PullIntoDescriptor {
    if (!(this.recycles && this.trusted && suitsBlock(size))) {
      return (this.scratch ??= new Scratch(this.queue)).lend(size, !this.recycles);
    }
    const block = takeBlock();
    const descriptor = new PullIntoDescriptor(block.buffer, 0, size);
    descriptor.onComplete = () =>
      descriptor.filled > 0 ? this.queue.push(new Span(block, descriptor.filled, releaseBlock)) : releaseBlock(block);
    return descriptor;
  }

  /** Takes back acquired memory to which nothing was written. */
  private reclaim(): void {
    const descriptor = this.acquired;
    if (descriptor === undefined) return;
    this.acquired = undefined;
    if (descriptor === this.releasedDescriptor) this.releasedDescriptor = undefined;
    if (descriptor.onComplete !== undefined) descriptor.onComplete(descriptor);
    else if (descriptor.buffer.byteLength === 0) descriptor.filled = 0;
    else if (this.open) this.takeBack(descriptor, 'read');
  }

  private stop(failure: Failure | undefined): void {
    this.reclaim();
    if (!this.open) return;
    this.closeRequested = true;
    this.pendingFailure = failure;
    this.endUnfilledRead();
  }
}
