// The errors about the data. Each says at which position the failed call or message starts.
import { cannot, withCode } from '../base/errors.js';

export function dataError(action: string, cause: string, position: number, Type: ErrorConstructor): Error {
  return Object.assign(cannot(action, `${cause}. It starts at position ${position}`, Type), { position });
}

export function limitExceeded(action: string, maxBytes: number, position: number): Error {
  const cause = `that would hold more than maxBytes (${maxBytes})`;
  return withCode('ERR_LIMIT_EXCEEDED', dataError(action, cause, position, RangeError));
}

export function unexpectedEnd(action: string, received: number | string, position: number): Error {
  return withCode('ERR_UNEXPECTED_END', dataError(action, `the stream ended after ${received}`, position, Error));
}

export function countOfBytes(count: number): string {
  return count === 1 ? '1 byte' : `${count} bytes`;
}

/** Throws the error that ends the stream, if one does. It is only for when no more bytes will come. */
export function throwIfFailed({ failure }: { readonly failure: { readonly reason: unknown } | undefined }): void {
  if (failure !== undefined) throw failure.reason;
}
