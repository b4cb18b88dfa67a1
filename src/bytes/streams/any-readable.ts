// Reads any kind of stream or iterable one chunk at a time, for toByteStream.
import { ReadableBrand } from '../../api/brands.js';
import { ForeignReader, type ReaderProvider } from '../../api/foreign-readable.js';
import { markHandled, noop, resolved } from '../../base/intrinsics.js';
import { ASYNC_ITERATOR } from '../../base/iteration.js';
import { isView } from '../../base/views.js';
import { lockedError, type ReadableEngine } from '../../engine/readable.js';
import type { ReadRequest, Source } from '../../engine/roles.js';
import { discardRequestBody } from '../../node/server-request.js';

/** A string and a typed array are iterable too, but not of chunks. */
export function isStreamOrIterable(input: any): boolean {
  if (typeof input?.getReader === 'function') return true;
  return typeof input !== 'string' && !isView(input) && !!(input?.[ASYNC_ITERATOR] ?? input?.[Symbol.iterator]);
}

/**
 * Locks or opens `input`. Each pull of the result gives `request` one chunk, which is valid until the next pull. The end
 * or an error may also come while nobody pulls.
 * @param action What fails if `input` is locked, as in `Cannot ${action}`.
 */
export function sourceFor(input: any, request: ReadRequest<unknown>, action: string): Source {
  const engine = ReadableBrand.find(input);
  if (engine !== undefined) return engineSource(engine, request, action);
  if (typeof input.getReader === 'function') {
    if (input.locked) throw lockedError(action);
    return foreignSource(input, request);
  }
  return iterableSource(input, request);
}

function engineSource(engine: ReadableEngine, request: ReadRequest<unknown>, action: string): Source {
  engine.lock({ resolve: noop, reject: request.error }, action);
  return { pull: () => engine.read(request), cancel: (reason) => engine.cancel(reason) };
}

function foreignSource(stream: ReaderProvider, request: ReadRequest<unknown>): Source {
  const reader = new ForeignReader(stream, request);
  reader.lock();
  return { pull: () => void reader.read(), cancel: (reason) => resolved(reader.cancel(reason)) };
}

function iterableSource(iterable: any, request: ReadRequest<unknown>): Source {
  const isAsync = !!iterable[ASYNC_ITERATOR];
  const iterator: AsyncIterator<unknown> = iterable[isAsync ? ASYNC_ITERATOR : Symbol.iterator]();
  let state: 'idle' | 'reading' | 'ended' = 'idle';

  async function pull(): Promise<void> {
    state = 'reading';
    let result: IteratorResult<unknown> | undefined;
    try {
      result = await iterator.next();
      const chunk = isAsync ? result.value : await result.value;
      state = result.done ? 'ended' : 'idle';
      if (result.done) request.close();
      else request.chunk(chunk);
    } catch (error) {
      // An iterator that has thrown has finished. One that has yielded a rejected promise has not.
      if (result !== undefined) markHandled(cancel(error));
      state = 'ended';
      request.error(error);
    }
  }

  async function cancel(reason: unknown): Promise<void> {
    if (state === 'ended') return;
    // A Node stream comes this way only in a bundle that was made for browsers.
    discardRequestBody(iterable);
    const returned = resolved(iterator.return?.(reason));
    // An async generator returns only after the `next()` in flight, which may never settle.
    if (state === 'reading') markHandled(returned);
    else await returned;
    // Leaving a loop destroys a Node stream, but its iterator does that only between two reads.
    if (!iterable.destroy || !iterable.on) return;
    iterable.on('error', noop);
    iterable.destroy();
  }

  return { pull, cancel };
}
