// Blocks of memory that all streams share. They hold old bytes of other streams, so user code never sees one.
import { Bytes } from './views.js';

export const BLOCK_SIZE = 65536;
/** Fewer bytes than this are cheaper to allocate, and would pin too much of a block. */
const MIN_USE = 4096;
const MAX_SPARE = 32;

const blocks = new WeakMap<ArrayBufferLike, Uint8Array<ArrayBuffer>>();
const spare: Uint8Array<ArrayBuffer>[] = [];

export function suitsBlock(length: number): boolean {
  return length >= MIN_USE && length <= BLOCK_SIZE;
}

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
