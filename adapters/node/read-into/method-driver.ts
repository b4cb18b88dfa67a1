import { Buffer } from 'node:buffer';
import type { Readable } from 'node:stream';
import { BLOCK_SIZE, cannot, describe, directReaders, withCode } from '../../../src/internal.js';
import { ownCopy } from '../shared/chunks.js';
import { toFailure } from '../shared/errors.js';
import type { ReadIntoRequest } from './read-into-queue.js';
import { ReadableSide, ReadDriver } from './readable-side.js';

/** The callback of `_readInto`. It is given an error, or the number of bytes written, which is 0 at the end. */
export type FillCallback = (error: Error | null | undefined, bytesRead?: number) => void;

/** A Readable whose source can write to the consumer's memory. */
interface ReadableWithMethod extends Readable {
  _readInto(buffer: Buffer, offset: number, length: number, callback: FillCallback): void;
}

/** Gives a driver to a Readable that has `_readInto` but is not of this package. It takes the place of its `_read`. */
export function adoptReadIntoMethod(readable: Readable): void {
  if (typeof (readable as ReadableWithMethod)._readInto !== 'function' || directReaders.has(readable)) return;
  const side = new ReadableSide(readable, new MethodDriver(), readable);
  readable._read = () => side.onRead();
}

/** Feeds a Readable from its own `_readInto` method. */
export class MethodDriver extends ReadDriver {
  /** Memory that no consumer has seen. */
  #spare: Buffer | undefined = undefined;

  /** Each chunk has memory of its own, so a consumer that transfers one harms neither another nor a read in flight. */
  requestChunk(): void {
    const { readable } = this.side;
    const size = (!readable.readableObjectMode && readable.readableHighWaterMark) || BLOCK_SIZE;
    const buffer = this.#spare?.length === size ? this.#spare : Buffer.alloc(size);
    this.#spare = undefined;
    this.#call(buffer, 0, size, (count) => {
      if (count === size) return this.side.deliver(buffer);
      this.#spare = buffer;
      this.side.deliver(ownCopy(buffer.subarray(0, count)));
    });
  }

  requestInto({ target, offset, length }: ReadIntoRequest): void {
    this.side.lend();
    this.#call(target, offset, length, (count) => this.side.commit(count));
  }

  /** Calls `_readInto`, and checks that it calls back once and with a possible count. */
  #call(buffer: Buffer, offset: number, length: number, onBytes: (count: number) => void): void {
    const readable = this.side.readable as ReadableWithMethod;
    let answered = false;
    const callback: FillCallback = (error, count) => {
      if (answered) {
        readable.destroy(withCode('ERR_MULTIPLE_CALLBACK', cannot('read', '`_readInto` called back twice', Error)));
        return;
      }
      answered = true;
      if (error) this.side.end(error);
      else if (count === 0) this.side.end();
      else if (Number.isInteger(count) && count! > 0 && count! <= length) onBytes(count!);
      else this.side.end(impossibleCount(length, count));
    };
    try {
      readable._readInto(buffer, offset, length, callback);
    } catch (error) {
      if (answered) throw error;
      callback(toFailure(error));
    }
  }
}

function impossibleCount(length: number, count: unknown): Error {
  return cannot('read', `\`_readInto\` had room for ${length} bytes, but reported ${describe(count)}`, RangeError);
}
