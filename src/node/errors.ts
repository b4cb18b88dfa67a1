import { withCode } from '../base/errors.js';
import { nodeProcess } from './modules.js';

/** Makes the error for a stream that stopped without an end and without an error. Its code is the one Node uses. */
export function prematureClose(cause = 'it was destroyed before its end'): Error {
  return withCode('ERR_STREAM_PREMATURE_CLOSE', new Error(`The stream was cut short: ${cause}.`));
}

/** Makes an exception of a user's listener uncaught, as Node would, without unwinding the engine that was running. */
export function throwLater(error: unknown): void {
  nodeProcess().nextTick(() => {
    throw error;
  });
}
