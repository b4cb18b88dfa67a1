import type { Outcome } from '../base/deferred.js';
import { bufferTransferred, cannot } from '../base/errors.js';
import { markHandled, resolved } from '../base/intrinsics.js';
import { type ByteRange, Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import { ByteEngine, type Waiter } from './bytes.js';
import { coalesce, coalesceFront, unshift } from './coalesce.js';
import { compactEnds, compactTail, sparesOf } from './compact.js';
import { DirectEngine, usualReadSize } from './direct.js';
import { lendMemory, type PullIntoDescriptor, Purpose } from './pull-into.js';
import type { ByteConsumer, Demand, Failure, LockOptions } from './roles.js';
import { lendBehind, lendScratch } from './scratch.js';
import { Owner, Span } from './span.js';

/** The size of the first probe. */
const MIN_PROBE = 2048;
const MIN_WINDOW = 32;
const NO_DEMAND: Demand = {};
const NO_BYTES = new Span(new Bytes(0), 0, 0, Owner.Queue);

export function viewLost(): Error {
  return cannot('read into this view', 'it was detached or shrunk during the read');
}

/** The lock on a byte stream for a reader that works on its queue. It is apart so that the standard's classes bundle without it. */
export class ByteConsumerEngine implements ByteConsumer, Waiter {
  private currentDemand = NO_DEMAND;
  private phase: 'reading' | 'canceled' | 'unlocked' = 'reading';
  private lendsView = false;
  private queue: ByteQueue;
  /** The stream's position at which this consumer's is 0. */
  private origin: number;
  /** Whether bytes were unshifted since the queue was last joined. */
  private hasUnshifted = false;
  /** How many bytes were last joined where not all were. It doubles, so that few decoders are stopped in vain. */
  private window = MIN_WINDOW;
  private probeSize = MIN_PROBE;

  /** Locks `stream`. `reader` is woken whenever a wait is over, and when a direct view comes back. */
  constructor(
    private stream: ByteEngine,
    readonly maxBytes: number,
    private readonly reader: { wake(): void },
    holder: Outcome,
    action: string,
    options?: LockOptions,
  ) {
    this.queue = stream.queue;
    this.origin = stream.position;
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
    return this.stream.position - this.origin;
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

  peek(maxBytes: number, minLength = Infinity): ByteRange {
    const first = this.queue.first;
    if (first === undefined) return NO_BYTES;
    if (first.bytes.length === 0) this.failTransferred();
    return first.next === undefined && first.isVisible ? first : this.coalesce(maxBytes, minLength);
  }

  peekInternally(maxBytes: number): ByteRange {
    const { first, last } = this.queue;
    return first !== undefined && first === last && first.bytes.length > 0 ? first : this.peek(maxBytes);
  }

  keepViews(): void {
    const { first, spares } = this.queue;
    if (first?.isVisible) first.owner = Owner.Caller;
    spares?.clear();
  }

  compact(): boolean {
    return this.queue.size === 0 || compactEnds(this.queue);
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
    const position = this.position - bytes.length;
    unshift(this.queue, bytes);
    this.hasUnshifted = true;
    this.window = MIN_WINDOW;
    stream.movePosition(-bytes.length);
    this.origin = stream.position - position;
    if (stream.state !== 'readable') stream.endAfterQueue(stream.failure);
  }

  waitForMore(demand: Demand): void {
    const { stream, queue } = this;
    this.currentDemand = demand;
    if (stream.hasWaiter) return;
    compactTail(queue);
    stream.disturb();
    stream.waitForMore(this);
    // Only now is it known that the bytes have to wait, and that no view of them is valid.
    if (stream.hasWaiter && demand === this.currentDemand) compactEnds(queue, sparesOf(queue));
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

  handOver(): void {
    const { position } = this;
    this.stopWaiting();
    this.stream.unlock();
    this.stream = new ByteEngine(0);
    this.stream.close();
    this.queue = this.stream.queue;
    this.origin = -position;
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

  lend(size?: number): PullIntoDescriptor {
    const { stream, queue, demand } = this;
    const direct = stream instanceof DirectEngine;
    const view = direct ? demand.directView?.(false) : undefined;
    if (view !== undefined) return this.lendView(view, demand);
    // A source that has closed needs a request only to respond with 0.
    if (!stream.open) return lendScratch(queue, 1);
    const usual = size ?? usualReadSize(stream);
    const { bufferSize } = demand;
    if (bufferSize === 'probe') return this.lendProbe(usual);
    // A source written to the standard gets a view at the start of its buffer, as the standard's own allocation gives.
    return lendScratch(queue, typeof bufferSize === 'number' ? bufferSize : usual, direct && demand.decodes);
  }

  lendInPlace(minSize: number, size: number): PullIntoDescriptor | undefined {
    const { demand } = this;
    if (demand.decodes) return lendBehind(this.queue, Math.max(minSize, size), this.maxBytes);
    const view = demand.directView?.(true);
    return view !== undefined && view.length >= minSize ? this.lendView(view, demand) : undefined;
  }

  private coalesce(maxBytes: number, minLength: number): Span {
    const { queue } = this;
    // What is unshifted cannot join bytes that lie under views. To copy all of those for each message would be quadratic.
    const window = 2 * Math.max(minLength, this.window);
    if (queue.last!.owner === Owner.Caller && 2 * window < queue.size) {
      if (queue.first!.isVisible && queue.first!.length >= minLength) return queue.first!;
      return coalesceFront(queue, (this.window = window));
    }
    const span = coalesce(queue, maxBytes, this.hasUnshifted);
    this.hasUnshifted = false;
    return span;
  }

  private failTransferred(): never {
    const error = bufferTransferred();
    this.errorAndCancel(error);
    throw error;
  }

  /** A probe grows while the source fills it. */
  private lendProbe(maxSize: number): PullIntoDescriptor {
    const descriptor = lendScratch(this.queue, Math.min(maxSize, this.probeSize));
    const { onComplete, length } = descriptor;
    descriptor.onComplete = () => {
      this.probeSize = descriptor.filled === length ? 4 * length : MIN_PROBE;
      onComplete(descriptor);
    };
    return descriptor;
  }

  private lendView(view: Uint8Array, demand: Demand): PullIntoDescriptor {
    const { stream } = this;
    const onComplete = ({ buffer, offset, filled }: PullIntoDescriptor): void => {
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
    this.lendsView = true;
    return lendMemory(view, 0, view.length, onComplete, Purpose.View);
  }
}
