import { cannot } from '../base/errors.js';
import { NO_QUEUE, Queue } from '../base/queue.js';
import { transfer } from '../base/transfer.js';
import { byteLengthOf, Bytes } from '../base/views.js';
import { ByteQueue, Span } from './byte-queue.js';
import { PullInto } from './pull-into.js';
import { ReadableEngine, type ReadRequest, ReadState, releasedError } from './readable.js';

/** A reader that works on the queue itself, and waits for more than is in it. */
export interface Waiter {
  /** Bytes, the end or an error have come. The wait is over. */
  wake(): void;
  /** Memory for the source to fill, with its `landed` set. Asked for only if the source wants some. */
  lend(): PullInto;
}

/** A readable byte stream. Every buffer that reaches it belongs to it: the callers have made the transfers. */
export class ByteEngine extends ReadableEngine<Uint8Array> {
  readonly queue = new ByteQueue();
  protected fills: Queue<PullInto> = NO_QUEUE;
  /** Memory that the source may be filling, though no standard read waits for it. It comes before `fills`. */
  orphan: PullInto | undefined = undefined;
  /** The object through which user code sees the first fill. It is valid for as long as it is here. */
  byobRequest: object | undefined = undefined;
  waiter: Waiter | undefined = undefined;
  /** Whether an error waits for the queued bytes to be read. The standard discards them. */
  keepsBytes = false;
  /** The error that waits so. */
  failure: { reason: unknown } | undefined = undefined;
  /** How many bytes have been read. Standard reads are not counted: they make it infinite. */
  position = 0;
  /** Whether the last pipe's sink releases the blocks that it is given. */
  sinkRecycles = false;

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
    return this.failure === undefined ? super.desiredSize : null;
  }

  protected override get awaited(): boolean {
    return this.fills.length > 0 || this.requests.length > 0 || this.waiter !== undefined;
  }

  /** The memory that the source should fill next. */
  nextFill(): PullInto | undefined {
    return this.orphan ?? this.fills.first ?? (this.orphan = this.waiter?.lend());
  }

  /** @spec ReadableByteStreamControllerPullInto */
  pullInto(fill: PullInto): void {
    const request = fill.request!;
    this.position = Infinity;
    if (this.state === ReadState.Errored) return request.error(this.storedError);
    if (this.fills.length > 0 || (this.orphan !== undefined && this.orphan.landed === undefined)) {
      return this.addFill(fill);
    }
    if (this.state === ReadState.Closed) return request.close(fill.result());
    if (this.queue.size > 0 && fill.fillFrom(this.queue)) {
      this.consumed();
      return request.chunk(fill.result());
    }
    this.addFill(fill);
    if (this.closeRequested) this.cutShort();
    else this.pullUnlessAsked();
  }

  /** Pulls, unless the source already holds a request that it has not answered. */
  pullUnlessAsked(): void {
    if (!this.orphan?.exposed) this.pullIfNeeded();
  }

  /** @spec ReadableByteStreamControllerEnqueue */
  enqueue(chunk: Uint8Array): void {
    if (!this.open) return;
    this.voidRequest();
    if (this.requests.length > 0 && this.queue.size > 0) {
      // The bytes of a released read come first. Serving them can pull, and there the source can do anything.
      this.serveReads();
      if (this.state !== ReadState.Readable) return;
      this.voidRequest();
    }
    if (this.requests.length > 0 && this.queue.size === 0) {
      this.nextRead().chunk(chunk);
    } else {
      this.queue.push(new Span(chunk, chunk.length));
      this.serveAll();
    }
    this.pullIfNeeded();
  }

  /**
   * The source has written `count` bytes to the next fill: 0 after it has closed, else at least 1.
   * @spec ReadableByteStreamControllerRespondInternal
   */
  respond(count: number): void {
    const fill = this.orphan ?? this.fills.first!;
    this.takeBack(fill, 'respond');
    fill.filled += count;
    if (count === 0) {
      this.landOrphan();
      this.endFills();
    } else if (fill === this.orphan) {
      this.landOrphan();
      if (fill.landed === undefined) this.serveFills();
      else this.serveAll();
    } else if (fill.filled >= fill.min) {
      this.completeFill();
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
    const fill = this.nextFill();
    if (this.queue.size === 0) {
      if (fill !== undefined && fill.filled % fill.elementSize !== 0) {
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
    if (this.state !== ReadState.Readable || this.failure !== undefined) return;
    if (this.keepsBytes && this.queue.size > 0) {
      this.failure = { reason };
      this.closeRequested = true;
      this.source = this.orphan = this.byobRequest = undefined;
      this.wake();
    } else {
      super.error(reason);
    }
  }

  /**
   * To be called after taking bytes from the queue.
   * @spec ReadableByteStreamControllerHandleQueueDrain
   */
  consumed(): void {
    if (this.queue.size > 0 || !this.closeRequested) this.pullIfNeeded();
    else if (this.failure !== undefined) super.error(this.failure.reason);
    else if (this.state === ReadState.Readable) this.finish();
  }

  /** The source may still be filling the first read's memory, so that stays behind. */
  override withdrawReads(): void {
    const first = this.fills.first;
    this.orphan ??= first;
    if (first?.request === undefined) {
      this.fills.clear();
      super.withdrawReads();
    } else {
      this.failReads(releasedError());
    }
  }

  /**
   * Queues what a withdrawn read had received, and lets later reads overtake its memory.
   * The standard shows those bytes only when the source next acts, which may be never.
   */
  salvage(): void {
    const fill = this.orphan;
    if (fill === undefined || fill.landed !== undefined) return;
    fill.landed = () => this.queue.pushCopy(fill.buffer, fill.offset, fill.filled);
    // While the source has the buffer detached, the bytes are out of reach until it responds.
    if (this.state !== ReadState.Readable || byteLengthOf(fill.buffer) === 0) return;
    fill.landed(fill);
    fill.offset += fill.filled;
    fill.length -= fill.filled;
    fill.filled = 0;
    fill.elementSize = 1;
  }

  protected serve(request: ReadRequest<Uint8Array>): void {
    this.position = Infinity;
    if (this.queue.size > 0) {
      if (this.requests.length === 0) return this.readQueued(request);
      // A response to a released read leaves its bytes queued past the reads that wait. Those come first.
      this.requests.push(request);
      return this.serveReads();
    }
    const size = this.autoAllocateChunkSize;
    if (size > 0) {
      try {
        this.addFill(new PullInto(new Bytes(size).buffer, 0, size));
      } catch (error) {
        return request.error(error);
      }
    }
    this.wait(request);
  }

  protected discard(): void {
    this.queue.clear();
    this.orphan = this.byobRequest = undefined;
    this.fills.drain((fill) => fill.request?.close());
    this.wake();
  }

  protected override failReads(reason: unknown): void {
    this.fills.drain((fill) => fill.request?.error(reason));
    super.failReads(reason);
  }

  /** A read wants more than the stream has left. */
  protected cutShort(): void {
    super.error(
      this.failure === undefined
        ? cannot('fill this view', 'the stream ends before `min` elements, or in the middle of one')
        : this.failure.reason,
    );
  }

  /** Ends user code's access to the memory of `fill`. */
  protected takeBack(fill: PullInto, action: string): void {
    if (fill.exposed) {
      if (byteLengthOf(fill.buffer) === 0) throw cannot(action, "the buffer of byobRequest's view is detached");
      fill.buffer = transfer(fill.buffer);
      fill.exposed = false;
    }
    this.byobRequest = undefined;
  }

  /** @spec ReadableByteStreamControllerEnqueueDetachedPullIntoToQueue */
  protected landOrphan(): void {
    const fill = this.orphan;
    if (fill === undefined) return;
    this.orphan = undefined;
    if (fill.landed === undefined) this.queue.pushCopy(fill.buffer, fill.offset, fill.filled);
    else fill.landed(fill);
  }

  /** Hands over the first fill. The bytes of an incomplete element go to the next. */
  protected completeFill(): void {
    const fill = this.shiftFill();
    const excess = fill.filled % fill.elementSize;
    fill.filled -= excess;
    this.queue.pushCopy(fill.buffer, fill.offset + fill.filled, excess);
    this.serveFills(fill);
  }

  /** @spec ReadableByteStreamControllerRespondInClosedState */
  protected endFills(): void {
    if (this.fills.first?.request !== undefined) this.fills.drain((fill) => fill.request!.close(fill.result()));
  }

  /** The next chunk for a default read. */
  protected nextChunk(): Uint8Array {
    return this.queue.shift();
  }

  /** Gives what is queued to whoever waits. */
  protected serveAll(): void {
    this.serveReads();
    this.serveFills();
    this.wake();
  }

  protected serveReads(): void {
    while (this.requests.length > 0 && this.queue.size > 0) this.readQueued(this.nextRead());
  }

  protected wake(): void {
    const waiter = this.waiter;
    this.waiter = undefined;
    waiter?.wake();
  }

  /** A chunk is enqueued in place of an answer to the request. */
  private voidRequest(): void {
    const fill = this.orphan ?? this.fills.first;
    if (fill === undefined) return;
    this.takeBack(fill, 'enqueue');
    this.landOrphan();
  }

  private addFill(fill: PullInto): void {
    if (this.fills === NO_QUEUE) this.fills = new Queue();
    this.fills.push(fill);
  }

  private nextRead(): ReadRequest<Uint8Array> {
    if (this.fills.length > 0) {
      this.fills.shift();
      if (this.orphan === undefined) this.byobRequest = undefined;
    }
    return this.requests.shift();
  }

  private shiftFill(): PullInto {
    const fill = this.fills.shift();
    fill.request ??= this.requests.shift();
    return fill;
  }

  private readQueued(request: ReadRequest<Uint8Array>): void {
    const chunk = this.nextChunk();
    this.consumed();
    request.chunk(chunk);
  }

  /**
   * Hands `first` and every fill that the queue completes to their readers. All are filled before any is handed over,
   * which can run user code.
   * @spec ReadableByteStreamControllerProcessPullIntoDescriptorsUsingQueue
   */
  private serveFills(first?: PullInto): void {
    let more: Queue<PullInto> | undefined;
    while (this.queue.size > 0 && this.fills.first?.fillFrom(this.queue)) {
      if (first === undefined) first = this.shiftFill();
      else (more ??= new Queue()).push(this.shiftFill());
    }
    first?.request!.chunk(first.result());
    more?.drain((fill) => fill.request!.chunk(fill.result()));
  }
}
