import { cannot, withCode } from '../base/errors.js';

export function limitExceeded(action: string, maxBytes: number): Error {
  return withCode('ERR_LIMIT_EXCEEDED', cannot(action, `that would hold more than maxBytes (${maxBytes})`, RangeError));
}

export function unexpectedEnd(action: string, received: number | string): Error {
  return withCode('ERR_UNEXPECTED_END', cannot(action, `the stream ended after ${received}`, Error));
}

export function countOfBytes(count: number): string {
  return count === 1 ? '1 byte' : `${count} bytes`;
}
