import { Buffer } from 'node:buffer';
import { Readable, type ReadableOptions } from 'node:stream';
import { BLOCK_SIZE, cannot, toCallback, toDictionary, withCode } from '../../../src/internal.js';
import { ownCopy } from '../shared/chunks.js';
import { ReadDriver } from './read-driver.js';
import { callReadInto } from './read-into-method.js';
import { type Fill, fillQueues, type ReadIntoCallback } from './read-request-queue.js';

/** `bytesRead` is 0 at the end. */
export type FillCallback = (error: Error | null | undefined, bytesRead?: number) => void;

export interface ByteReadableOptions extends Omit<ReadableOptions, 'read'> {
  /** Stands for the method `_readInto`. */
  readInto?(this: ByteReadable, buffer: Buffer, offset: number, length: number, callback: FillCallback): void;
}

/** Feeds a ByteReadable from its `_readInto`. */
class MethodFeeder extends ReadDriver {
  /** Memory that no consumer has seen. */
  #spare: Buffer | undefined = undefined;

  /** Each chunk has a buffer of its own, so a consumer that transfers one harms no other, nor a fill in flight. */
  protected requestChunk(): void {
    const { readable } = this;
    const size = (!readable.readableObjectMode && readable.readableHighWaterMark) || BLOCK_SIZE;
    const buffer = this.#spare?.length === size ? this.#spare : Buffer.alloc(size);
    this.#spare = undefined;
    this.#call(buffer, 0, size, (count) => {
      if (count === size) return this.deliver(buffer);
      this.#spare = buffer;
      this.deliver(ownCopy(buffer.subarray(0, count)));
    });
  }

  protected requestFill({ target, offset, length }: Fill): void {
    this.lent = true;
    this.#call(target, offset, length, (count) => this.filled(count));
  }

  #call(buffer: Buffer, offset: number, length: number, onBytes: (count: number) => void): void {
    callReadInto(this.readable as ByteReadable, buffer, offset, length, (error, count) =>
      count > 0 ? onBytes(count) : this.end(error),
    );
  }
}

/** Undefined while Readable's constructor runs. */
function feederOf(readable: Readable): ReadDriver | undefined {
  return fillQueues.get(readable) as ReadDriver | undefined;
}

/** A Readable whose source fills the consumer's memory. Implement `_readInto`: `_read` is derived from it. */
export class ByteReadable extends Readable {
  constructor(options?: ByteReadableOptions) {
    super({ ...toDictionary(options, 'The options'), read: undefined });
    const readInto = toCallback(options?.readInto, 'The option `readInto`');
    if (readInto !== undefined) this._readInto = readInto;
    new MethodFeeder(this);
  }

  /**
   * Writes up to `length` bytes to `buffer` at `offset`, and calls back with their number. 0 is the end.
   * It must call back exactly once, even if the stream is destroyed meanwhile, and not use `buffer` afterwards.
   * No two calls overlap.
   */
  _readInto(buffer: Buffer, offset: number, length: number, callback: FillCallback): void {
    callback(withCode('ERR_METHOD_NOT_IMPLEMENTED', cannot('read', 'this ByteReadable has no `_readInto`', Error)));
  }

  /**
   * Reads up to `length` bytes into `buffer` at `offset`, buffered bytes first. The count is 0 only at the end.
   * Calls finish in order and never at once. The bytes are not emitted as `'data'`.
   */
  readInto<B extends ArrayBufferView>(buffer: B, offset: number, length: number, callback: ReadIntoCallback<B>): void {
    feederOf(this)!.add(buffer, offset, length, callback);
  }

  override _read(): void {
    feederOf(this)!.ask();
  }

  override read(size?: number): any {
    return feederOf(this)!.read(size);
  }

  override push(chunk: any, encoding?: BufferEncoding): boolean {
    return feederOf(this)!.pushed(chunk, encoding);
  }

  // Each of the next three can end a wait that Node knows nothing of.
  override unshift(chunk: any, encoding?: BufferEncoding): void {
    super.unshift(chunk, encoding);
    feederOf(this)?.advance();
  }

  override destroy(...args: [error?: Error]): this {
    super.destroy(...args);
    feederOf(this)?.advance();
    return this;
  }
}

function on(this: Readable, event: string | symbol, listener: (...args: any[]) => void): Readable {
  Readable.prototype.on.call(this, event, listener);
  if (event === 'readable') feederOf(this)?.advance();
  return this;
}

// Assigned, so that Readable's typed overloads stay.
for (const name of ['on', 'addListener']) {
  Object.defineProperty(ByteReadable.prototype, name, { value: on, writable: true, configurable: true });
}
