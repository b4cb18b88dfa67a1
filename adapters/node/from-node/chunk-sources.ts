// The sources of `fromNodeReadable` that take Node's chunks.
import process from 'node:process';
import type { Readable } from 'node:stream';
import { BLOCK_SIZE, type ByteProducer, cannot, type Producer, type Source } from '../../../src/internal.js';
import { concat } from '../shared/chunks.js';
import { throwLater } from '../shared/errors.js';
import { readAfterConstruct } from '../shared/states.js';
import { EndWatcher } from '../shared/end-watcher.js';

/** Node schedules a tick for each chunk that is pushed at once. Those pile up for as long as only microtasks run. */
const CHUNKS_PER_TICK = 256;

/** Reads a Readable when the web stream is read. Only the Readable's own buffer reads ahead. */
abstract class NodeSource<E extends Producer> implements Source {
  protected readonly watch: EndWatcher;
  #pumping = false;
  /** How many chunks may be read before the ticks get their turn. */
  #allowance = CHUNKS_PER_TICK;

  constructor(
    protected readonly readable: Readable,
    readonly stream: E,
  ) {
    const pump = (): void => this.pull();
    this.watch = new EndWatcher(readable, () => {
      readable.removeListener('readable', pump);
      pump();
    }).listen('readable');
    readable.on('readable', pump);
    readAfterConstruct(readable);
    stream.attach(this);
  }

  protected abstract deliver(chunk: any): void;
  protected abstract end(): void;

  pull(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    try {
      while (this.step());
    } catch (error) {
      // One of the Readable's 'data' listeners threw, and the chunk is lost.
      throwLater(error);
      this.fail(error);
    }
    this.#pumping = false;
  }

  cancel(reason: unknown): Promise<void> {
    return this.watch.destroy(reason);
  }

  /** Returns whether to go on. */
  protected step(): boolean {
    const { readable, stream, watch } = this;
    if (!stream.open) return false;
    if (stream.wantsMore) {
      if (this.#allowance === 0) return false;
      const chunk = this.read();
      if (chunk !== null) {
        this.deliver(chunk);
        if (stream.wantsMore || watch.done) return true;
        // No `read(0)`: a chunk that it fetched now would be joined to the next by a copy, up to Node 24.
        stream.pulled();
        return false;
      }
    }
    if (!watch.done) {
      // Node emits 'end' only to somebody who reads.
      if (readable.readableLength === 0) readable.read(0);
    } else if (readable.readableLength === 0 || stream.wantsMore) {
      if (watch.failure === undefined) this.end();
      else stream.error(watch.failure);
    }
    // While a read waits, so does the pull: an event will answer it.
    if (!stream.wantsMore) stream.pulled();
    return false;
  }

  protected read(): any {
    const chunk = this.#allowance > 0 ? this.readable.read() : null;
    if (chunk !== null && --this.#allowance === 0) process.nextTick(() => this.#renew());
    return chunk;
  }

  protected fail(error: unknown): void {
    this.watch.destroy(error);
    this.stream.error(error);
  }

  #renew(): void {
    this.#allowance = CHUNKS_PER_TICK;
    this.pull();
  }
}

export class ValueSource extends NodeSource<Producer> {
  protected deliver(chunk: unknown): void {
    this.stream.enqueue(chunk);
  }

  protected end(): void {
    this.stream.end();
  }
}

/** Chunks below this size cost more to allocate than to copy. */
const SMALL_CHUNK = 8192;

export class ByteSource extends NodeSource<ByteProducer> {
  protected deliver(chunk: Uint8Array | string): void {
    if (typeof chunk === 'string') {
      this.fail(cannot('read bytes', 'the Readable was given an encoding after it was converted'));
    } else if (chunk.length < SMALL_CHUNK && this.stream.hasDefaultRead) {
      this.#gather(chunk);
    } else {
      this.stream.copyIn(chunk);
    }
  }

  /** Copies `first`, and what follows it without a wait, to one new buffer. It stops at the high-water mark. */
  #gather(first: Uint8Array): void {
    const { readable, stream } = this;
    const most = Math.min(readable.readableHighWaterMark, BLOCK_SIZE);
    const chunks = [first];
    let size = first.length;
    let next: Uint8Array | string | null = null;
    try {
      while (size < most && stream.open && (next = this.read()) !== null && typeof next !== 'string') {
        chunks.push(next);
        size += next.length;
      }
    } finally {
      if (chunks.length > 1) stream.enqueue(concat(chunks, size));
      else stream.copyIn(first);
    }
    if (typeof next === 'string') this.deliver(next);
  }

  protected end(): void {
    this.stream.end();
  }
}
