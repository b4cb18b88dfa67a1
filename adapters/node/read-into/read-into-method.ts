import type { Buffer } from 'node:buffer';
import type { Readable } from 'node:stream';
import { cannot, describe, withCode } from '../../../src/internal.js';
import { toFailure } from '../shared/errors.js';

/** A Readable that can fill the consumer's memory. */
export interface Fillable extends Readable {
  _readInto(buffer: Buffer, offset: number, length: number, callback: (error: any, count?: number) => void): void;
}

/** Calls an implementor's `_readInto`, and `done` exactly once: with a count that can be true, or with an error and 0. */
export function callReadInto(
  readable: Fillable,
  buffer: Buffer,
  offset: number,
  length: number,
  done: (error: Error | undefined, count: number) => void,
): void {
  let answered = false;
  const callback = (error: Error | null | undefined, count?: number): void => {
    if (answered) {
      readable.destroy(withCode('ERR_MULTIPLE_CALLBACK', cannot('read', '`_readInto` called back twice', Error)));
      return;
    }
    answered = true;
    if (error) done(error, 0);
    else if (Number.isInteger(count) && count! >= 0 && count! <= length) done(undefined, count!);
    else
      done(cannot('read', `\`_readInto\` had room for ${length} bytes, and reports ${describe(count)}`, RangeError), 0);
  };
  try {
    readable._readInto(buffer, offset, length, callback);
  } catch (error) {
    if (answered) throw error;
    callback(toFailure(error));
  }
}
