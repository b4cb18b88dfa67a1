import type { ReadableStream, ReadableStreamIteratorOptions } from '../../src/index.js';
import { ASYNC_ITERATOR, borrowReadable, type ReaderProvider } from '../../src/internal.js';
import { defineHidden } from './define.js';
import type { ReadableClass } from './readable.js';

/** Makes every stream of a runtime's class async iterable. Our own iterator does the iterating. */
export function addIteration(Readable: ReadableClass): void {
  const { prototype } = Readable;
  // As the standard demands, iteration is not affected by later patches to these methods.
  const { getReader } = prototype;
  const sample = new Readable().getReader();
  const nativeMethods = { read: sample.read, cancel: sample.cancel, releaseLock: sample.releaseLock };

  function unpatchedReaderOf(stream: ReadableStream): ReturnType<ReaderProvider['getReader']> {
    const reader = Reflect.apply(getReader, stream, []) as typeof sample;
    // A byte stream that the polyfill has added has a reader of ours.
    return reader instanceof sample.constructor ? Object.assign(reader, nativeMethods) : reader;
  }

  Object.assign(prototype, {
    values(this: ReadableStream, options: ReadableStreamIteratorOptions | null = null) {
      const preventCancel = options?.preventCancel;
      return borrowReadable({ getReader: () => unpatchedReaderOf(this) }).values({ preventCancel });
    },
  });
  defineHidden(prototype, ASYNC_ITERATOR, prototype.values);
}
