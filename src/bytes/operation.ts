import { Deferred } from '../base/deferred.js';
import type { ByteEngine } from '../engine/bytes.js';

/** Text decoded from the front of the queue, for the lines that are likely to be asked for next. */
export interface DecodedAhead {
  text: string;
  /** Where in `text` the unread bytes start. */
  index: number;
  /** How many bytes to decode next time. */
  reach: number;
}

/** What a call may do with the stream whose turn it has. */
export interface Input {
  readonly stream: ByteEngine;
  readonly maxBytes: number;
  /** Whether another call waits behind this one. */
  readonly crowded: boolean;
  /** Forgotten whenever the front of the queue changes. */
  decoded: DecodedAhead | undefined;
  /** Removes `count` queued bytes, and copies them to `target` at `offset` if there is a target. */
  consume(count: number, target?: Uint8Array, offset?: number): void;
  /** Puts a copy of `bytes` before the queued ones. */
  putBack(bytes: Uint8Array): void;
  /** Fails the stream and cancels its source. For when bytes are lost, so that nobody reads on past the gap. */
  breakOff(reason: unknown): void;
  /** Throws the error that ends the stream, if one does. Only for when no more bytes will come. */
  throwIfFailed(): void;
  /** The same, and notes that a caller now learns of the end. */
  reportEnd(): void;
}

/** One call of a ByteReader, from when it is made until it settles. */
export abstract class Call<T> extends Deferred<T> {
  settled = false;
  stopListening: (() => void) | undefined = undefined;

  constructor(readonly signal?: AbortSignal) {
    super();
  }

  /** Settles the call if the queue and the stream's state allow it. To throw is to reject. */
  abstract advance(input: Input): void;

  /** Forgets its progress, and returns to the stream what it has taken so far. */
  rewind?(input: Input): void;

  /** Whether what the call does cannot be rewound. */
  get final(): boolean {
    return false;
  }

  /** Whether the call, though not settled, wants no bytes for now. */
  get resting(): boolean {
    return false;
  }

  /** How many bytes to ask the source for. `usual` suits a call that cannot tell. */
  askFor(usual: number): number {
    return usual;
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
