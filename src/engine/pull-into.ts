import { isolate } from '../base/intrinsics.js';
import { Bytes, type ViewType } from '../base/views.js';
import type { ByteQueue } from './byte-queue.js';
import type { ReadRequest } from './roles.js';

/** Memory that waits to be filled, which only the engines change. All sizes are in bytes. */
export class PullIntoDescriptor {
  filled = 0;
  /** Whether user code has a view of `buffer`, which then has to be transferred before it is used again. */
  exposed = false;
  /** Whether `buffer` is still the reader's, and so must never be transferred. */
  attached = false;
  /**
   * Set on memory that serves no standard read. Called once nobody writes to it any more, to deal with what was filled.
   * Such memory holds up no read that comes after it.
   */
  onComplete: ((descriptor: PullIntoDescriptor) => void) | undefined = undefined;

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
