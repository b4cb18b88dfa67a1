import type { Duplex } from 'node:stream';
import { cannot, noop, onAbort, withCode } from '../../../src/internal.js';
import { abortError } from '../shared/errors.js';

/** The error for a connection that closed before it was established. Its code is the one that Node uses. */
export function closedFirst(): Error {
  return withCode('ECONNRESET', cannot('connect', 'the connection closed first', Error));
}

/**
 * Waits for the event that tells that a socket is ready, and destroys the socket if it fails first.
 * @param onReady Runs inside that event, before any byte can arrive.
 */
export function establish<T>(
  socket: Duplex,
  event: string,
  signal: AbortSignal | undefined,
  onReady: (value: any) => T | Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => {
      stopListening();
      socket.on('error', noop).destroy(error as Error);
      reject(error);
    };
    const listeners = Object.entries({
      [event]: (value: unknown) => {
        try {
          resolve(onReady(value));
          stopListening();
        } catch (error) {
          // Node may have left a half-made TLS socket on top of this one. That would throw an uncaught error if this one
          // had an error, or had closed by the next tick.
          stopListening();
          process.nextTick(() => socket.on('error', noop).destroy());
          reject(error);
        }
      },
      error: fail,
      close: () => fail(closedFirst()),
      timeout: () => fail(withCode('ETIMEDOUT', cannot('connect', 'the peer did not answer within `timeout`', Error))),
    });
    const forgetSignal = signal && onAbort(signal, () => fail(abortError(signal)));
    const stopListening = (): void => {
      forgetSignal?.();
      for (const [name, listener] of listeners) socket.removeListener(name, listener);
    };
    for (const [name, listener] of listeners) socket.on(name, listener);
  });
}
