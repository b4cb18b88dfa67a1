import { BLOCK_SIZE, releaseBlock, suitsBlock, takeBlock } from '../base/blocks.js';
import type { Outcome } from '../base/deferred.js';
import { Bytes } from '../base/views.js';
import { ByteEngine } from './bytes.js';
import { compactTail, mergeNext, move } from './compact.js';
import { type PullIntoDescriptor, Purpose } from './pull-into.js';
import type { ByteProducer, DirectSource, Failure, LockOptions } from './roles.js';
import { lendBlock, lendChunk, lendScratch } from './scratch.js';
import { Owner, Span } from './span.js';

/**
 * A byte stream whose source never transfers memory, and so can write straight to the reader's. It pulls only while a
 * read waits, and an error reaches the reader after the bytes that came before it.
 *
 * The source answers a pull, at once or later, by acquiring memory and then `commit`, or with `copyIn`,
 * `enqueueBlock`, `skipped`, `end` or `error`.
 */
export class DirectEngine extends ByteEngine implements ByteProducer {
  declare protected source: DirectSource | undefined;
  /** The memory that the source has acquired and not yet committed. */
  private acquired: PullIntoDescriptor | undefined = undefined;
  /** Why the last reader gave up, if nobody has locked or read the stream since. */
  private abandonment: Failure | undefined = undefined;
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

  get isCollected(): boolean {
    return this.waiter?.demand.bufferSize === 'all';
  }

  get skippable(): number {
    return this.waiter?.demand.skippable ?? 0;
  }

  /** How many more bytes the source expects, if it can tell. */
  get expectedLength(): number | undefined {
    return this.source?.expectedLength;
  }

  get abandoned(): Failure | undefined {
    return this.abandonment;
  }

  protected override get keepsBytes(): boolean {
    return true;
  }

  override lock(holder: Outcome, action: string, options?: LockOptions): void {
    super.lock(holder, action, options);
    this.abandonment = undefined;
  }

  override abandon(reason: unknown): void {
    if (!this.open) return;
    this.abandonment = { reason };
    this.source!.reconsider?.();
  }

  discardAndError(reason: unknown): void {
    this.queue.clear();
    this.error(reason);
  }

  /** This is a loop, so that a source that answers at once does not grow the stack. */
  override pullIfNeeded(): void {
    if (this.inPullLoop) return;
    this.inPullLoop = true;
    if (this.pulling && this.wantsMore) this.source?.reconsider?.();
    while (!this.pulling && this.wantsMore) {
      this.pulling = true;
      this.abandonment = undefined;
      this.source!.pull();
    }
    this.inPullLoop = false;
  }

  override pulled(): void {
    this.pulling = false;
    this.pullIfNeeded();
  }

  acquireBuffer(size?: number): Uint8Array<ArrayBuffer> {
    return this.acquire(this.nextDescriptor(size) ?? (this.frontDescriptor = this.allocate(size ?? this.chunkSize)));
  }

  acquireInPlace(minSize: number, size = this.chunkSize): Uint8Array<ArrayBuffer> | undefined {
    const read = this.pendingPullIntos.first;
    if (read !== undefined) return read.length - read.filled >= minSize ? this.acquire(read) : undefined;
    if (this.waiter !== undefined) this.frontDescriptor = this.waiter.lendInPlace?.(minSize, size);
    else if (this.recycles && minSize <= BLOCK_SIZE) this.frontDescriptor = lendBlock(this.queue, BLOCK_SIZE);
    return this.frontDescriptor && this.acquire(this.frontDescriptor);
  }

  acquireTransferable(size: number): Uint8Array<ArrayBuffer> {
    const { queue } = this;
    const demand = this.waiter?.demand;
    const isKept = !this.hasWaitingRead || this.hasDefaultRead || this.isCollected;
    const length = demand?.decodes || typeof demand?.bufferSize === 'string' ? size : this.chunkSize;
    const descriptor = isKept ? this.allocateChunk(length) : lendScratch(queue, length);
    return this.acquire((this.frontDescriptor = descriptor));
  }

  commit(count: number, buffer?: ArrayBuffer): void {
    if (count > 0 && this.open) {
      this.acquired = undefined;
      this.respond(count, buffer);
    } else {
      this.reclaim();
    }
    this.pulled();
  }

  copyIn(bytes: Uint8Array): void {
    if (bytes.length > 0 && this.open) {
      const span = new Span(bytes, 0, bytes.length, Owner.Source);
      this.queue.insert(span);
      this.serveAll();
      if (span.length > 0) this.retain(span);
    }
    this.pulled();
  }

  enqueueBlock(block: Uint8Array): void {
    if (this.open) {
      this.queue.insert(new Span(block, 0, block.length, Owner.Pool));
      this.serveAll();
    } else {
      releaseBlock(block);
    }
    this.pulled();
  }

  skipped(count: number): void {
    this.movePosition(count);
    if (count <= this.skippable) this.waiter?.demand.bypassed!(count);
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
    if (this.acquired === undefined) this.completeFront();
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
    const { queue } = this;
    const span = queue.first!;
    if (this.recycles && span.owner !== Owner.Queue && suitsBlock(span.length)) {
      if (span.owner === Owner.Pool) span.owner = Owner.Queue;
      else move(queue, span, takeBlock(), Owner.Queue);
    }
    return super.nextChunk();
  }

  private get recycles(): boolean {
    return this.lockOptions?.recycles === true;
  }

  private acquire(descriptor: PullIntoDescriptor): Uint8Array<ArrayBuffer> {
    this.acquired = descriptor;
    descriptor.exposed = !this.trusted && descriptor.purpose !== Purpose.View;
    return descriptor.rest();
  }

  /** Copies what is unread out of the source's memory. It joins the bytes before it where that saves memory. */
  private retain(span: Span): void {
    const { queue } = this;
    const { previous, length } = span;
    if (previous !== undefined && previous.roomBehind >= length) mergeNext(queue, previous);
    else if (suitsBlock(length)) move(queue, span, takeBlock(), Owner.Pool);
    else if (previous !== undefined && span === queue.last) compactTail(queue);
    else move(queue, span, new Bytes(length), Owner.Queue);
  }

  /** Returns memory for the source to fill when the read has brought none. */
  private allocate(size: number): PullIntoDescriptor {
    return this.recycles && this.trusted && suitsBlock(size) ? lendBlock(this.queue, size) : this.allocateChunk(size);
  }

  private allocateChunk(size: number): PullIntoDescriptor {
    const { queue } = this;
    if (this.hasWaitingRead) return this.recycles ? lendScratch(queue, size) : lendChunk(queue, size);
    // Nobody waits, so the bytes may stay for long, and a view of a spare buffer may still be valid.
    compactTail(queue);
    return lendChunk(queue, size, new Bytes(size));
  }

  /** Takes back acquired memory to which nothing was written. */
  private reclaim(): void {
    const descriptor = this.acquired;
    if (descriptor === undefined) return;
    this.acquired = undefined;
    if (descriptor === this.frontDescriptor) this.frontDescriptor = undefined;
    if (descriptor.purpose !== Purpose.Read) this.complete(descriptor);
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

/** How much memory the source of `stream` is given for a read that brings none. */
export function usualReadSize(stream: ByteEngine): number {
  return stream instanceof DirectEngine ? stream.chunkSize : stream.autoAllocateChunkSize || BLOCK_SIZE;
}
