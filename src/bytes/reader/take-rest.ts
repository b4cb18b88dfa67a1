// Gives all of a reader's unread bytes to a new stream, which no longer depends on that reader.
import { cannot } from '../../base/errors.js';
import type { ByteEngine } from '../../engine/bytes.js';
import type { ByteConsumer, ByteProducer } from '../../engine/roles.js';
import { throwIfFailed } from '../errors.js';
import { Operation, type Turn } from './operation.js';
import { OperationQueue } from './operation-queue.js';
import { Take } from './take.js';

/** A body that ends where the stream does. It holds the stream's lock by itself, once the reader has let go of that. */
class TakeRest extends Take {
  private operations: OperationQueue | undefined = undefined;
  private cancelWaiting: ((operations: OperationQueue | undefined) => void) | undefined = undefined;

  constructor(private readonly stream: ByteEngine) {
    super({ identity: stream, wake: () => this.operations?.wake() });
  }

  start(): void {
    this.operations = new OperationQueue(this.stream, Infinity, 'take the rest');
    if (this.cancelWaiting === undefined) this.operations.run(this);
    else this.cancelWaiting(this.operations);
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
    return cannot('take the rest', 'the reader was cancelled', Error);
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
    stream.handOver();
    this.rest.start();
  }
}
