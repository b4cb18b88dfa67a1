import type { ReadableStream, ReadableStreamIteratorOptions } from '../../src/index.js';
import { ASYNC_ITERATOR } from '../../src/internal.js';
import { borrowerFor } from './borrow.js';
import { defineHidden } from './define.js';
import type { ReadableClass } from './readable.js';

/** Makes every stream of a runtime's class async iterable. Our own iterator does the iterating. */
export function addIteration(Readable: ReadableClass): void {
  const { prototype } = Readable;
  const borrow = borrowerFor(Readable);
  Object.assign(prototype, {
    values(this: ReadableStream, options: ReadableStreamIteratorOptions | null = null) {
      return borrow(this, options?.preventCancel).stream.values();
    },
  });
  defineHidden(prototype, ASYNC_ITERATOR, prototype.values);
}
