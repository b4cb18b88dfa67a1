import type { Readable } from 'node:stream';
import type { ByteProducer, Source } from '../engine/roles.js';
import { EndWatcher } from './end-watcher.js';

/** Reads a Readable whose own source can write to the caller's memory. */
export interface DirectReader {
  /** Does what the function `readInto` does. */
  readInto(
    buffer: Uint8Array,
    offset: number,
    length: number,
    callback: (error: Error | null, buffer: unknown, offset: number, bytesRead: number) => void,
  ): void;
  /** Keeps all bytes for `readInto`: the stream never flows again, so no `'data'` listener takes any between two calls. */
  reserve(): void;
}

/** The direct reader of each Readable that has one. `byob-streams/node` makes them, as for a ByteReadable. */
export const directReaders = new WeakMap<Readable, DirectReader>();

/** Lends the memory of the web stream's reader to a Readable that has a direct reader. */
export class ReadIntoSource implements Source {
  readonly #readable: Readable;
  readonly #reader: DirectReader;
  readonly #watcher: EndWatcher;
  #reading = false;

  constructor(
    readable: Readable,
    reader: DirectReader,
    private readonly stream: ByteProducer,
  ) {
    this.#readable = readable;
    this.#reader = reader;
    this.#watcher = new EndWatcher(readable, () => this.#endIfIdle()).listen('readable');
    reader.reserve();
    stream.attach(this);
  }

  pull(): void {
    const view = this.stream.acquireBuffer();
    this.#reading = true;
    try {
      this.#reader.readInto(view, 0, view.length, this.#onRead);
    } catch (error) {
      this.#onRead(error as Error, view, 0, 0);
    }
  }

  cancel(reason: unknown): Promise<void> {
    return this.#watcher.destroy(reason);
  }

  readonly #onRead = (error: Error | null, _view: unknown, _offset: number, count: number): void => {
    const { stream } = this;
    this.#reading = false;
    if (error) {
      this.#watcher.destroy(error);
      stream.error(error);
    } else if (count === 0) {
      stream.end();
    } else {
      stream.commit(count);
      this.#endIfIdle();
    }
  };

  /** Passes the Readable's end or error on to a stream that nobody is reading. */
  #endIfIdle(): void {
    const { done, failure } = this.#watcher;
    if (!done || this.#reading || this.#readable.readableLength > 0) return;
    if (failure === undefined) this.stream.end();
    else this.stream.error(failure);
  }
}
