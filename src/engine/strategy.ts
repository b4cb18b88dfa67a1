import { mustBe } from '../base/errors.js';

/** Measures a chunk. Without one, every chunk counts as 1. */
export type SizeFunction<T> = (chunk: T) => number;

/** The error for a size that no queue can hold, if it is one. */
export function sizeError(size: number): Error | undefined {
  if (size >= 0 && size < Infinity) return undefined;
  return mustBe("A chunk's size", 'a finite number of 0 or more', size, RangeError);
}
