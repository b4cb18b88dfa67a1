import { AsyncResource } from 'node:async_hooks';
import { Buffer } from 'node:buffer';
import type { Readable } from 'node:stream';
import {
  bufferedLength,
  cannot,
  EndWatcher,
  guardRequestBody,
  isBytes,
  isView,
  markAsRead,
  mustBe,
  partOf,
  Pump,
  Queue,
  readAfterConstruct,
  readsObjects,
  readsStrings,
  toLength,
} from '../../../src/internal.js';
import { asBuffer } from '../shared/chunks.js';

/**
 * Is called when a call of `readInto` has finished, in the async context of that call. `buffer` and `offset` are those
 * that the caller gave. `bytesRead` is 0 at the end of the stream, and with an error.
 */
export type ReadIntoCallback<B = Buffer> = (error: Error | null, buffer: B, offset: number, bytesRead: number) => void;

/** One call of `readInto`. */
export interface ReadIntoRequest {
  /** The view that the caller gave. */
  buffer: ArrayBufferView;
  /** A Buffer over the same memory. */
  target: Buffer;
  offset: number;
  length: number;
  callback: ReadIntoCallback<any>;
  /** The caller's async context. */
  context: AsyncResource;
}

/** Where a queue gets more bytes once the Readable's buffer is empty. */
export interface Supplier {
  /** Whether a source is writing to the first request's memory. That request may not settle meanwhile. */
  readonly isLending?: boolean;
  /** An error that comes after the buffered bytes, and that the Readable may not have emitted yet. */
  readonly failure?: Error;
  /** Asks for more, on behalf of `request` if one waits. Returns whether anything has changed. */
  requestMore(request: ReadIntoRequest | undefined): boolean;
  /** Is called just before the first request settles. */
  beforeSettle(): void;
  /** Settles the first request with bytes that come before the Readable's buffer. Returns whether there were any. */
  settleFromKept?(): boolean;
}

/** The queue of each Readable that has one. */
export const readIntoQueues = new WeakMap<Readable, ReadIntoQueue>();

/** Returns the reason why `readInto` cannot read this Readable at all, if there is one. */
function unsupportedError(readable: Readable): Error | undefined {
  if (readsObjects(readable)) return cannot('read into a buffer', 'the stream is in object mode');
  if (readsStrings(readable)) return cannot('read into a buffer', 'the stream has an encoding, and yields strings');
  if (readable.read === undefined) return cannot('read into a buffer', 'the stream has no `read` method');
  return undefined;
}

