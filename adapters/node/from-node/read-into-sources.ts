// The sources of `fromNodeReadable` that lend the reader's memory to the Readable.
import type { Readable } from 'node:stream';
import type { ByteProducer, Source } from '../../../src/internal.js';
import { asBuffer } from '../shared/chunks.js';
import { ByteSource } from './chunk-sources.js';
import { ReadDriver } from '../read-into/read-driver.js';
import { callReadInto, type Fillable } from '../read-into/read-into-method.js';
import { EndWatcher } from '../shared/end-watcher.js';

/**
 * For a Readable with `_readInto`. Its `_read` is replaced by one that never pushes. So Node reads nothing ahead, and
 * by calling that it tells that the stream is constructed and that no earlier read is under way.
 */
export class FillSource extends ByteSource {
  #asked = false;
  #filling = false;

  constructor(readable: Fillable, stream: ByteProducer) {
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
    const buffer = asBuffer(stream.acquireBuffer());
    this.#filling = true;
    callReadInto(readable as Fillable, buffer, 0, buffer.length, (error, count) => {
      this.#filling = false;
      if (count === 0) {
        this.#asked = false;
        if (error !== undefined) readable.destroy(error);
        else if (!readable.destroyed) readable.push(null);
      }
      stream.commit(count);
      this.pull();
    });
    return true;
  }
}

/** For a Readable of ours, whose feeder knows when the reader's memory can go to its source. */
export class FeederSource implements Source {
  readonly #watch: EndWatcher;
  #filling = false;

  constructor(
    private readonly readable: Readable,
    private readonly feeder: ReadDriver,
    readonly stream: ByteProducer,
  ) {
    this.#watch = new EndWatcher(readable, () => this.#passEnding()).listen('readable');
    feeder.reserve();
    stream.attach(this);
  }

  pull(): void {
    const { stream } = this;
    const view = stream.acquireBuffer();
    const onFilled = (error: Error | null, _view: unknown, _offset: number, count: number): void => {
      this.#filling = false;
      if (error) stream.error(error);
      else if (count === 0) stream.end();
      else stream.commit(count);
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
