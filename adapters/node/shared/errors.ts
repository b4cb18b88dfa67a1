import { describe } from '../../../src/internal.js';

export { prematureClose, throwLater } from '../../../src/internal.js';

/** Makes the error that Node gives for an aborted signal. */
export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

/** Wraps a falsy `reason` in an Error. A web stream can fail with any value, but Node takes a falsy one for success. */
export function toFailure(reason: unknown): Error {
  return (reason as Error) || new Error(`The stream failed with the reason ${describe(reason)}.`, { cause: reason });
}
