import { Bytes } from '../base/views.js';
import { type ByteQueue, Span } from './byte-queue.js';
import { PullIntoDescriptor } from './pull-into.js';

/** A reused buffer for a source to fill when the reader's own memory cannot be used. What is filled joins the queue. */
export class Scratch {
  private spare: Uint8Array | undefined = undefined;
  private forKeeps = false;

  constructor(private readonly queue: ByteQueue) {}

  /** @param forKeeps The reader will keep the bytes, so a buffer that gets full is given away and not copied. */
  lend(size: number, forKeeps: boolean): PullIntoDescriptor {
    const spare = this.spare;
    const descriptor = new PullIntoDescriptor(
      (spare !== undefined && spare.length >= size ? spare : new Bytes(size)).buffer as ArrayBuffer,
      0,
      size,
    );
    descriptor.onComplete = this.onComplete;
    this.spare = undefined;
    this.forKeeps = forKeeps;
    return descriptor;
  }

  /** Lets go of a spare buffer that is larger than `size`. */
  shrink(size: number): void {
    if (this.spare !== undefined && this.spare.length > size) this.spare = undefined;
  }

  private readonly onComplete = ({ buffer, filled }: PullIntoDescriptor): void => {
    if (buffer.byteLength === 0) return;
    const bytes = new Bytes(buffer);
    if (filled === 0) this.keep(bytes);
    else this.queue.push(new Span(bytes, filled, this.forKeeps && filled === bytes.length ? undefined : this.keep));
  };

  private readonly keep = (bytes: Uint8Array): void => {
    this.spare = bytes;
  };
}
