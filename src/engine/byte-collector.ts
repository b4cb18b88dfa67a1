import { Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import type { ByteEngine, Waiter } from './bytes.js';
import { compactTail } from './compact.js';
import { DirectEngine, usualReadSize } from './direct.js';
import { lendMemory, type PullIntoDescriptor } from './pull-into.js';
import { unwatched } from './readable.js';
import type { ByteCollector, Demand, Failure } from './roles.js';
import { lendChunk } from './scratch.js';
import { Owner, Span } from './span.js';

const EVERYTHING: Demand = { bufferSize: 'all' };

/** The lock on a byte stream for a reader that wants all of its bytes at once. They stay in the queue until it takes them. */
export class ByteCollectorEngine implements ByteCollector, Waiter {
  readonly demand = EVERYTHING;

  /** Locks `stream`. `wake` is called whenever a wait is over. */
  constructor(
    private readonly stream: ByteEngine,
    private readonly maxBytes: number,
    readonly wake: () => void,
    action: string,
  ) {
    stream.lock(unwatched, action, { keepsBytes: true });
  }

  get buffered(): number {
    return this.stream.queue.size;
  }

  get open(): boolean {
    return this.stream.open;
  }

  get failure(): Failure | undefined {
    return this.stream.failure;
  }

  get isAtStart(): boolean {
    return this.stream.isAtStart;
  }

  get expectedLength(): number {
    return (this.stream instanceof DirectEngine && this.stream.expectedLength) || 0;
  }

  waitForMore(): void {
    const { stream } = this;
    compactTail(stream.queue, true);
    stream.disturb();
    stream.waitForMore(this);
  }

  peekAll(): Uint8Array<ArrayBuffer> {
    const { first, size } = this.stream.queue;
    const isWhole = first?.length === size && first.owner === Owner.Queue && first.bytes.buffer.byteLength === size;
    if (isWhole) return first.bytes as Uint8Array<ArrayBuffer>;
    const all = new Bytes(size);
    for (let span = first, offset = 0; span !== undefined; offset += span.length, span = span.next) {
      all.set(span.view(span.length), offset);
    }
    return all;
  }

  consumeAll(): void {
    const { stream } = this;
    stream.movePosition(stream.queue.size);
    stream.queue.clear();
    stream.disturb();
  }

  cancel(reason: unknown): Promise<void> {
    return this.stream.cancel(reason);
  }

  unlock(): void {
    const { stream } = this;
    stream.stopWaiting();
    stream.unlock();
    if (!stream.open) stream.handleQueueDrain();
  }

  lend(size = usualReadSize(this.stream)): PullIntoDescriptor {
    const { queue, open } = this.stream;
    // A source that has closed needs a request only to respond with 0.
    if (!open) return lendChunk(queue, 1);
    const expected = this.expectedLength;
    return expected > 0 && queue.size + expected <= this.maxBytes ? lendRest(queue, expected) : lendChunk(queue, size);
  }
}

/**
 * Lends the room behind the queued bytes, in one buffer that has space for exactly `length` more, and so can be the
 * result. They are moved there first, unless an earlier call has done so.
 */
function lendRest(queue: ByteQueue, length: number): PullIntoDescriptor {
  const { first, size } = queue;
  const isPrepared = first?.owner === Owner.Caller && first.end === size && first.bytes.length === size + length;
  const memory = isPrepared ? first.bytes : new Bytes(size + length);
  if (!isPrepared && size > 0) {
    queue.consume(size, memory);
    queue.insert(new Span(memory, 0, size, Owner.Caller));
  }
  return lendMemory(memory, size, length, ({ filled }) => {
    if (filled === 0) return;
    // Others may have read from the queue meanwhile, if the collection was aborted.
    const last = queue.last;
    const start = last?.bytes === memory && last.end === size ? last.start : size;
    if (start < size) queue.unlink(last!);
    queue.insert(new Span(memory, start, size + filled, start === 0 && filled === length ? Owner.Queue : Owner.Caller));
  });
}
