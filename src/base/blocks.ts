// A pool of memory blocks that all streams share. A block holds old bytes of other streams, so user code must never see one.
import { Bytes } from './views.js';

export const BLOCK_SIZE = 65536;
/** Fewer bytes than this get a buffer of their own, which is cheap and does not tie up a whole block. */
const MIN_LENGTH = 4096;
/** How many free blocks the pool keeps. Others are left to the garbage collector. */
const MAX_SPARE = 32;

const blocks = new WeakMap<ArrayBufferLike, Uint8Array<ArrayBuffer>>();
const spare: Uint8Array<ArrayBuffer>[] = [];

/** Whether `length` bytes fit in a block, and are enough to be worth one. */
export function suitsBlock(length: number): boolean {
  return length >= MIN_LENGTH && length <= BLOCK_SIZE;
}

/** Returns a free block. Whoever uses it last passes it to `releaseBlock`, once. */
export function takeBlock(): Uint8Array<ArrayBuffer> {
  let block = spare.pop();
  if (block === undefined) {
    block = new Bytes(BLOCK_SIZE);
    blocks.set(block.buffer, block);
  }
  return block;
}

/** Whether `takeBlock` would reuse a block, and so allocate nothing. */
export function hasSpareBlock(): boolean {
  return spare.length > 0;
}

/** Makes the block that `bytes` lies in free for reuse. Does nothing for other memory. */
export function releaseBlock(bytes: Uint8Array): void {
  const block = suitsBlock(bytes.length) ? blocks.get(bytes.buffer) : undefined;
  if (block !== undefined && spare.length < MAX_SPARE) spare.push(block);
}
