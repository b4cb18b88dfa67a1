import type { Readable } from 'node:stream';
import type { ByteProducer, Source } from '../../../src/internal.js';
import { MethodDriver } from '../read-into/method-driver.js';
import { ReadDriver } from '../read-into/read-driver.js';
import { requestQueues } from '../read-into/read-request-queue.js';
import { EndWatcher } from '../shared/end-watcher.js';

/** Returns the driver of a Readable of ours. Any other Readable is given one, which takes the place of its `_read`. */
function driverFor(readable: Readable): ReadDriver {
  const queue = requestQueues.get(readable);
  if (queue instanceof ReadDriver) return queue;
  const driver = new MethodDriver(readable, readable);
  readable._read = () => driver.onRead();
  return driver;
}

/** The source of `fromNodeReadable` that lends the reader's memory to a Readable whose own source can write to it. */
export class ReadIntoSource implements Source {
  readonly #readable: Readable;
  readonly #driver: ReadDriver;
  readonly #watcher: EndWatcher;
  #reading = false;

  constructor(
    readable: Readable,
    readonly stream: ByteProducer,
  ) {
    this.#readable = readable;
    this.#driver = driverFor(readable);
    this.#watcher = new EndWatcher(readable, () => this.#endIfIdle()).listen('readable');
    this.#driver.reserve();
    stream.attach(this);
  }

  pull(): void {
    const view = this.stream.acquireBuffer();
    this.#reading = true;
    try {
      this.#driver.add(view, 0, view.length, this.#onRead);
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
