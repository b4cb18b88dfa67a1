import { Deferred } from '../../base/deferred.js';
import type { ByteConsumer, Demand } from '../../engine/roles.js';

/** What an operation may use while it has its turn. */
export interface Turn {
  readonly stream: ByteConsumer;
  /** Whether another operation waits behind this one. */
  readonly hasQueued: boolean;
  /** Whether a caller has learned of the end, or has cancelled. */
  readonly ended: boolean;
  readonly canceled: boolean;
  /** Throws the error that ends the stream, if one does. Otherwise notes that a caller now learns of the end. */
  reportEnd(): void;
}

/** What an operation that has its turn, and has not settled, is waiting for. */
export const enum Awaiting {
  Bytes,
  /** A microtask in the caller's async context, in which it will read the bytes that have come. */
  Microtask,
  /** The reader of the stream that it feeds. */
  Demand,
  /** Its caller's callback. The calls that this makes go before the operation. */
  Callback,
}

/** One call of a ByteReader, from when it is made until it settles. */
export abstract class Operation<T> extends Deferred<T> implements Demand {
  settled = false;
  awaiting = Awaiting.Bytes;
  stopListening: (() => void) | undefined = undefined;
  /** Its neighbours in the queue. */
  previous: Operation<any> | undefined = undefined;
  next: Operation<any> | undefined = undefined;
  /** The operation whose callback was running when this one was put in front of it, if it was. */
  overtook: Operation<any> | undefined = undefined;

  constructor(readonly signal?: AbortSignal) {
    super();
  }

  /** Settles the operation if the queue and the stream's state allow it. To throw is to reject. */
  abstract advance(turn: Turn): void;

  /** Forgets its progress, and returns to the stream what it has taken so far. */
  rewind?(stream: ByteConsumer): void;

  /** Whether what the operation does cannot be rewound. This never changes. */
  get irreversible(): boolean {
    return false;
  }

  /** How many bytes it has taken that `rewind` would return. */
  get held(): number {
    return 0;
  }

  /** Whether the calls that are made now go before it. */
  get isYielding(): boolean {
    return this.awaiting === Awaiting.Callback && !this.settled;
  }

  get bufferSize(): Demand['bufferSize'] {
    return undefined;
  }

  override resolve(value: T): void {
    this.settled = true;
    this.stopListening?.();
    super.resolve(value);
  }

  override reject(reason: unknown): void {
    this.settled = true;
    this.stopListening?.();
    super.reject(reason);
  }
}
