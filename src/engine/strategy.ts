import { mustBe } from '../base/errors.js';

/** Measures a chunk. Without one, every chunk counts as 1. */
export type SizeFunction<T> = (chunk: T) => number;

/** Whether a queue can hold a chunk of this size. */
export function isSize(size: number): boolean {
  return size >= 0 && size < Infinity;
}

export function sizeError(size: number): Error {
  return mustBe("A chunk's size", 'a finite number of 0 or more', size, RangeError);
}
