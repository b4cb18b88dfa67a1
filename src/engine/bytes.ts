import type { Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { NO_QUEUE, Queue } from '../base/queue.js';
import { transfer } from '../base/transfer.js';
import { byteLengthOf, Bytes } from '../base/views.js';
import { ByteQueue } from './byte-queue.js';
import { PullIntoDescriptor, Purpose } from './pull-into.js';
import { ReadableEngine, releasedError } from './readable.js';
import type { Demand, Failure, LockOptions, ReadRequest, Source } from './roles.js';

/** A reader that works on the queue itself, and waits for more than is in it. */
export interface Waiter {
  readonly demand: Demand;
  /** Ends the wait, because bytes, the end or an error have come. */
  wake(): void;
  /**
   * Returns memory for the source to fill. It is called only if the source wants some.
   * @param size How much the source would like, if it has a preference.
   */
  lend(size?: number): PullIntoDescriptor;
  /** Returns memory with room for `minSize` bytes in which they would stay, if it has such. It is filled at once. */
  lendInPlace?(minSize: number, size: number): PullIntoDescriptor | undefined;
}

/** A readable byte stream. Every buffer that reaches it belongs to it: the callers have made the transfers. */
export class ByteEngine extends ReadableEngine<Uint8Array> {
  readonly queue = new ByteQueue();
  protected pendingPullIntos: Queue<PullIntoDescriptor> = NO_QUEUE;
  /**
   * Memory that the source may be filling, though no standard read waits for it. Its `purpose` says whose it is.
   * It comes before `pendingPullIntos`.
   */
  protected frontDescriptor: PullIntoDescriptor | undefined = undefined;
  /** The object through which user code sees the first descriptor. It is valid for as long as it is here. */
  private currentRequest: object | undefined = undefined;
  protected waiter: Waiter | undefined = undefined;
  /** The error that waits until the queued bytes have been read. */
  protected pendingFailure: Failure | undefined = undefined;
  private consumedBytes = 0;
  private hadStandardRead = false;

  constructor(
    highWaterMark: number,
    readonly autoAllocateChunkSize = 0,
  ) {
    super(highWaterMark);
  }

  /** What a waiter has seen and found too little does not count: the source must go on. */
  get queuedSize(): number {
    return this.waiter === undefined ? this.queue.size : 0;
  }

  override get desiredSize(): number | null {
    return this.pendingFailure === undefined ? super.desiredSize : null;
  }

  /** The error that has ended the stream, or that will after the queued bytes. */
  get failure(): Failure | undefined {
    if (this.state === 'readable') return this.pendingFailure;
    return this.state === 'errored' ? { reason: this.storedError } : undefined;
  }

  /** How many bytes waiters have read, less those put back but at least 0. The standard's reads are not counted. */
  get position(): number {
    return this.consumedBytes;
  }

  get isAtStart(): boolean {
    return this.consumedBytes === 0 && !this.hadStandardRead;
  }

  get byobRequest(): object | undefined {
    return this.currentRequest;
  }

  get hasWaiter(): boolean {
    return this.waiter !== undefined;
  }

  protected override get hasWaitingRead(): boolean {
    return this.pendingPullIntos.length > 0 || this.readRequests.length > 0 || this.waiter !== undefined;
  }

  /** Whether an error waits for the queued bytes to be read. */
  protected get keepsBytes(): boolean {
    return this.lockOptions?.keepsBytes === true;
  }

  /** Only the standard's readers, which give no options, have to wait for the bytes of a released read. */
  override lock(holder: Outcome, action: string, options?: LockOptions): void {
    super.lock(holder, action, options);
    if (options !== undefined) this.requeueReleased();
  }

  /** The memory that the source should fill next. */
  nextDescriptor(size?: number): PullIntoDescriptor | undefined {
    return this.frontDescriptor ?? this.pendingPullIntos.first ?? (this.frontDescriptor = this.waiter?.lend(size));
  }

  /** Notes that user code sees the next descriptor's memory through `request`. */
  expose(request: object): void {
    this.nextDescriptor()!.exposed = true;
    this.currentRequest = request;
  }

  /** Counts bytes that a waiter has read, or with a negative `count` has put back. */
  movePosition(count: number): void {
    this.consumedBytes = this.consumedBytes + count > 0 ? this.consumedBytes + count : 0;
  }

  /** Notes that a reader has failed, and has left the stream to nobody in particular. */
  abandon?(reason: unknown): void;

  /** Pulls until `waiter` is woken by bytes, the end or an error. */
  waitForMore(waiter: Waiter): void {
    this.waiter = waiter;
    this.pullUnlessAsked();
  }

  /** A source that was pulled counts on a `byobRequest`, though it may not have looked yet, so that stays behind. */
  stopWaiting(): void {
    if (this.waiter !== undefined) this.nextDescriptor();
    this.waiter = undefined;
  }

  /**
   * Makes the stream end, or fail with `failure`, once its queue has been read, even if it has ended before.
   * Returns the source if that was still running, for the caller to cancel.
   */
  endAfterQueue(failure: Failure | undefined): Source | undefined {
    const source = this.open ? this.source : undefined;
    this.currentState = 'readable';
    this.closeRequested = true;
    this.pendingFailure = failure;
    return source;
  }

  /** @spec ReadableByteStreamControllerPullInto */
  pullInto(descriptor: PullIntoDescriptor): void {
    const request = descriptor.request!;
    this.disturb();
    this.hadStandardRead = true;
    if (this.state === 'errored') return request.error(this.storedError);
    if (this.pendingPullIntos.length > 0 || this.frontDescriptor?.purpose === Purpose.Released) {
      return this.addDescriptor(descriptor);
    }
    if (this.state === 'closed') return request.close(descriptor.result());
    if (this.queue.size > 0 && descriptor.fillFrom(this.queue)) {
      this.handleQueueDrain();
      return request.chunk(descriptor.result());
    }
    this.addDescriptor(descriptor);
    if (this.closeRequested) this.endUnfilledRead();
    else this.pullUnlessAsked();
  }

  /** Pulls, unless the source already holds a request that it has not answered. */
  private pullUnlessAsked(): void {
    if (!this.frontDescriptor?.exposed) this.pullIfNeeded();
  }

  /** @spec ReadableByteStreamControllerEnqueue */
  enqueue(chunk: Uint8Array): void {
    if (!this.open) return;
    this.invalidateRequest();
    if (this.readRequests.length > 0 && this.queue.size > 0) {
      // The bytes of a released read come first. Serving them can pull, and there the source can do anything.
      this.serveReads();
      if (this.state !== 'readable') return;
      this.invalidateRequest();
    }
    if (this.readRequests.length > 0 && this.queue.size === 0) {
      this.nextRead().chunk(chunk);
    } else {
      this.queue.push(chunk);
      this.serveAll();
    }
    this.pullIfNeeded();
  }

  /**
   * The source has written `count` bytes to the next descriptor: 0 after it has closed, else at least 1.
   * @param buffer The descriptor's memory, if that has been transferred since the source was given it.
   * @spec ReadableByteStreamControllerRespondInternal
   */
  respond(count: number, buffer?: ArrayBuffer): void {
    const descriptor = this.frontDescriptor ?? this.pendingPullIntos.first!;
    if (buffer !== undefined) {
      descriptor.buffer = buffer;
      descriptor.exposed = false;
    }
    this.takeBack(descriptor, 'respond');
    descriptor.filled += count;
    if (count === 0) {
      this.completeFront();
      this.closeDescriptors();
    } else if (descriptor === this.frontDescriptor) {
      this.completeFront();
      if (descriptor.purpose === Purpose.Released) this.serveDescriptors();
      else this.serveAll();
    } else if (descriptor.filled >= descriptor.min) {
      this.commitDescriptor();
    }
    this.pullIfNeeded();
  }

  /**
   * Throws, and errors the stream, if that leaves a read with part of an element.
   * @spec ReadableByteStreamControllerClose
   */
  close(): void {
    if (!this.open) return;
    this.closeRequested = true;
    const descriptor = this.nextDescriptor();
    if (this.queue.size === 0) {
      if (descriptor !== undefined && descriptor.filled % descriptor.elementSize !== 0) {
        const error = cannot('close', 'the bytes end in the middle of an element of the waiting read');
        this.error(error);
        throw error;
      }
      this.finish();
    }
    this.serveReads();
    this.wake();
  }

  override error(reason: unknown): void {
    if (this.state !== 'readable' || this.pendingFailure !== undefined) return;
    if (this.keepsBytes && this.queue.size > 0) {
      this.pendingFailure = { reason };
      this.closeRequested = true;
      this.source = this.frontDescriptor = this.currentRequest = undefined;
      this.wake();
    } else {
      super.error(reason);
    }
  }

  /**
   * Pulls, or ends the stream, after bytes were taken from the queue.
   * @spec ReadableByteStreamControllerHandleQueueDrain
   */
  handleQueueDrain(): void {
    if (this.queue.size > 0 || !this.closeRequested) this.pullIfNeeded();
    else if (this.pendingFailure !== undefined) super.error(this.pendingFailure.reason);
    else if (this.state === 'readable') this.finish();
  }

  /** The source may still be filling the first read's memory, so that stays behind. */
  override withdrawReads(): void {
    const first = this.pendingPullIntos.first;
    if (first !== undefined && this.frontDescriptor === undefined) {
      first.purpose = Purpose.Released;
      this.frontDescriptor = first;
    }
    if (first?.request === undefined) {
      this.pendingPullIntos.clear();
      super.withdrawReads();
    } else {
      this.failReads(releasedError());
    }
  }

  /**
   * Queues what a withdrawn read had received, and lets later reads overtake its memory.
   * The standard shows those bytes only when the source next acts, which may be never.
   */
  protected requeueReleased(): void {
    const descriptor = this.frontDescriptor;
    if (descriptor?.purpose !== Purpose.Released) return;
    descriptor.purpose = Purpose.Requeued;
    // While the source has the buffer detached, the bytes are out of reach until it responds.
    if (this.state !== 'readable' || byteLengthOf(descriptor.buffer) === 0) return;
    this.complete(descriptor);
    descriptor.offset += descriptor.filled;
    descriptor.length -= descriptor.filled;
    descriptor.filled = 0;
    descriptor.elementSize = 1;
  }

  protected serve(request: ReadRequest<Uint8Array>): void {
    this.hadStandardRead = true;
    if (this.queue.size > 0) {
      if (this.readRequests.length === 0) return this.readQueued(request);
      // A response to a released read leaves its bytes queued past the reads that wait. Those come first.
      this.readRequests.push(request);
      return this.serveReads();
    }
    const size = this.autoAllocateChunkSize;
    if (size > 0) {
      try {
        this.addDescriptor(new PullIntoDescriptor(new Bytes(size).buffer, 0, size));
      } catch (error) {
        return request.error(error);
      }
    }
    this.wait(request);
  }

  protected discard(): void {
    this.queue.clear();
    this.frontDescriptor = this.currentRequest = undefined;
    this.pendingPullIntos.drain((descriptor) => descriptor.request?.close());
    this.wake();
  }

  protected override failReads(reason: unknown): void {
    this.pendingPullIntos.drain((descriptor) => descriptor.request?.error(reason));
    super.failReads(reason);
  }

  /** A read wants more than the stream has left. */
  protected endUnfilledRead(): void {
    super.error(
      this.pendingFailure === undefined
        ? cannot('fill this view', 'the stream ends before `min` elements, or in the middle of one')
        : this.pendingFailure.reason,
    );
  }

  /** Ends user code's access to the memory of `descriptor`. */
  protected takeBack(descriptor: PullIntoDescriptor, action: string): void {
    if (descriptor.exposed) {
      if (byteLengthOf(descriptor.buffer) === 0) throw cannot(action, "the buffer of byobRequest's view is detached");
      descriptor.buffer = transfer(descriptor.buffer);
      descriptor.exposed = false;
    }
    this.currentRequest = undefined;
  }

  /** @spec ReadableByteStreamControllerEnqueueDetachedPullIntoToQueue */
  protected completeFront(): void {
    const descriptor = this.frontDescriptor;
    if (descriptor === undefined) return;
    this.frontDescriptor = undefined;
    this.complete(descriptor);
  }

  /** Deals with what was filled of memory for which no standard read waits. */
  protected complete(descriptor: PullIntoDescriptor): void {
    const { purpose } = descriptor;
    if (purpose === Purpose.Lent || purpose === Purpose.View) descriptor.onComplete(descriptor);
    else this.queue.pushCopy(descriptor.buffer, descriptor.offset, descriptor.filled);
  }

  /** Hands over the first descriptor. The bytes of an incomplete element go to the next. */
  protected commitDescriptor(): void {
    const descriptor = this.shiftDescriptor();
    const excess = descriptor.filled % descriptor.elementSize;
    descriptor.filled -= excess;
    this.queue.pushCopy(descriptor.buffer, descriptor.offset + descriptor.filled, excess);
    this.serveDescriptors(descriptor);
  }

  /** @spec ReadableByteStreamControllerRespondInClosedState */
  protected closeDescriptors(): void {
    if (this.pendingPullIntos.first?.request !== undefined)
      this.pendingPullIntos.drain((descriptor) => descriptor.request!.close(descriptor.result()));
  }

  /** The next chunk for a default read. */
  protected nextChunk(): Uint8Array {
    return this.queue.shift();
  }

  /** Gives what is queued to whoever waits. */
  protected serveAll(): void {
    this.serveReads();
    this.serveDescriptors();
    this.wake();
  }

  protected serveReads(): void {
    while (this.readRequests.length > 0 && this.queue.size > 0) this.readQueued(this.nextRead());
  }

  protected wake(): void {
    const waiter = this.waiter;
    this.waiter = undefined;
    waiter?.wake();
  }

  /** A chunk is enqueued in place of an answer to the request. */
  private invalidateRequest(): void {
    const descriptor = this.frontDescriptor ?? this.pendingPullIntos.first;
    if (descriptor === undefined) return;
    this.takeBack(descriptor, 'enqueue');
    this.completeFront();
  }

  private addDescriptor(descriptor: PullIntoDescriptor): void {
    if (this.pendingPullIntos === NO_QUEUE) this.pendingPullIntos = new Queue();
    this.pendingPullIntos.push(descriptor);
  }

  private nextRead(): ReadRequest<Uint8Array> {
    if (this.pendingPullIntos.length > 0) {
      this.pendingPullIntos.shift();
      if (this.frontDescriptor === undefined) this.currentRequest = undefined;
    }
    return this.readRequests.shift();
  }

  private shiftDescriptor(): PullIntoDescriptor {
    const descriptor = this.pendingPullIntos.shift();
    descriptor.request ??= this.readRequests.shift();
    return descriptor;
  }

  private readQueued(request: ReadRequest<Uint8Array>): void {
    const chunk = this.nextChunk();
    this.handleQueueDrain();
    request.chunk(chunk);
  }

  /**
   * Hands `first` and every descriptor that the queue completes to their readers. All are filled before any is handed over,
   * which can run user code.
   * @spec ReadableByteStreamControllerProcessPullIntoDescriptorsUsingQueue
   */
  private serveDescriptors(first?: PullIntoDescriptor): void {
    let more: Queue<PullIntoDescriptor> | undefined;
    while (this.queue.size > 0 && this.pendingPullIntos.first?.fillFrom(this.queue)) {
      if (first === undefined) first = this.shiftDescriptor();
      else (more ??= new Queue()).push(this.shiftDescriptor());
    }
    first?.request!.chunk(first.result());
    more?.drain((descriptor) => descriptor.request!.chunk(descriptor.result()));
  }
}
