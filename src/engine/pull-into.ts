import { isolate, noop } from '../base/intrinsics.js';
import { Bytes, type ViewType } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import type { ReadRequest } from './roles.js';

/**
 * What the memory of a descriptor is for.
 *
 * | Purpose  | The memory is                           | Later BYOB reads | What is filled             |
 * | -------- | --------------------------------------- | ---------------- | -------------------------- |
 * | Read     | That of a standard read that waits      | Wait behind it   | Goes to that read          |
 * | Released | That of a read whose lock was released  | Wait behind it   | Is copied to the queue     |
 * | Requeued | The same, once a pipe or parser reads   | Overtake it      | Is copied to the queue     |
 * | Lent     | The stream's, or a pooled block         | Overtake it      | Is passed to `onComplete`  |
 * | View     | A caller's, and is never transferred    | Overtake it      | Is passed to `onComplete`  |
 */
export const enum Purpose {
  Read,
  Released,
  Requeued,
  Lent,
  View,
}

/** Memory that waits to be filled, which only the engines change. All sizes are in bytes. */
export class PullIntoDescriptor {
  filled = 0;
  /** Whether user code has a view of `buffer`, which then has to be transferred before it is used again. */
  exposed = false;
  purpose = Purpose.Read;
  /** Is called once nobody writes to lent memory or a view any more. */
  onComplete: (descriptor: PullIntoDescriptor) => void = noop;

  /**
   * @param request The BYOB read. Memory allocated for a default read has none: that read waits in the stream's list.
   */
  constructor(
    public buffer: ArrayBuffer,
    public offset: number,
    public length: number,
    public request?: ReadRequest<any>,
    public min = 1,
    readonly type: ViewType = Bytes,
    public elementSize = 1,
  ) {}

  /** The part that is still empty. */
  rest(): Uint8Array<ArrayBuffer> {
    return new Bytes(this.buffer, this.offset + this.filled, this.length - this.filled);
  }

  /** The part that is filled, as the type of view that the reader brought. */
  result(): ArrayBufferView {
    return new this.type(this.buffer, this.offset, this.filled / this.elementSize);
  }

  /**
   * Returns whether that was enough. If so, the bytes of an incomplete element stay queued.
   * @spec ReadableByteStreamControllerFillPullIntoDescriptorFromQueue
   */
  fillFrom(queue: ByteQueue): boolean {
    const available = this.filled + queue.size;
    const reach = available < this.length ? available : this.length;
    const whole = reach - (reach % this.elementSize);
    const enough = whole >= this.min;
    const count = (enough ? whole : reach) - this.filled;
    queue.consume(count, this.rest());
    this.filled += count;
    return enough;
  }
}

isolate(PullIntoDescriptor);

/** Describes `length` bytes of `memory`, from `start` on, that a source is to fill though no standard read has brought them. */
export function lendMemory(
  memory: Uint8Array,
  start: number,
  length: number,
  onComplete: (descriptor: PullIntoDescriptor) => void,
  purpose = Purpose.Lent,
): PullIntoDescriptor {
  const descriptor = new PullIntoDescriptor(memory.buffer as ArrayBuffer, memory.byteOffset + start, length);
  descriptor.purpose = purpose;
  descriptor.onComplete = onComplete;
  return descriptor;
}
