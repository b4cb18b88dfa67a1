import { ReadableStream } from '../../src/index.js';
import type { ReadableClass } from './readable.js';

export interface Loan {
  /** A stream of this package with the lender's chunks. Its end, its error and its cancel all unlock the lender. */
  stream: ReadableStream;
  release(): void;
}

/** Makes the function that locks a stream of the runtime for a while. Later patches to `Readable` do not affect it. */
export function borrowerFor(Readable: ReadableClass): (lender: ReadableStream, preventCancel?: boolean) => Loan {
  const { getReader } = Readable.prototype;
  const sample = new Readable().getReader();
  const nativeMethods = { read: sample.read, cancel: sample.cancel, releaseLock: sample.releaseLock };

  return (lender, preventCancel) => {
    const reader = Reflect.apply(getReader, lender, []) as typeof sample;
    // An added byte stream has a reader of ours.
    const { read, cancel, releaseLock } = reader instanceof sample.constructor ? nativeMethods : reader;
    const release = (): void => releaseLock.call(reader);
    const stream = new ReadableStream(
      {
        async pull(controller) {
          const { done, value } = await read.call(reader).catch((error) => {
            release();
            throw error;
          });
          if (!done) return controller.enqueue(value);
          release();
          controller.close();
        },
        cancel(reason) {
          const canceled = preventCancel ? undefined : cancel.call(reader, reason);
          release();
          return canceled;
        },
      },
      { highWaterMark: 0 },
    );
    return { stream, release };
  };
}
