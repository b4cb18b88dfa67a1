import { TransformStream as Ours, WritableStream } from '../../src/index.js';
import { defineHidden } from './define.js';
import { relayReadable, type ReadableClass } from './readable.js';
import { relayWritable, type WritableClass } from './writable.js';

/** A TransformStream for a runtime that has the other streams. Its two sides are the runtime's, so they pipe natively. */
export function addTransform(Readable: ReadableClass, Writable: WritableClass): void {
  class TransformStream extends Ours {
    readonly #readable = relayReadable(Readable, super.readable);
    readonly #writable = Writable === WritableStream ? super.writable : relayWritable(Writable, super.writable);

    override get readable(): Ours['readable'] {
      return this.#readable;
    }

    override get writable(): Ours['writable'] {
      return this.#writable;
    }
  }
  defineHidden(globalThis, 'TransformStream', Object.defineProperty(TransformStream, 'name', { value: Ours.name }));
}
