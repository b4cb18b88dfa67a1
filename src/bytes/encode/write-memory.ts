// The memory that a WriteBuffer fills once its own is full. It holds old bytes of other streams, so user code must never see it.
import { BLOCK_SIZE, hasSpareBlock, releaseBlock, takeBlock } from '../../base/blocks.js';
import { Bytes } from '../../base/views.js';

/** A shorter batch takes only a spare block. Otherwise a message to each of many writers would allocate a block each. */
const MIN_FOR_NEW_BLOCK = BLOCK_SIZE / 4;
/** How many free buffers are kept, and how many bytes in all. The oldest give way. */
const MAX_SPARE_COUNT = 64;
const MAX_SPARE_BYTES = 16 * 2 ** 20;

/** Every reusable buffer that is not a block, whether it is free or in use. */
const buffers = new WeakMap<ArrayBufferLike, Uint8Array<ArrayBuffer>>();
/** The free ones, newest first. The list is held weakly, so that a process that has stopped writing keeps none. */
let spareList: WeakRef<Uint8Array<ArrayBuffer>[]> | undefined;

/**
 * Returns memory for the `moving` bytes that are written already, and `size` more. It at least doubles, which keeps the
 * growth of a long frame linear.
 * @param batchLength How many bytes the batch has so far, the moving ones included.
 */
export function takeMemory(moving: number, size: number, batchLength: number): Uint8Array<ArrayBuffer> {
  if (moving + size > BLOCK_SIZE) return takeBuffer(moving + Math.max(size, moving));
  if (batchLength + size >= MIN_FOR_NEW_BLOCK || hasSpareBlock()) return takeBlock();
  return takeBuffer(batchLength + Math.max(size, batchLength));
}

/** Makes the memory that `bytes` lies in free for reuse, if it came from `takeMemory`. Its last user calls this, once. */
export function releaseMemory(bytes: Uint8Array): void {
  releaseBlock(bytes);
  releaseBuffer(bytes);
}

/** Does what `releaseMemory` does, but not for a block. A sink that recycles releases those itself. */
export function releaseBuffer(bytes: Uint8Array): void {
  const buffer = buffers.get(bytes.buffer);
  if (buffer === undefined) return;
  let spares = spareList?.deref();
  if (spares === undefined) spareList = new WeakRef((spares = []));
  spares.unshift(buffer);
  let total = spares.reduce((sum, spare) => sum + spare.length, 0);
  while (spares.length > MAX_SPARE_COUNT || total > MAX_SPARE_BYTES) total -= spares.pop()!.length;
}

/** Returns a buffer of at least `length` bytes, and at most twice as many. */
function takeBuffer(length: number): Uint8Array<ArrayBuffer> {
  const spares = spareList?.deref() ?? [];
  const index = spares.findIndex((spare) => spare.length >= length && spare.length <= 2 * length);
  if (index >= 0) return spares.splice(index, 1)[0];
  // The extra room lets later messages of a similar length use the buffer.
  const roomyLength = length + Math.floor(length / 8);
  if (roomyLength > MAX_SPARE_BYTES || typeof WeakRef !== 'function') return new Bytes(length);
  const buffer = new Bytes(roomyLength);
  buffers.set(buffer.buffer, buffer);
  return buffer;
}
