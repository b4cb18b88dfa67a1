import { borrowReadable, cannot, isOwnWritable, markHandled, mustBe, toSignal } from '../../src/internal.js';
import type { ReadableStream, ReadableWritablePair, StreamPipeOptions, WritableStream } from '../../src/index.js';
import type { ReadableClass } from './readable.js';

/** Lets a runtime's readable streams pipe to our writable ones. Other destinations go to its own methods, if it has any. */
export function addPipes(Readable: ReadableClass): void {
  const { pipeTo, pipeThrough } = Readable.prototype as Partial<ReadableStream>;

  /** Throws if the pipe cannot start, before it locks anything. */
  function pipe(source: ReadableStream, destination: WritableStream, options?: StreamPipeOptions): Promise<void> {
    if (!isOwnWritable(destination)) throw mustBe('The destination', 'a WritableStream', destination);
    if (destination.locked) throw cannot('pipe', 'the writable stream is locked to a writer or a pipe');
    toSignal(options?.signal);
    return borrowReadable(source).pipeTo(destination, options);
  }

  Object.assign(Readable.prototype, {
    async pipeTo(this: ReadableStream, destination: WritableStream, options: StreamPipeOptions = {}) {
      return pipeTo && !isOwnWritable(destination)
        ? pipeTo.call(this, destination, options)
        : pipe(this, destination, options);
    },
    pipeThrough(this: ReadableStream, { readable, writable }: ReadableWritablePair, options: StreamPipeOptions = {}) {
      if (pipeThrough && !isOwnWritable(writable)) return pipeThrough.call(this, { readable, writable }, options);
      markHandled(pipe(this, writable, options));
      return readable;
    },
  });
}
