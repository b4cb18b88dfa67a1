import type { Buffer } from 'node:buffer';
import { Readable, type ReadableOptions } from 'node:stream';
import { cannot, toCallback, toDictionary, withCode } from '../../../src/internal.js';
import { type FillCallback, MethodDriver } from './method-driver.js';
import type { ReadIntoCallback } from './read-into-queue.js';
import { ReadableSide, ReadDriver, sideOf } from './readable-side.js';

/** The options of a Readable, with `readInto` in place of `read`. */
export interface ByteReadableOptions extends Omit<ReadableOptions, 'read'> {
  /** Implements `_readInto` without a subclass. */
  readInto?(this: ByteReadable, buffer: Buffer, offset: number, length: number, callback: FillCallback): void;
}

/**
 * A Node Readable whose source writes straight to the consumer's memory. Implement `_readInto`, or give the option
 * `readInto`. `_read` is derived from it, so `'data'`, `pipe` and `for await` work too.
 *
 * @example
 * ```ts
 * import { read } from 'node:fs';
 *
 * const input = new ByteReadable({
 *   readInto: (buffer, offset, length, callback) => read(0, buffer, offset, length, null, callback),
 * });
 * const count = await readInto(input, Buffer.alloc(1024));
 * ```
 */
export class ByteReadable extends Readable {
  /** Takes the options of a Readable. `read` is ignored. */
  constructor(options?: ByteReadableOptions);
  constructor(options?: ByteReadableOptions, driver?: unknown) {
    super({ ...toDictionary(options, 'The options'), read: undefined });
    const readInto = toCallback(options?.readInto, 'The option `readInto`');
    if (readInto !== undefined) this._readInto = readInto;
    new ReadableSide(this, driver instanceof ReadDriver ? driver : new MethodDriver());
  }

  /**
   * Writes up to `length` bytes to `buffer` at `offset`, and calls back with their number, or with 0 at the end.
   * It must call back exactly once, even if the stream is destroyed meanwhile, and not use `buffer` afterwards.
   * No two calls overlap.
   */
  _readInto(buffer: Buffer, offset: number, length: number, callback: FillCallback): void {
    callback(withCode('ERR_METHOD_NOT_IMPLEMENTED', cannot('read', 'this ByteReadable has no `_readInto`', Error)));
  }

  /**
   * Reads up to `length` bytes into `buffer` at `offset`, buffered bytes first. The count is 0 only at the end.
   * Calls finish in order and never synchronously. The bytes are not emitted as `'data'`.
   */
  readInto<B extends ArrayBufferView>(buffer: B, offset: number, length: number, callback: ReadIntoCallback<B>): void {
    sideOf(this)!.readInto(buffer, offset, length, callback);
  }

  /** Gets the next chunk from `_readInto`. Node calls this, and a subclass need not implement it. */
  override _read(): void {
    sideOf(this)!.onRead();
  }

  /** Reads from the buffer, as any Readable does. After the source has failed, it returns what is left, even if less. */
  override read(size?: number): any {
    return sideOf(this)!.read(size);
  }

  /** Adds a chunk to the buffer, or ends the stream with `null`. Calls of `readInto` that wait are served from it. */
  override push(chunk: any, encoding?: BufferEncoding): boolean {
    return sideOf(this)!.push(chunk, encoding);
  }

  /** Puts a chunk back at the start of the buffer. Calls of `readInto` that wait are served from it. */
  override unshift(chunk: any, encoding?: BufferEncoding): void {
    super.unshift(chunk, encoding);
    sideOf(this)?.advance();
  }

  /** Destroys the stream and fails the calls of `readInto` that wait, but not while the source writes to their memory. */
  override destroy(...args: [error?: Error]): this {
    super.destroy(...args);
    sideOf(this)?.advance();
    return this;
  }
}

/** Makes a ByteReadable that `driver` feeds in place of `_readInto`. That parameter is not in the public signature. */
export function createByteReadable(options: ByteReadableOptions, driver: ReadDriver): ByteReadable {
  return Reflect.construct(ByteReadable, [options, driver]);
}

/** A `'readable'` listener lets the stream read ahead again, which it stops doing for a consumer that uses `readInto`. */
function on(this: Readable, event: string | symbol, listener: (...args: any[]) => void): Readable {
  Readable.prototype.on.call(this, event, listener);
  if (event === 'readable') sideOf(this)?.advance();
  return this;
}

// A method declaration would hide Readable's typed overloads.
for (const name of ['on', 'addListener']) {
  Object.defineProperty(ByteReadable.prototype, name, { value: on, writable: true, configurable: true });
}
