import type { WritableStream } from '../../src/index.js';

// As in readable.ts, our types stand for any implementation.
export type WritableClass = typeof WritableStream;

/** A `Writable` stream that hands each chunk to `destination`, which it locks for good, and waits until it is written. */
export function relayWritable(Writable: WritableClass, destination: WritableStream): WritableStream {
  const writer = destination.getWriter();
  let isBusy = false;
  let aborted: Promise<void> | undefined;

  const abort = (reason: unknown): Promise<void> => (aborted ??= writer.abort(reason));
  const whileBusy = (operation: Promise<void>): Promise<void> => {
    isBusy = true;
    return operation.finally(() => (isBusy = false));
  };

  return new Writable({
    start(controller) {
      const fail = (error: unknown): void => controller.error(error);
      writer.closed.catch(fail);
      // `abort` is called only after the write in flight, which may itself be waiting for the destination's signal.
      // Early implementations have no signal.
      controller.signal?.addEventListener('abort', () => {
        if (isBusy) abort(controller.signal.reason).catch(fail);
      });
    },
    write: (chunk) => whileBusy(writer.write(chunk)),
    close: () => whileBusy(writer.close()),
    abort,
  });
}
