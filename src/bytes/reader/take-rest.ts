// Gives all of a reader's unread bytes to a new stream, which no longer depends on that reader.
import { cannot } from '../../base/errors.js';
import { partOf } from '../../base/views.js';
import type { ByteEngine } from '../../engine/bytes.js';
import { unwatched } from '../../engine/readable.js';
import type { ByteConsumer, ByteProducer } from '../../engine/roles.js';
import { inheritEncoding } from '../decode/marks.js';
import { throwIfFailed } from '../errors.js';
import { Operation, type Turn } from './operation.js';
import { OperationQueue } from './operation-queue.js';
import { Take } from './take.js';

const ACTION = 'take the rest';
/** The operation behind each stream that `takeRest` has returned. */
const byBody = new WeakMap<object, TakeRest>();

/** A body that ends where the stream does. It holds the stream's lock by itself, once the reader has let go of that. */
class TakeRest extends Take {
  private operations: OperationQueue | undefined = undefined;
  private cancelWaiting: ((operations: OperationQueue | undefined) => void) | undefined = undefined;

  constructor(private stream: ByteEngine) {
    super({ identity: stream, wake: () => this.operations?.wake() });
    byBody.set(this.body, this);
  }

  /** Takes the lock from `reader`. */
  start(reader: ByteConsumer): void {
    const earlier = byBody.get(this.stream);
    if (earlier?.operations !== undefined && reader.open) this.takeOver(earlier, reader);
    else reader.handOver();
    this.operations = new OperationQueue(this.stream, Infinity, ACTION);
    if (this.cancelWaiting === undefined) this.operations.run(this);
    else this.cancelWaiting(this.operations);
  }

  /** The rest of a rest reads the stream under that. Otherwise each `takeRest` would add a stream for the bytes to cross. */
  private takeOver(earlier: TakeRest, reader: ByteConsumer): void {
    const underlying = earlier.operations!.stream;
    inheritEncoding(this.stream, reader.isAtStart, this.body);
    this.hasBegun = true;
    if (reader.buffered > 0) {
      const { bytes, start, end } = reader.peekInternally(Infinity);
      underlying.unshift(partOf(bytes, start, end - start));
    }
    reader.handOver();
    // The earlier stream stays locked, as the source of any rest does.
    this.stream.lock(unwatched, ACTION);
    earlier.resolve();
    underlying.handOver();
    this.stream = earlier.stream;
  }

  override reconsider(): void {
    const { abandoned } = this.body;
    if (abandoned !== undefined && this.operations !== undefined) this.stream.abandon?.(abandoned.reason);
  }

  /** A cancel waits for the calls that were made before `takeRest`, so that it cannot cut them short. */
  override cancel(reason: unknown): Promise<unknown> {
    if (this.operations !== undefined) return this.operations.cancel(reason);
    return new Promise((resolve) => (this.cancelWaiting = (operations) => resolve(operations?.cancel(reason))));
  }

  override reject(reason: unknown): void {
    this.cancelWaiting?.(undefined);
    super.reject(reason);
  }

  protected countAvailable(stream: ByteConsumer): number {
    return stream.buffered;
  }

  protected finish({ stream }: Turn): boolean {
    if (!stream.open) throwIfFailed(stream);
    return !stream.open;
  }

  protected truncated(): Error {
    return cannot(ACTION, 'the reader was cancelled', Error);
  }

  failAsCanceled(): void {
    this.reject(this.truncated());
  }
}

/** Waits for the calls before it, and then passes the lock on. Later calls see the end. */
export class HandOver extends Operation<void> {
  private readonly rest: TakeRest;

  constructor(stream: ByteEngine) {
    super();
    this.rest = new TakeRest(stream);
  }

  get body(): ByteProducer {
    return this.rest.body;
  }

  override get irreversible(): boolean {
    return true;
  }

  advance({ stream, canceled }: Turn): void {
    this.resolve();
    if (canceled) return this.rest.failAsCanceled();
    this.rest.start(stream);
  }
}
