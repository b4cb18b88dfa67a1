import type { Socket } from 'node:net';
import timers from 'node:timers';
import { BLOCK_SIZE, type ByteProducer } from '../../../src/internal.js';
import { SocketDescriptor } from './socket-internals.js';

/** It is captured, so that fake timers in a user's tests cannot hold up a read. */
const { setImmediate } = timers;

/** How many bytes are read before the event loop gets a turn. It is what libuv reads from one socket in a turn. */
const BYTES_PER_TURN = 32 * BLOCK_SIZE;
/** Two reads in a row must have room for this many bytes together. For fewer, a copy is cheaper than a system call. */
const MIN_ROOM = BLOCK_SIZE / 2;
/** A decoder's room doubles up to this while reads fill it, since the unfinished message is copied once for each read. */
const MAX_DECODER_ROOM = 4 * BLOCK_SIZE;
/**
 * A read that finds no bytes throws, which costs as much as several copies. A peer that answers one request at a time
 * could cause that with every answer, so Node then makes this many large reads by itself.
 */
const READS_AFTER_MISS = 16;

/** The stream whose reads are served, and what answers its pulls. */
interface Owner {
  readonly stream: ByteProducer;
  pull(): void;
}

/**
 * Reads from a socket's descriptor straight into the memory of the read that waits, for as long as the kernel is likely
 * to hold more bytes. Node does the waiting, and reads the bytes that end it into the shared buffer. Each of the two
 * takes bytes from the kernel and passes them on in one step, so the bytes keep their order.
 *
 *               a read by Node fills the shared buffer             `BYTES_PER_TURN` are read
 *     waiting ──────────────────────────────────────▶ reading ───────────────────────────▶ yielding
 *        ▲                                             │   ▲                                  │
 *        └──────── a read leaves room to spare ────────┘   └──── the event loop has turned ───┘
 *
 * Node goes on reading in the first two states, so bytes that no suitable read waits for still arrive, as does the end.
 */
export class DirectReader {
  readonly #descriptor: SocketDescriptor;
  readonly #owner: Owner;
  #state: 'waiting' | 'reading' | 'yielding' = 'waiting';
  /** The length of the last read, whoever made it. */
  #lastCount = 0;
  #bytesUntilYield = BYTES_PER_TURN;
  #readsLeftToNode = 0;

  /** Returns nothing if the socket's descriptor cannot be read. */
  static of(socket: Socket, owner: Owner): DirectReader | undefined {
    const descriptor = SocketDescriptor.of(socket);
    return descriptor && new DirectReader(descriptor, owner);
  }

  private constructor(descriptor: SocketDescriptor, owner: Owner) {
    this.#descriptor = descriptor;
    this.#owner = owner;
  }

  /** Notes that Node has read `count` bytes into the shared buffer. */
  nodeHasRead(count: number): void {
    if (this.#state === 'yielding') return;
    this.#lastCount = count;
    if (count < BLOCK_SIZE) this.#state = 'waiting';
    else if (this.#readsLeftToNode > 0) this.#readsLeftToNode--;
    else this.#state = 'reading';
  }

  /** Answers the stream's pull, if that is worth a try. Otherwise Node's next read does. */
  tryRead(): void {
    const descriptor = this.#descriptor;
    const { stream } = this.#owner;
    // To yield would keep the process running, which a socket must not do after `unref`.
    if (this.#state !== 'reading' || !descriptor.isReading || !descriptor.hasRef) return;
    if (this.#bytesUntilYield <= 0) return this.#yield();
    const decoderRoom = Math.min(Math.max(BLOCK_SIZE, 2 * this.#lastCount), MAX_DECODER_ROOM);
    const target = stream.acquireInPlace(MIN_ROOM - this.#lastCount, decoderRoom);
    if (target === undefined) return;
    const count = descriptor.read(target);
    if (count < target.length) this.#state = 'waiting';
    if (count === 0) this.#readsLeftToNode = READS_AFTER_MISS;
    this.#lastCount = count;
    this.#bytesUntilYield -= count;
    stream.commit(count);
  }

  /** Node is stopped meanwhile. It would go on with its own reads of this turn, and each of those costs a copy. */
  #yield(): void {
    this.#state = 'yielding';
    this.#descriptor.stop();
    setImmediate(DirectReader.#goOn, this);
  }

  static #goOn(reader: DirectReader): void {
    reader.#state = 'reading';
    reader.#bytesUntilYield = BYTES_PER_TURN;
    reader.#descriptor.restart();
    if (reader.#owner.stream.wantsMore) reader.#owner.pull();
  }
}
