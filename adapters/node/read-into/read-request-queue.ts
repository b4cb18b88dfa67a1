import type { Buffer } from 'node:buffer';
import process from 'node:process';
import type { Readable } from 'node:stream';
import { cannot, isView, mustBe, partOf, Queue, toLength } from '../../../src/internal.js';
import { asBuffer } from '../shared/chunks.js';
import { readAfterConstruct, readsObjects, readsStrings } from '../shared/states.js';
import { EndWatcher } from '../shared/end-watcher.js';

/** `bytesRead` is 0 at the end and with an error. */
export type ReadIntoCallback<B = Buffer> = (error: Error | null, buffer: B, offset: number, bytesRead: number) => void;

/** One call of `readInto`. */
export interface Fill {
  /** As the caller gave it. */
  buffer: ArrayBufferView;
  /** The same memory. */
  target: Buffer;
  offset: number;
  length: number;
  callback: ReadIntoCallback<any>;
}

/** The queue of each Readable that has one. */
export const fillQueues = new WeakMap<Readable, FillQueue>();

/** The error for a Readable whose chunks are not bytes, if it is one. */
function refusal(readable: Readable): Error | undefined {
  if (readsObjects(readable)) return cannot('read into a buffer', 'the stream is in object mode');
  if (readsStrings(readable)) return cannot('read into a buffer', 'the stream has an encoding, and yields strings');
  return undefined;
}

/** Takes `count` bytes from the Readable's buffer, and keeps them from its `'data'` listeners. */
function readQuietly(readable: Readable, count: number): Buffer | null {
  if (readable.listenerCount('data') === 0) return readable.read(count);
  const own = Object.getOwnPropertyDescriptor(readable, 'emit');
  const { emit } = readable;
  readable.emit = (event: string | symbol, ...args: unknown[]) =>
    event !== 'data' && emit.call(readable, event, ...args);
  try {
    return readable.read(count);
  } finally {
    if (own === undefined) Reflect.deleteProperty(readable, 'emit');
    else Object.defineProperty(readable, 'emit', own);
  }
}

/** Serves the `readInto` calls of one Readable in order: from its buffer first, then from wherever a subclass finds more. */
export abstract class FillQueue {
  protected readonly fills = new Queue<Fill>();
  /** Whether something is writing to the first call's memory. That call may not settle meanwhile. */
  protected lent = false;
  /** Whether nothing will be added to the Readable's buffer, and nothing was missing. */
  protected ended = false;
  #watch: EndWatcher | undefined = undefined;
  #advancing = false;

  constructor(protected readonly readable: Readable) {
    fillQueues.set(readable, this);
    readAfterConstruct(readable, () => this.advance());
  }

  /** Goes for more bytes, for `fill` or, without one, for nobody. Returns whether anything has changed. */
  protected abstract fetch(fill: Fill | undefined): boolean;

  /** Settles the first call with bytes that come before the Readable's buffer, if there are any. */
  protected settleFromEarlier?(): boolean;

  /** The error that comes after the buffered bytes. */
  protected get failure(): Error | undefined {
    return this.#watch?.failure;
  }

  /** Throws for bad arguments. */
  add(buffer: ArrayBufferView, offset: number, length: number, callback: ReadIntoCallback<any>): void {
    if (!isView(buffer)) throw mustBe('The buffer', 'a Buffer, a typed array or a DataView', buffer);
    if (toLength(offset, 'The offset') + toLength(length, 'The length', 1) > buffer.byteLength) {
      throw cannot(`read ${length} bytes at offset ${offset}`, `the buffer holds ${buffer.byteLength}`, RangeError);
    }
    if (typeof callback !== 'function') throw mustBe('The callback', 'a function', callback);
    const error = refusal(this.readable);
    if (error !== undefined) throw error;
    this.#watch ??= new EndWatcher(this.readable, () => {
      this.ended ||= this.#watch!.failure === undefined;
      this.advance();
    }).listen('readable');
    this.fills.push({ buffer, target: asBuffer(buffer), offset, length, callback });
    this.advance();
  }

  /** A loop, so that a source that answers at once does not grow the stack. */
  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (this.#step());
    } finally {
      this.#advancing = false;
    }
  }

  /** Settles the first call. */
  protected settle(error: Error | null, count: number): void {
    const { buffer, offset, callback } = this.fills.shift();
    process.nextTick(callback, error, buffer, offset, count);
  }

  /** Settles the first call with as much of `bytes` as fits, and returns how much that is. */
  protected settleWith(bytes: Uint8Array): number {
    const { target, offset, length } = this.fills.first!;
    const count = Math.min(length, bytes.length);
    target.set(partOf(bytes, 0, count), offset);
    this.settle(null, count);
    return count;
  }

  /** Fails the first call if it has become impossible while it waited. Returns whether it did. */
  protected refuse({ target, offset, length }: Fill): boolean {
    const detached = target.length < offset + length;
    const error = detached ? cannot('read into this buffer', 'it was detached or shrunk') : refusal(this.readable);
    if (error !== undefined) this.settle(error, 0);
    return error !== undefined;
  }

  #step(): boolean {
    const { readable } = this;
    const fill = this.fills.first;
    if (fill === undefined || this.lent) return this.fetch(fill);
    if (this.refuse(fill) || this.settleFromEarlier?.()) return true;
    if (readable.readableLength > 0) this.#copyBuffered(fill);
    else if (this.ended) this.settle(null, 0);
    else if (this.failure !== undefined) this.settle(this.failure, 0);
    else return this.fetch(fill);
    // Node emits 'end' only to somebody who reads.
    if (this.ended) readable.read(0);
    return true;
  }

  #copyBuffered({ target, offset, length }: Fill): void {
    const { readable } = this;
    // To ask for more than the high-water mark would raise it, again and again under a slow consumer.
    const most = readable.readableHighWaterMark || length;
    let count = 0;
    for (
      let left = Math.min(length, readable.readableLength);
      left > 0;
      left = Math.min(length - count, readable.readableLength)
    ) {
      const bytes = readQuietly(readable, Math.min(left, most));
      if (bytes === null) break;
      target.set(bytes, offset + count);
      count += bytes.length;
    }
    this.settle(
      count > 0 ? null : (this.failure ?? cannot('read into a buffer', 'the stream withholds its bytes', Error)),
      count,
    );
  }
}
