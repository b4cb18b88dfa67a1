import { Deferred } from '../../base/deferred.js';
import type { ByteConsumer, Demand } from '../../engine/roles.js';

/** What an operation may use while it has its turn. */
export interface Turn {
  readonly stream: ByteConsumer;
  /** Whether another operation waits behind this one. */
  readonly hasQueued: boolean;
  /** Whether a caller has learned of the end, or has cancelled. */
  readonly ended: boolean;
  /** Throws the error that ends the stream, if one does. Otherwise notes that a caller now learns of the end. */
  reportEnd(): void;
}

/** Throws the error that ends the stream, if one does. It is only for when no more bytes will come. */
export function throwIfFailed({ failure }: ByteConsumer): void {
  if (failure !== undefined) throw failure.reason;
}

/** One call of a ByteReader, from when it is made until it settles. */
export abstract class Operation<T> extends Deferred<T> implements Demand {
  settled = false;
  stopListening: (() => void) | undefined = undefined;
  /** The yielding operation that this one was put in front of, if it was. */
  overtook: Operation<any> | undefined = undefined;

  constructor(readonly signal?: AbortSignal) {
    super();
  }

  /** Settles the operation if the queue and the stream's state allow it. To throw is to reject. */
  abstract advance(turn: Turn): void;

  /** Forgets its progress, and returns to the stream what it has taken so far. */
  rewind?(stream: ByteConsumer): void;

  /** Whether what the operation does cannot be rewound. */
  get irreversible(): boolean {
    return false;
  }

  /** Whether the operation, though not settled, wants no bytes for now. */
  get paused(): boolean {
    return false;
  }

  /** Whether the operation has called back to its caller, whose calls go before it until that has finished. */
  get yielding(): boolean {
    return false;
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
