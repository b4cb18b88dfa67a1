import { BLOCK_SIZE } from '../base/blocks.js';
import { DirectEngine } from '../engine/direct.js';
import type { Source } from '../engine/readable.js';
import { Call, type Input } from './operation.js';
import { unexpectedEnd } from './errors.js';
import { gather } from './gather.js';

/** Feeds the next bytes to a stream of their own. It keeps its turn until the last has been passed on. */
export class Take extends Call<void> implements Source {
  readonly part = new DirectEngine();
  #left: number;
  #pulled = false;
  #resting = false;

  /** @param wake Makes the reader advance this call. */
  constructor(
    private readonly length: number,
    private readonly wake: () => void,
  ) {
    super();
    this.#left = length;
    this.part.start(this);
  }

  override get final(): boolean {
    return true;
  }

  override get resting(): boolean {
    return this.#resting;
  }

  pull(): void {
    this.#pulled = true;
    this.wake();
  }

  /** The rest is skipped, so that the reader goes on after it. */
  cancel(): void {
    this.wake();
  }

  advance(input: Input): void {
    const { part } = this;
    const { queue } = input.stream;
    while (this.#left > 0 && !this.settled) {
      // For the sake of a call that waits behind, bytes are passed on before anybody asks for them.
      const early = input.crowded ? input.maxBytes - part.queue.size : 0;
      const wanted = this.#pulled || !part.open ? this.#left : Math.min(this.#left, early);
      this.#resting = wanted <= 0;
      if (this.#resting || (queue.size === 0 && input.stream.open)) return;
      if (queue.size === 0) {
        input.throwIfFailed();
        throw unexpectedEnd(`take ${this.length} bytes`, this.length - this.#left);
      }
      this.#pass(input, Math.min(queue.size, wanted));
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

  #pass(input: Input, available: number): void {
    const { part } = this;
    gather(part.queue);
    const target = part.open ? part.lend(Math.min(available, BLOCK_SIZE)) : undefined;
    const count = Math.min(available, target?.length ?? available);
    input.consume(count, target);
    this.#left -= count;
    this.#pulled = false;
    if (target !== undefined) part.filled(count);
  }
}
