import { Queue } from '../base/queue.js';
import { ReadableEngine } from './readable.js';
import type { Producer, ReadRequest } from './roles.js';
import { isSize, sizeError, type SizeFunction } from './strategy.js';

/** A readable stream of any values. */
export class ValueEngine<T = any> extends ReadableEngine<T> implements Producer<T> {
  /** With a size function, each chunk is followed by its size. */
  private readonly queue = new Queue<T | number>();
  private total = 0;
  private readonly sizeOf: SizeFunction<T> | undefined;

  constructor(highWaterMark: number, size?: SizeFunction<T>) {
    super(highWaterMark);
    this.sizeOf = size;
  }

  get queuedSize(): number {
    return this.total;
  }

  /**
   * Throws, and errors the stream, if the chunk cannot be measured.
   * @spec ReadableStreamDefaultControllerEnqueue
   */
  enqueue(chunk: T): void {
    if (!this.open) return;
    if (this.readRequests.length > 0) {
      this.readRequests.shift().chunk(chunk);
    } else if (this.sizeOf === undefined) {
      this.queue.push(chunk);
      this.total++;
    } else {
      const size = this.measure(this.sizeOf, chunk);
      this.queue.push(chunk);
      this.queue.push(size);
      this.total += size;
    }
    this.pullIfNeeded();
  }

  /** @spec ReadableStreamDefaultControllerClose */
  close(): void {
    if (!this.open) return;
    this.closeRequested = true;
    if (this.queue.length === 0) this.finish();
  }

  end(): void {
    this.close();
  }

  protected serve(request: ReadRequest<T>): void {
    const queue = this.queue;
    if (queue.length === 0) return this.wait(request);
    const chunk = queue.shift() as T;
    this.total -= this.sizeOf === undefined ? 1 : (queue.shift() as number);
    // Fractional sizes can round to below zero.
    if (this.total < 0) this.total = 0;
    if (this.closeRequested && queue.length === 0) this.finish();
    else this.pullIfNeeded();
    request.chunk(chunk);
  }

  protected discard(): void {
    this.queue.clear();
    this.total = 0;
  }

  private measure(measure: SizeFunction<T>, chunk: T): number {
    try {
      const size = +measure(chunk);
      if (!isSize(size)) throw sizeError(size);
      return size;
    } catch (error) {
      this.error(error);
      throw error;
    }
  }
}
