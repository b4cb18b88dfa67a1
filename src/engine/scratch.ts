// Memory for a source to fill when the reader's own cannot be used. What is filled joins the queue.
import { releaseBlock, takeBlock } from '../base/blocks.js';
import { Bytes } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import { compactEnds, sparesOf } from './compact.js';
import { lendMemory, type PullIntoDescriptor } from './pull-into.js';
import { Owner, Span } from './span.js';

/**
 * Lends `size` bytes of a buffer that the stream uses again once it has been read.
 * @param isForDecoder Whether to leave room before them for the queued bytes, unless those are the greater part. Then
 * only the unfinished message has to be copied to make one piece.
 */
export function lendScratch(queue: ByteQueue, size: number, isForDecoder = false): PullIntoDescriptor {
  const roomBefore = isForDecoder && queue.size <= size ? queue.size : 0;
  return lendMemory(sparesOf(queue).take(roomBefore + size), roomBefore, size, (descriptor) =>
    enqueueFilled(queue, descriptor, Owner.Scratch),
  );
}

/**
 * Lends `size` bytes right behind the queued ones, for a decoder whose source commits before any other code runs. One
 * buffer then serves read after read, since the start of an unfinished message can move to its front.
 * @param maxBytes The size past which the buffer grows only in small steps.
 */
export function lendBehind(queue: ByteQueue, size: number, maxBytes: number): PullIntoDescriptor {
  // A buffer that the user has transferred is left for the decoder's next call to report.
  if (queue.first === undefined || queue.first.bytes.length === 0) return lendScratch(queue, size);
  const span = makeRoomBehind(queue, size, maxBytes);
  return lendMemory(span.bytes, span.end, size, ({ filled }) => {
    span.end += filled;
    queue.size += filled;
    // Nobody is woken by a read that has found nothing, and the stream may now be idle for long.
    if (filled === 0) compactEnds(queue, sparesOf(queue));
  });
}

/** Returns a span of the stream's own that holds all the queued bytes, and has room for `room` more. */
function makeRoomBehind(queue: ByteQueue, room: number, maxBytes: number): Span {
  const { size } = queue;
  const first = queue.first!;
  const isOwn = first.next === undefined && first.owner === Owner.Stream;
  let memory = first.bytes;
  // No more is moved than one read may bring, which keeps the time linear.
  if (isOwn && first.start > 0 && size <= room && size + room <= memory.length) {
    memory.copyWithin(0, first.start, first.end);
    queue.unlink(first);
  } else if (isOwn && first.roomBehind >= room) {
    return first;
  } else {
    memory = sparesOf(queue).takeWithRoom(size + room, maxBytes);
    queue.consume(size, memory);
  }
  const span = new Span(memory, 0, size, Owner.Stream);
  queue.insert(span);
  return span;
}

/** Lends `size` bytes for a reader that wants memory of its own. If all are filled, it gets them without a copy. */
export function lendChunk(queue: ByteQueue, size: number, memory?: Uint8Array): PullIntoDescriptor {
  return lendMemory(memory ?? sparesOf(queue).take(size, size), 0, size, (descriptor) =>
    enqueueFilled(queue, descriptor, descriptor.filled === descriptor.buffer.byteLength ? Owner.Queue : Owner.Scratch),
  );
}

/** Lends `size` bytes of a pooled block, which no user code may see. */
export function lendBlock(queue: ByteQueue, size: number): PullIntoDescriptor {
  const block = takeBlock();
  return lendMemory(block, 0, size, ({ filled }) =>
    filled > 0 ? queue.insert(new Span(block, 0, filled, Owner.Pool)) : releaseBlock(block),
  );
}

function enqueueFilled(queue: ByteQueue, { buffer, offset, filled }: PullIntoDescriptor, owner: Owner): void {
  // A source that has transferred the buffer may have failed before it gave it back.
  if (buffer.byteLength === 0) return;
  if (filled === 0) sparesOf(queue).put(new Bytes(buffer));
  else queue.insert(new Span(new Bytes(buffer), offset, offset + filled, owner));
}
