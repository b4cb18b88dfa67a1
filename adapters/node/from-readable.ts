import process from 'node:process';
import type { Readable } from 'node:stream';
import { type ReadableStream, wrapReadable } from '../../src/api/readable-stream.js';
import { toDictionary } from '../../src/api/webidl.js';
import { BLOCK_SIZE } from '../../src/base/blocks.js';
import { cannot } from '../../src/base/errors.js';
import { toLength } from '../../src/bytes/arguments.js';
import { DirectEngine } from '../../src/engine/direct.js';
import type { ReadableEngine, Source } from '../../src/engine/readable.js';
import { ValueEngine } from '../../src/engine/values.js';
import { asBuffer, joined, toReadable } from './arguments.js';
import { throwLater } from './errors.js';
import { Feeder } from './feeder.js';
import { callReadInto, type Fillable } from './fill-method.js';
import { fillQueues } from './fill-queue.js';
import { readAfterConstruct, readsObjects, readsStrings } from './states.js';
import { Watch } from './watch.js';

export interface FromNodeReadableOptions {
  /** How much a read that brings no memory asks of `_readInto`. 64 KiB by default. */
  chunkSize?: number;
}

/** Node schedules a tick for each chunk that is pushed at once. Those pile up for as long as only microtasks run. */
const CHUNKS_PER_TICK = 256;

/** Reads a Readable when the web stream is read. Only the Readable's own buffer reads ahead. */
abstract class NodeSource<E extends ReadableEngine> implements Source {
  protected readonly watch: Watch;
  #pumping = false;
  /** How many chunks may be read before the ticks get their turn. */
  #allowance = CHUNKS_PER_TICK;

  constructor(
    protected readonly readable: Readable,
    readonly stream: E,
  ) {
    const pump = (): void => this.pull();
    this.watch = new Watch(readable, 'readable', () => {
      readable.removeListener('readable', pump);
      pump();
    });
    readable.on('readable', pump);
    readAfterConstruct(readable);
    stream.source = this;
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

class ValueSource extends NodeSource<ValueEngine> {
  protected deliver(chunk: unknown): void {
    this.stream.enqueue(chunk);
  }

  protected end(): void {
    this.stream.close();
  }
}

/** Chunks below this size cost more to allocate than to copy. */
const SMALL_CHUNK = 8192;

class NodeByteEngine extends DirectEngine {
  /** Whether the read that waits has brought no memory. */
  get allocates(): boolean {
    return this.requests.length > 0;
  }
}

class ByteSource extends NodeSource<NodeByteEngine> {
  protected deliver(chunk: Uint8Array | string): void {
    if (typeof chunk === 'string') {
      this.fail(cannot('read bytes', 'the Readable was given an encoding after it was converted'));
    } else if (chunk.length < SMALL_CHUNK && this.stream.allocates) {
      this.#gather(chunk);
    } else {
      this.stream.deliver(chunk);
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
      if (chunks.length > 1) stream.enqueue(joined(chunks, size));
      else stream.deliver(first);
    }
    if (typeof next === 'string') this.deliver(next);
  }

  protected end(): void {
    this.stream.end();
  }
}

/**
 * For a Readable with `_readInto`. Its `_read` is replaced by one that never pushes. So Node reads nothing ahead, and
 * by calling that it tells that the stream is constructed and that no earlier read is under way.
 */
class FillSource extends ByteSource {
  #asked = false;
  #filling = false;

  constructor(readable: Fillable, stream: NodeByteEngine) {
    super(readable, stream);
    readable._read = () => {
      this.#asked = true;
      this.pull();
    };
  }

  protected override step(): boolean {
    const { readable, stream } = this;
    if (this.#filling) return false;
    if (!this.#asked && readable.readableLength === 0) readable.read(0);
    if (!this.#asked || readable.readableLength > 0 || readable.destroyed || !stream.wantsMore) return super.step();
    const buffer = asBuffer(stream.lend());
    this.#filling = true;
    callReadInto(readable as Fillable, buffer, 0, buffer.length, (error, count) => {
      this.#filling = false;
      if (count === 0) {
        this.#asked = false;
        if (error !== undefined) readable.destroy(error);
        else if (!readable.destroyed) readable.push(null);
      }
      stream.filled(count);
      this.pull();
    });
    return true;
  }
}

/** For a Readable of ours, whose feeder knows when the reader's memory can go to its source. */
class FeederSource implements Source {
  readonly #watch: Watch;
  #filling = false;

  constructor(
    private readonly readable: Readable,
    private readonly feeder: Feeder,
    readonly stream: DirectEngine,
  ) {
    this.#watch = new Watch(readable, 'readable', () => this.#passEnding());
    feeder.reserve();
    stream.source = this;
  }

  pull(): void {
    const { stream } = this;
    const view = stream.lend();
    const onFilled = (error: Error | null, _view: unknown, _offset: number, count: number): void => {
      this.#filling = false;
      if (error) stream.error(error);
      else if (count === 0) stream.end();
      else stream.filled(count);
      this.#passEnding();
    };
    this.#filling = true;
    try {
      this.feeder.add(view, 0, view.length, onFilled);
    } catch (error) {
      this.#watch.destroy(error);
      onFilled(error as Error, view, 0, 0);
    }
  }

  cancel(reason: unknown): Promise<void> {
    return this.#watch.destroy(reason);
  }

  /** Tells a stream that nobody is reading. */
  #passEnding(): void {
    const { done, failure } = this.#watch;
    if (!done || this.#filling || this.readable.readableLength > 0) return;
    if (failure === undefined) this.stream.end();
    else this.stream.error(failure);
  }
}

/** The engine behind `fromNodeReadable`. */
function engineForReadable(readable: Readable, options: FromNodeReadableOptions | undefined): ReadableEngine {
  const { chunkSize = BLOCK_SIZE } = toDictionary(options, 'The options');
  toLength(chunkSize, 'The option `chunkSize`', 1);
  const feeder = fillQueues.get(readable);
  let source: { stream: ReadableEngine };
  if (readsObjects(readable) || readsStrings(readable)) source = new ValueSource(readable, new ValueEngine(0));
  else if (feeder instanceof Feeder) source = new FeederSource(readable, feeder, new DirectEngine(chunkSize, false));
  else if (typeof (readable as Fillable)._readInto !== 'function')
    source = new ByteSource(readable, new NodeByteEngine());
  else source = new FillSource(readable as Fillable, new NodeByteEngine(chunkSize, false));
  source.stream.pulled();
  return source.stream;
}

/**
 * Makes a web stream of a Node Readable: a byte stream, or a stream of values if the Readable is in object mode or has
 * an encoding. Cancelling it destroys the Readable.
 */
export function fromNodeReadable<R = Uint8Array>(
  readable: NodeJS.ReadableStream,
  options?: FromNodeReadableOptions,
): ReadableStream<R> {
  return wrapReadable(engineForReadable(toReadable(readable), options));
}
