import { Bytes } from '../base/views.js';
import { type ByteQueue, Span } from './byte-queue.js';
import { PullIntoDescriptor } from './pull-into.js';

/**
 * One stream's reusable buffer, which its source fills when the reader's own memory cannot be used. The filled part joins
 * the queue, and the buffer comes back once that has been read.
 */
export class Scratch {
  private spare: Uint8Array | undefined = undefined;
  private readerKeepsBytes = false;

  constructor(private readonly queue: ByteQueue) {}

  /**
   * Returns `size` bytes of memory for the source to fill.
   * @param readerKeepsBytes Whether the reader wants memory of its own. A full buffer is then given to it without a copy.
   */
  lend(size: number, readerKeepsBytes: boolean): PullIntoDescriptor {
    const spare = this.spare;
    const descriptor = new PullIntoDescriptor(
      (spare !== undefined && spare.length >= size ? spare : new Bytes(size)).buffer as ArrayBuffer,
      0,
      size,
    );
    descriptor.onComplete = this.onComplete;
    this.spare = undefined;
    this.readerKeepsBytes = readerKeepsBytes;
    return descriptor;
  }

  /** Lets go of a spare buffer that is larger than `size`. */
  shrink(size: number): void {
    if (this.spare !== undefined && this.spare.length > size) this.spare = undefined;
  }

  private readonly onComplete = ({ buffer, filled }: PullIntoDescriptor): void => {
    if (buffer.byteLength === 0) return;
    const bytes = new Bytes(buffer);
    if (filled === 0) this.reuse(bytes);
    else
      this.queue.push(
        new Span(bytes, filled, this.readerKeepsBytes && filled === bytes.length ? undefined : this.reuse),
      );
  };

  private readonly reuse = (bytes: Uint8Array): void => {
    this.spare = bytes;
  };
}
