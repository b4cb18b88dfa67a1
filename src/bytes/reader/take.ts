import { BLOCK_SIZE } from '../../base/blocks.js';
import { compactTail } from '../../engine/coalesce.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteConsumer, Source } from '../../engine/roles.js';
import { unexpectedEnd } from '../errors.js';
import { Operation, throwIfFailed, type Turn } from './operation.js';

/** Feeds the next bytes to a stream of their own. It keeps its turn until the last has been passed on. */
export class Take extends Operation<void> implements Source {
  readonly part = new DirectEngine();
  #left: number;
  #pulled = false;
  #paused = false;

  /** @param wake Makes the reader advance this operation. */
  constructor(
    private readonly length: number,
    private readonly wake: () => void,
  ) {
    super();
    this.#left = length;
    this.part.attach(this);
    this.part.pulled();
  }

  override get irreversible(): boolean {
    return true;
  }

  override get paused(): boolean {
    return this.#paused;
  }

  get skippable(): number {
    return this.part.open ? 0 : this.#left;
  }

  bypassed(count: number): void {
    this.#left -= count;
  }

  pull(): void {
    this.#pulled = true;
    this.wake();
  }

  /** The rest is skipped, so that the reader goes on after it. */
  cancel(): void {
    this.wake();
  }

  advance(turn: Turn): void {
    const { part } = this;
    const { stream } = turn;
    while (this.#left > 0 && !this.settled) {
      // For the sake of a call that waits behind, bytes are passed on before anybody asks for them.
      const early = turn.hasQueued ? stream.maxBytes - part.buffered : 0;
      const wanted = this.#pulled || !part.open ? this.#left : Math.min(this.#left, early);
      this.#paused = wanted <= 0;
      if (this.#paused || (stream.buffered === 0 && stream.open)) return;
      if (stream.buffered === 0) {
        throwIfFailed(stream);
        throw unexpectedEnd(`take ${this.length} bytes`, this.length - this.#left);
      }
      this.#pass(stream, Math.min(stream.buffered, wanted));
    }
    this.resolve();
  }

  // The outcome goes to the stream. Nobody asks for the promise.
  override resolve(): void {
    this.settled = true;
    this.part.end();
  }

  override reject(reason: unknown): void {
    this.settled = true;
    this.part.error(reason);
  }

  #pass(stream: ByteConsumer, available: number): void {
    const { part } = this;
    compactTail(part.queue);
    const target = part.open ? part.acquireBuffer(Math.min(available, BLOCK_SIZE)) : undefined;
    const count = Math.min(available, target?.length ?? available);
    stream.consume(count, target);
    this.#left -= count;
    this.#pulled = false;
    if (target !== undefined) part.commit(count);
  }
}
