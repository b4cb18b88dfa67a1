import { BLOCK_SIZE } from '../base/blocks.js';
import type { Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { markHandled, resolved } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import type { ByteEngine, Waiter } from './bytes.js';
import { Coalescer, compactTail, isCoalesced } from './coalesce.js';
import { DirectEngine } from './direct.js';
import { PullIntoDescriptor } from './pull-into.js';
import type { BufferedBytes, ByteConsumer, Demand, Failure, LockOptions } from './roles.js';
import { Scratch } from './scratch.js';

/** The size of the first probe. */
const MIN_PROBE = 2048;
const NO_DEMAND: Demand = {};
const NO_BYTES: BufferedBytes = { bytes: new Bytes(0), start: 0, end: 0 };

export function viewLost(): Error {
  return cannot('read into this view', 'it was detached or shrunk during the read');
}

/** The lock on a byte stream for a reader that works on its queue. It is apart so that the standard's classes bundle without it. */
export class ByteConsumerEngine implements ByteConsumer, Waiter {
  private currentDemand = NO_DEMAND;
  private phase: 'reading' | 'canceled' | 'unlocked' = 'reading';
  private lendsView = false;
  private readonly queue: ByteQueue;
  private lazyCoalescer: Coalescer | undefined = undefined;
  private scratch: Scratch | undefined = undefined;
  private lastProbe: PullIntoDescriptor | undefined = undefined;

  /** Locks `stream`. `reader` is woken whenever a wait is over, and when a direct view comes back. */
  constructor(
    private readonly stream: ByteEngine,
    readonly maxBytes: number,
    private readonly reader: { wake(): void },
    holder: Outcome,
    action: string,
    options?: LockOptions,
  ) {
    this.queue = stream.queue;
    stream.lock(holder, action, { ...options, keepsBytes: true });
  }

  get buffered(): number {
    return this.queue.size;
  }

  get open(): boolean {
    return this.stream.open;
  }

  get failure(): Failure | undefined {
    return this.stream.failure;
  }

  get position(): number {
    return this.stream.position;
  }

  get isAtStart(): boolean {
    return this.stream.isAtStart;
  }

  get isLendingView(): boolean {
    return this.lendsView;
  }

  get demand(): Demand {
    return this.currentDemand;
  }

  peek(): BufferedBytes {
    const first = this.queue.first;
    if (first === undefined) return NO_BYTES;
    if (first.bytes.length === 0) this.failTransferred();
    return isCoalesced(first) ? first : this.coalescer.coalesce();
  }

  peekAll(): Uint8Array<ArrayBuffer> {
    const { first, size } = this.queue;
    const isWhole = first?.length === size && first.giveBack === undefined && first.bytes.buffer.byteLength === size;
    if (isWhole) return first.bytes as Uint8Array<ArrayBuffer>;
    const all = new Bytes(size);
    for (let span = first, offset = 0; span !== undefined; offset += span.length, span = span.next) {
      all.set(span.view(span.length), offset);
    }
    return all;
  }

  consume(count: number, target?: Uint8Array, offset?: number): void {
    const { stream } = this;
    this.queue.consume(count, target, offset);
    stream.movePosition(count);
    stream.disturb();
  }

  tryFill(target: Uint8Array): boolean {
    return this.stream instanceof DirectEngine && this.stream.tryFill(target);
  }

  unshift(bytes: Uint8Array): void {
    const { stream } = this;
    if (this.phase === 'canceled') return;
    this.coalescer.unshift(bytes);
    stream.movePosition(-bytes.length);
    if (stream.state !== 'readable') stream.endAfterQueue(stream.failure);
  }

  waitForMore(demand: Demand): void {
    const { stream } = this;
    this.currentDemand = demand;
    if (stream.hasWaiter) return;
    compactTail(this.queue);
    stream.disturb();
    stream.waitForMore(this);
  }

  stopWaiting(): void {
    this.stream.stopWaiting();
    this.currentDemand = NO_DEMAND;
  }

  handleQueueDrain(): void {
    this.stream.handleQueueDrain();
  }

  errorAndCancel(reason: unknown): void {
    const { stream } = this;
    if (this.phase === 'canceled') return;
    this.queue.clear();
    const source = stream.endAfterQueue({ reason });
    stream.handleQueueDrain();
    markHandled(resolved(source?.cancel(reason)));
  }

  cancel(reason: unknown): Promise<void> {
    this.phase = 'canceled';
    return this.stream.cancel(reason);
  }

  unlock(): void {
    const { stream } = this;
    if (this.phase === 'reading') this.phase = 'unlocked';
    stream.unlock();
    if (!stream.open) stream.handleQueueDrain();
  }

  wake(): void {
    this.reader.wake();
  }

  lend(): PullIntoDescriptor {
    const { stream, demand } = this;
    const direct = stream instanceof DirectEngine;
    const view = direct ? demand.directView?.() : undefined;
    if (view !== undefined) return this.lendView(view, demand);
    const scratch = (this.scratch ??= new Scratch(this.queue));
    // A source that has closed needs a request only to respond with 0.
    if (!stream.open) return scratch.lend(1, false);
    const usual = direct ? stream.chunkSize : stream.autoAllocateChunkSize || BLOCK_SIZE;
    const { bufferSize = usual } = demand;
    if (bufferSize === 'probe') return this.lendProbe(scratch, usual);
    if (bufferSize !== 'all') return scratch.lend(bufferSize, false);
    const expected = direct ? stream.expectedLength : undefined;
    return scratch.lend(expected ? Math.min(expected, this.maxBytes - this.buffered + 1) : usual, true);
  }

  private get coalescer(): Coalescer {
    return (this.lazyCoalescer ??= new Coalescer(this.queue, this.maxBytes));
  }

  private failTransferred(): never {
    const error = cannot('read on', 'the buffer of a borrowed view was transferred, with unread bytes in it');
    this.errorAndCancel(error);
    throw error;
  }

  private lendProbe(scratch: Scratch, maxSize: number): PullIntoDescriptor {
    const last = this.lastProbe;
    const size = Math.min(maxSize, last !== undefined && last.filled === last.length ? last.length * 4 : MIN_PROBE);
    scratch.shrink(size);
    return (this.lastProbe = scratch.lend(size, false));
  }

  private lendView(view: Uint8Array, demand: Demand): PullIntoDescriptor {
    const { stream } = this;
    const descriptor = new PullIntoDescriptor(view.buffer as ArrayBuffer, view.byteOffset, view.length);
    descriptor.attached = this.lendsView = true;
    descriptor.onComplete = ({ buffer, offset, filled }) => {
      this.lendsView = false;
      if (filled > 0 && view.length === 0) {
        this.errorAndCancel(viewLost());
      } else if (this.phase === 'unlocked' || this.queue.size > 0) {
        // The read was rewound meanwhile, so these bytes are no longer its next.
        this.queue.pushCopy(buffer, offset, filled);
      } else {
        stream.movePosition(filled);
        demand.bypassed!(filled);
      }
      // The stream wakes only a reader that waits.
      if (this.phase === 'unlocked' || !stream.hasWaiter) this.reader.wake();
    };
    return descriptor;
  }
}
