import type { WritableStream } from '../../src/index.js';
import { Deferred, markHandled, noop, writerOf } from '../../src/internal.js';

// As in readable.ts, our types stand for any implementation.
export type WritableClass = typeof WritableStream;

/**
 * Makes a stream of the class `Writable` that hands each chunk to `destination`, and waits until it is written.
 * `destination` stays locked.
 */
export function relayWritable(Writable: WritableClass, destination: WritableStream): WritableStream {
  const writer = writerOf(destination);
  let isBusy = false;
  let aborted: Promise<void> | undefined;

  const abort = (reason: unknown): Promise<void> => (aborted ??= writer.abort(reason));
  const whileBusy = (operation: Promise<void>): Promise<void> => {
    isBusy = true;
    return operation.finally(() => (isBusy = false));
  };

  return new Writable({
    start(controller) {
      const reject = (reason: unknown): void => controller.error(reason);
      writer.lock({ resolve: noop, reject, backpressure: noop, erroring: noop }, 'convert this stream');
      if (writer.state === 'errored') reject(writer.storedError);
      // `abort` is called only after the write in flight, which may itself be waiting for the destination's signal.
      // Early implementations have no signal.
      controller.signal?.addEventListener('abort', () => isBusy && markHandled(abort(controller.signal.reason)));
    },
    write(chunk) {
      const written = new Deferred();
      writer.write(chunk, writer.measure(chunk), written);
      return whileBusy(written.promise);
    },
    close: () => whileBusy(writer.close()),
    abort,
  });
}
