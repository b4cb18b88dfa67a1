import { BLOCK_SIZE } from '../../base/blocks.js';

/** Many bodies are small, and many connections are idle, so the first read gets little. */
export const FIRST_READ_SIZE = 4096;
const MAX_READ_SIZE = 4 * BLOCK_SIZE;

/**
 * Returns how much memory to give a source next, after it has written `count` bytes to `size`. A source that fills its
 * memory has more at hand, and gets more. Any other may fall silent, and should not hold much while it waits.
 */
export function nextReadSize(size: number, count: number): number {
  if (count >= size) return Math.min(4 * size, MAX_READ_SIZE);
  let next = FIRST_READ_SIZE;
  while (next <= count && next < BLOCK_SIZE) next *= 4;
  return next;
}
