import { ReadableStream } from '../../src/index.js';
import { defineHidden } from './define.js';
import type { ReadableClass } from './readable.js';

/** Our own iterator does the iterating, over a stream that gives the lock back at the moments the standard does. */
function values(
  this: ReadableStream,
  options: { preventCancel?: boolean } | undefined = undefined,
): AsyncIterator<unknown> {
  const preventCancel = options?.preventCancel;
  const reader = this.getReader();
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await reader.read().catch((error) => {
          reader.releaseLock();
          throw error;
        });
        if (!done) return controller.enqueue(value);
        reader.releaseLock();
        controller.close();
      },
      cancel(reason) {
        const canceled = preventCancel ? undefined : reader.cancel(reason);
        reader.releaseLock();
        return canceled;
      },
    },
    { highWaterMark: 0 },
  ).values();
}

/** Makes every stream of a runtime's class async iterable. */
export function addIteration({ prototype }: ReadableClass): void {
  if (!prototype.values) prototype.values = Object.defineProperty(values, 'name', { value: 'values' }) as any;
  defineHidden(prototype, Symbol.asyncIterator, prototype.values);
}
