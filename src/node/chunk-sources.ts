// The sources that take the chunks of a Node Readable.
import type { Readable } from 'node:stream';
import { BLOCK_SIZE } from '../base/blocks.js';
import { cannot } from '../base/errors.js';
import { Pump } from '../base/pump.js';
import type { ByteProducer, Producer, Source } from '../engine/roles.js';
import { MAX_KEPT, mayBeChildOutput } from './child-output.js';
import { EndWatcher } from './end-watcher.js';
import { throwLater } from './errors.js';
import { nodeBuffer, nodeProcess } from './modules.js';
import { readAfterConstruct } from './states.js';

/** Node schedules a tick for each chunk that is pushed at once. Those pile up for as long as only microtasks run. */
const CHUNKS_PER_TICK = 256;

/** Reads a Readable when the web stream is read. Only the Readable's own buffer reads ahead. */
abstract class ChunkSource<P extends Producer> extends Pump implements Source {
  readonly #watcher: EndWatcher;
  /** How many chunks may be read before the ticks that have piled up get their turn. */
  #allowance = CHUNKS_PER_TICK;
  /** How much may still be moved to the stream's queue although no read waits. */
  #readAhead = 0;
  #hasReadAhead = false;
  #listening = false;
  readonly #pull = (): void => this.pull();

  constructor(
    protected readonly readable: Readable,
    protected readonly stream: P,
  ) {
    super();
    const onResume = (): void => this.#resumed();
    this.#watcher = new EndWatcher(readable, () => {
      readable.removeListener('readable', this.#pull).removeListener('resume', onResume);
      this.pull();
    }).listen('readable');
    readable.on('resume', onResume);
    // To listen starts a read, and one of the standard input keeps the process alive even if nobody wants its bytes.
    if ((readable as { fd?: unknown }).fd !== 0 || readable.readableFlowing) this.#listen();
    stream.attach(this);
  }

  protected abstract deliver(chunk: any): void;

  pull(): void {
    try {
      this.advance();
    } catch (error) {
      // One of the Readable's 'data' listeners threw, and the chunk is lost.
      throwLater(error);
      this.fail(error);
    }
  }

  cancel(reason: unknown): Promise<void> {
    return this.#watcher.destroy(reason);
  }

  protected step(): boolean {
    const { readable, stream } = this;
    const watcher = this.#watcher;
    if (!stream.open) return false;
    if (stream.wantsMore || this.#readAhead > 0) {
      if (this.#allowance === 0) return false;
      if (!this.#listening && !watcher.done) this.#listen();
      const chunk = this.read();
      if (chunk !== null) {
        if (this.#readAhead > 0) this.#readAhead -= chunk.length;
        this.deliver(chunk);
        if (stream.wantsMore || watcher.done || this.#readAhead > 0) return true;
        // A `read(0)` here would fetch a chunk that Node, up to version 24, joins to the next one by a copy.
        stream.pulled();
        return false;
      }
    }
    if (!watcher.done) {
      // Node emits 'end' only to somebody who reads.
      if (readable.readableLength === 0 && this.#listening) readable.read(0);
    } else if (readable.readableLength === 0 || stream.wantsMore) {
      if (watcher.failure === undefined) stream.end();
      // An error would discard the queue of a stream of values.
      else if (stream.wantsMore || !this.#hasReadAhead) stream.error(watcher.failure);
    }
    // While a read waits, so does the pull: an event will answer it.
    if (!stream.wantsMore) stream.pulled();
    return false;
  }

  protected read(): any {
    const chunk = this.#allowance > 0 ? this.readable.read() : null;
    if (chunk !== null && --this.#allowance === 0) nodeProcess().nextTick(() => this.#renew());
    return chunk;
  }

  protected fail(error: unknown): void {
    this.#watcher.destroy(error);
    this.stream.error(error);
  }

  /** From now on the Readable does not flow, so its bytes wait for us. */
  #listen(): void {
    this.#listening = true;
    this.readable.on('readable', this.#pull);
    readAfterConstruct(this.readable);
  }

  #resumed(): void {
    const { readable } = this;
    if (!this.#listening) this.#listen();
    if (readable.readableDidRead || !mayBeChildOutput(readable)) return;
    // The child has exited. It emits 'close' only when its output has ended, and a program may wait for that to read.
    this.#readAhead = MAX_KEPT;
    this.#hasReadAhead = true;
    this.pull();
  }

  #renew(): void {
    this.#allowance = CHUNKS_PER_TICK;
    this.pull();
  }
}

/** Passes the Readable's chunks on as they are. */
export class ValueSource extends ChunkSource<Producer> {
  protected deliver(chunk: unknown): void {
    this.stream.enqueue(chunk);
  }
}

/** Chunks below this size cost more to allocate than to copy. */
const SMALL_CHUNK = 8192;

/** Copies `chunks`, which hold `size` bytes together, to a plain Uint8Array with memory of its own. */
function concat(chunks: Uint8Array[], size: number): Uint8Array {
  const all = new Uint8Array(nodeBuffer().Buffer.allocUnsafeSlow(size).buffer);
  let offset = 0;
  for (const chunk of chunks) {
    all.set(chunk, offset);
    offset += chunk.length;
  }
  // A chunk that was detached meanwhile would leave memory that was never cleared.
  return all.fill(0, offset);
}

/** Copies the Readable's chunks, which may be slices of memory that holds other data. */
export class ByteChunkSource extends ChunkSource<ByteProducer> {
  protected deliver(chunk: Uint8Array | string): void {
    if (typeof chunk === 'string') {
      this.fail(cannot('read bytes', 'the Readable was given an encoding after it was converted'));
    } else if (chunk.length < SMALL_CHUNK && this.stream.hasDefaultRead) {
      this.#coalesce(chunk);
    } else {
      this.stream.copyIn(chunk);
    }
  }

  /** Copies `first`, and what follows it without a wait, to one new buffer. It stops at the high-water mark. */
  #coalesce(first: Uint8Array): void {
    const { readable, stream } = this;
    const maxSize = Math.min(readable.readableHighWaterMark, BLOCK_SIZE);
    const chunks = [first];
    let size = first.length;
    let next: Uint8Array | string | null = null;
    try {
      while (size < maxSize && stream.open && (next = this.read()) !== null && typeof next !== 'string') {
        chunks.push(next);
        size += next.length;
      }
    } finally {
      if (chunks.length > 1) stream.enqueue(concat(chunks, size));
      else stream.copyIn(first);
    }
    if (typeof next === 'string') this.deliver(next);
  }
}
