import type { Socket } from 'node:net';
import { BLOCK_SIZE, createByteProducer, type DirectSource, microtask } from '../../../src/internal.js';
import { prematureClose } from '../shared/errors.js';
import { DirectReader } from './direct-reader.js';
import type { Pausable } from './socket-internals.js';

/** It is captured, so that fake timers in a user's tests cannot keep a socket from being paused. */
const { nextTick } = process;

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
  #willCheckQueue = false;
  /** Whether bytes have been discarded. No later ones may follow the gap, and neither may a clean end. */
  #hasGap = false;
  /** The socket whose descriptor may be read, until its first large read. Only then is `#direct` worth its memory. */
  #candidate: Socket | undefined = undefined;
  #direct: DirectReader | undefined = undefined;

  constructor(flow: Pausable, highWaterMark: number, owner: Pick<DirectSource, 'cancel'>) {
    this.#flow = flow;
    this.#highWaterMark = highWaterMark;
    this.#owner = owner;
    this.stream.attach(this);
    this.stream.pulled();
  }

  /** Lets reads take their bytes from the descriptor of a socket that reads into the shared buffer, where that works. */
  allowDirectReads(socket: Socket): void {
    this.#candidate = socket;
  }

  /** Copies `bytes` to the read that waits, and queues the rest. */
  push(bytes: Uint8Array): void {
    const { stream } = this;
    if (this.#hasGap) return;
    if (this.#candidate !== undefined && bytes.length === BLOCK_SIZE) {
      this.#direct = DirectReader.of(this.#candidate, this);
      this.#candidate = undefined;
    }
    this.#direct?.nodeHasRead(bytes.length);
    stream.copyIn(bytes);
    // It may have been paused before: Node restarts reading on its own, and TLS finishes what it has decrypted.
    if (this.#direct === undefined) this.#pauseIfFull();
    else this.#pauseIfStillFull();
  }

  /** Pushes `bytes` if a read waits for them, and discards them otherwise. */
  pushIfWanted(bytes: Uint8Array): void {
    this.#hasGap ||= !this.stream.wantsMore;
    this.push(bytes);
  }

  /** Resumes the socket and never pauses it again. From now on every byte comes by `push`, where it can be counted. */
  stopPausing(): void {
    this.#highWaterMark = Infinity;
    this.#candidate = this.#direct = undefined;
    this.#resume();
  }

  /** Ends the stream after the queued bytes. */
  end(): void {
    if (this.#hasGap) this.stream.error(closedHere());
    else this.stream.end();
  }

  pull(): void {
    this.#resume();
    if (this.#direct === undefined) return;
    this.#direct.tryRead();
    this.#pauseIfStillFull();
  }

  /** Resumes although no read waits, because a paused socket would not notice an end or a reset. */
  consumed(): void {
    if (this.#paused && this.stream.buffered < this.#highWaterMark) this.#resume();
  }

  cancel(reason: unknown): Promise<unknown> | void {
    return this.#owner.cancel(reason);
  }

  get #isFull(): boolean {
    return this.stream.buffered >= this.#highWaterMark && !this.stream.wantsMore;
  }

  #pauseIfFull(): void {
    if (!this.#isFull) return;
    this.#paused = true;
    this.#flow.pause();
    // A read may have pulled and then been withdrawn. The next one has to pull again, since that resumes the socket.
    this.stream.pulled();
  }

  /**
   * A decoder takes its bytes a microtask later, and to pause and resume around that costs two system calls. So this
   * looks again in a tick that follows all microtasks, which still comes before Node's next read.
   */
  #pauseIfStillFull(): void {
    if (this.#willCheckQueue || !this.#isFull) return;
    this.#willCheckQueue = true;
    microtask(() =>
      nextTick(() => {
        this.#willCheckQueue = false;
        this.#pauseIfFull();
      }),
    );
  }

  #resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#flow.resume();
  }
}
