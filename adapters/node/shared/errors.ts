import process from 'node:process';
import { describe, withCode } from '../../../src/internal.js';

/** Makes the error for a stream that stopped without an end and without an error. Its code is the one Node uses. */
export function prematureClose(cause = 'it was destroyed before its end'): Error {
  return withCode('ERR_STREAM_PREMATURE_CLOSE', new Error(`The stream was cut short: ${cause}.`));
}

/** Makes the error that Node gives for an aborted signal. */
export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

/** Wraps a falsy `reason` in an Error. A web stream can fail with any value, but Node takes a falsy one for success. */
export function toFailure(reason: unknown): Error {
  return (reason as Error) || new Error(`The stream failed with the reason ${describe(reason)}.`, { cause: reason });
}

/** Makes an exception of a user's listener uncaught, as Node would, without unwinding the engine that was running. */
export function throwLater(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}
