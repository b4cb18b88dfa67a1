import { createByteProducer, type DirectSource } from '../../../src/internal.js';
import { prematureClose } from '../shared/errors.js';
import type { Pausable } from './socket-internals.js';

/** The error of a stream whose connection was closed before the stream had ended. */
export function closedHere(): Error {
  return prematureClose('the connection was closed on this side');
}

/** Feeds a byte stream with what a socket receives, and pauses the socket while too much of it waits unread. */
export class SocketSource implements DirectSource {
  readonly stream = createByteProducer();
  readonly #flow: Pausable;
  readonly #owner: Pick<DirectSource, 'cancel'>;
  #highWaterMark: number;
  #paused = false;
  /** Whether bytes have been discarded. No later ones may follow the gap, and neither may a clean end. */
  #hasGap = false;

  constructor(flow: Pausable, highWaterMark: number, owner: Pick<DirectSource, 'cancel'>) {
    this.#flow = flow;
    this.#highWaterMark = highWaterMark;
    this.#owner = owner;
    this.stream.attach(this);
    this.stream.pulled();
  }

  /** Copies `bytes` to the read that waits, and queues the rest. */
  push(bytes: Uint8Array): void {
    const { stream } = this;
    if (this.#hasGap) return;
    stream.copyIn(bytes);
    // It may have been paused before: Node restarts reading on its own, and TLS finishes what it has decrypted.
    if (stream.buffered >= this.#highWaterMark && !stream.wantsMore) {
      this.#paused = true;
      this.#flow.pause();
    }
  }

  /** Pushes `bytes` if a read waits for them, and discards them otherwise. */
  pushIfWanted(bytes: Uint8Array): void {
    this.#hasGap ||= !this.stream.wantsMore;
    this.push(bytes);
  }

  /** Resumes the socket, and never pauses it again. */
  stopPausing(): void {
    this.#highWaterMark = Infinity;
    this.pull();
  }

  /** Ends the stream after the queued bytes. */
  end(): void {
    if (this.#hasGap) this.stream.error(closedHere());
    else this.stream.end();
  }

  pull(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#flow.resume();
  }

  /** Resumes although no read waits, because a paused socket would not notice an end or a reset. */
  consumed(): void {
    if (this.#paused && this.stream.buffered < this.#highWaterMark) this.pull();
  }

  cancel(reason: unknown): Promise<unknown> | void {
    return this.#owner.cancel(reason);
  }
}