/** Takes `count` bytes from the Readable's buffer, and keeps them from its `'data'` listeners. */
function readQuietly(readable: Readable, count: number): unknown {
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

function callBack({ context, callback, buffer, offset }: ReadIntoRequest, error: Error | null, count: number): void {
  context.runInAsyncScope(callback, undefined, error, buffer, offset, count);
}

/**
 * Serves the `readInto` calls of one Readable in order: from its buffer first, then from its supplier.
 * Bytes that no call has asked for stay in the Readable, for any other way of reading it.
 */
export class ReadIntoQueue extends Pump {
  /** Whether the source has ended cleanly, so that nothing more will be added to the Readable's buffer. */
  ended = false;
  readonly #readable: Readable;
  readonly #supplier: Supplier;
  readonly #requests = new Queue<ReadIntoRequest>();
  #watcher: EndWatcher | undefined = undefined;

  constructor(readable: Readable, supplier: Supplier) {
    super();
    this.#readable = readable;
    this.#supplier = supplier;
    readIntoQueues.set(readable, this);
    readAfterConstruct(readable, () => this.advance());
  }

  /** How many calls wait. */
  get length(): number {
    return this.#requests.length;
  }

  /** The error that comes after the buffered bytes. */
  get #failure(): Error | undefined {
    return this.#supplier.failure ?? this.#watcher?.failure;
  }

  /** Queues a call of `readInto`, or throws if its arguments are wrong. */
  readInto(buffer: ArrayBufferView, offset: number, length: number, callback: ReadIntoCallback<any>): void {
    if (!isView(buffer)) throw mustBe('The buffer', 'a Buffer, a typed array or a DataView', buffer);
    if (toLength(offset, 'The offset') + toLength(length, 'The length', 1) > buffer.byteLength) {
      throw cannot(`read ${length} bytes at offset ${offset}`, `the buffer holds ${buffer.byteLength}`, RangeError);
    }
    if (typeof callback !== 'function') throw mustBe('The callback', 'a function', callback);
    const error = unsupportedError(this.#readable);
    if (error !== undefined) throw error;
    if (this.#watcher === undefined) this.#watch();
    const context = new AsyncResource('readInto');
    this.#requests.push({ buffer, target: asBuffer(buffer), offset, length, callback, context });
    this.advance();
  }

  /** Settles the first request. */
  settle(error: Error | null, count: number): void {
    this.#supplier.beforeSettle();
    if (count > 0) markAsRead(this.#readable);
    process.nextTick(callBack, this.#requests.shift(), error, count);
  }

  /** Settles the first request with as much of `bytes` as fits, and returns how much that is. */
  settleWith(bytes: Uint8Array): number {
    const { target, offset, length } = this.#requests.first!;
    const count = Math.min(length, bytes.length);
    target.set(partOf(bytes, 0, count), offset);
    this.settle(null, count);
    return count;
  }

  /** Fails the first request if it has become impossible while it waited. Returns whether it did. */
  failIfImpossible(): boolean {
    const { target, offset, length } = this.#requests.first!;
    const error =
      target.length < offset + length
        ? cannot('read into this buffer', 'it was detached or shrunk')
        : unsupportedError(this.#readable);
    if (error !== undefined) this.settle(error, 0);
    return error !== undefined;
  }

  protected step(): boolean {
    const readable = this.#readable;
    const supplier = this.#supplier;
    const request = this.#requests.first;
    if (request === undefined || supplier.isLending) return supplier.requestMore(request);
    if (this.failIfImpossible() || supplier.settleFromKept?.()) return true;
    if (bufferedLength(readable) > 0) this.#copyBuffered(request);
    else if (this.ended) this.settle(null, 0);
    else if (this.#failure !== undefined) this.settle(this.#failure, 0);
    else return supplier.requestMore(request);
    // Node emits 'end' only to somebody who reads.
    if (this.ended) readable.read(0);
    return true;
  }

  #watch(): void {
    const watcher = (this.#watcher = new EndWatcher(this.#readable, () => {
      this.ended ||= watcher.failure === undefined;
      this.advance();
    }));
    watcher.listen('readable');
    guardRequestBody(this.#readable);
  }

  #copyBuffered({ target, offset, length }: ReadIntoRequest): void {
    const readable = this.#readable;
    // To ask for more than the high-water mark would raise it, again and again under a slow consumer.
    const maxRead = readable.readableHighWaterMark || length;
    let count = 0;
    let chunk: unknown = null;
    while (count < length && bufferedLength(readable) > 0) {
      const room = length - count;
      chunk = readQuietly(readable, Math.min(room, bufferedLength(readable), maxRead));
      if (chunk === null) break;
      // streamx returns a whole chunk as it was pushed, whatever size it is asked for.
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      if (!isBytes(bytes)) {
        readable.unshift(chunk);
        break;
      }
      if (bytes.length > room) readable.unshift(bytes.subarray(room));
      target.set(bytes.length > room ? bytes.subarray(0, room) : bytes, offset + count);
      count += Math.min(bytes.length, room);
    }
    if (count > 0) this.settle(null, count);
    else if (chunk !== null) this.settle(mustBe('A chunk of the stream', 'bytes', chunk), 0);
    else this.settle(this.#failure ?? cannot('read into a buffer', 'its `read` returns no buffered bytes', Error), 0);
  }
}
