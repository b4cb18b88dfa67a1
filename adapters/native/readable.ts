import type { ReadableByteStreamController, ReadableStream, UnderlyingSource } from '../../src/index.js';
import { ForeignReader, isDisturbed, markHandled, type ReaderProvider } from '../../src/internal.js';

// This file uses only what the standard defines, so our types stand for any implementation on either side.
export type ReadableClass = typeof ReadableStream;

/** Whether an unlocked stream is a byte stream. The standard offers no way to tell but to try. */
export function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

export function hasByteStreams(Readable: ReadableClass): boolean {
  try {
    return isByteStream(new Readable({ type: 'bytes' }));
  } catch {
    return false;
  }
}

/** Makes a new stream count as used. The read is withdrawn before the stream has started, so it pulls nothing. */
function markUsed(stream: ReadableStream): void {
  const reader = stream.getReader();
  markHandled(reader.read());
  reader.releaseLock();
}

/**
 * Makes an underlying source that answers each pull with one read of `stream`. The buffer of a BYOB read travels to that
 * stream's source and back. With a high-water mark of 0, backpressure is that stream's own.
 * @param locks When `stream` is locked.
 */
export function relaySource(stream: ReaderProvider, locks: 'at once' | 'at first use' | 'per read'): UnderlyingSource {
  // The controller of a stream of values has the same members, and its `byobRequest` is undefined.
  let controller: ReadableByteStreamController;
  let lentView: ArrayBufferView | undefined;
  let closeTimer: ReturnType<typeof setTimeout> | undefined;
  let isClosed = false;

  function chunk(value: ArrayBufferView): void {
    if (locks === 'per read') reader.unlock();
    const request = lentView && controller.byobRequest;
    lentView = undefined;
    if (request) request.respondWithNewView(value);
    else controller.enqueue(value);
  }

  function closeOnce(): void {
    if (isClosed) return;
    isClosed = true;
    try {
      controller.close();
    } catch {
      // The bytes end in the middle of an element of the waiting read, and the stream has errored itself.
    }
  }

  /** @param emptyView What a BYOB read that found the end gave back. */
  function close(emptyView?: ArrayBufferView): void {
    if (closeTimer !== undefined) clearTimeout(closeTimer);
    if (locks === 'per read') reader.unlock();
    closeOnce();
    if (emptyView) controller.byobRequest?.respondWithNewView(emptyView);
    else controller.byobRequest?.respond(0);
  }

  /** A read that still waits when all microtasks have run brings no bytes, and its source may never answer it. */
  function onClosed(): void {
    if (lentView) closeTimer ??= setTimeout(closeOnce);
  }

  const reader = new ForeignReader(stream, { chunk, close, error: (reason) => controller.error(reason) }, onClosed);
  return {
    start(given) {
      controller = given as ReadableByteStreamController;
      if (locks === 'at once') reader.lock();
    },
    pull: () => reader.read((lentView = controller.byobRequest?.view ?? undefined)),
    cancel: (reason) => reader.cancel(reason),
  };
}

/**
 * Makes a stream of the class `Readable` with the chunks of `source`, which stays locked. It is a byte stream if
 * `source` is one and the class has them, and counts as used if `source` does.
 */
export function relayReadable(Readable: ReadableClass, source: ReadableStream): ReadableStream {
  const type = isByteStream(source) && hasByteStreams(Readable) ? 'bytes' : undefined;
  const wasUsed = isDisturbed(source);
  const stream = new Readable({ ...relaySource(source, 'at once'), type }, { highWaterMark: 0 });
  if (wasUsed) markUsed(stream);
  return stream;
}
