// When a child process exits, Node resumes its output and so discards what nobody is reading.
import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { Queue } from '../base/queue.js';

/** More than the pipe of a child process and Node's buffer hold together. */
export const MAX_KEPT = 4 * 2 ** 20;

/** Whether this is a pipe, as a child's output is. It cannot be known by its class: in Bun it is a plain Readable. */
export function mayBeChildOutput(readable: Readable): boolean {
  const { unref, remoteAddress, connecting } = readable as Partial<Socket>;
  return unref !== undefined && remoteAddress === undefined && !connecting;
}

const keptOutputs = new WeakMap<Readable, KeptOutput>();

/** Takes all that has been kept for `readInto`. It comes before what the Readable still holds. */
export function takeKeptOutput(readable: Readable): Buffer[] {
  return keptOutputs.get(readable)?.takeAll() ?? [];
}

/** Keeps the output that Node would discard between two calls of `readInto`. */
export class KeptOutput {
  readonly #readable: Readable;
  readonly #kept = new Queue<Buffer>();
  #keptLength = 0;

  constructor(readable: Readable) {
    this.#readable = readable;
    keptOutputs.set(readable, this);
    const onResume = (): void => {
      if (readable.listenerCount('data') === 0) readable.on('data', this.#keep);
    };
    readable.on('resume', onResume).once('close', () => {
      readable.removeListener('resume', onResume).removeListener('data', this.#keep);
    });
  }

  /** Settles the first request of `queue` with kept bytes. Returns whether there were any. */
  settleFirst(queue: { settleWith(bytes: Uint8Array): number }): boolean {
    const kept = this.#kept;
    const bytes = kept.first;
    if (bytes === undefined) return false;
    const count = queue.settleWith(bytes);
    this.#keptLength -= count;
    if (count === bytes.length) kept.shift();
    else kept.first = bytes.subarray(count);
    return true;
  }

  takeAll(): Buffer[] {
    this.#keptLength = 0;
    return Array.from({ length: this.#kept.length }, () => this.#kept.shift());
  }

  readonly #keep = (bytes: Buffer): void => {
    const readable = this.#readable;
    this.#kept.push(bytes);
    this.#keptLength += bytes.length;
    if (this.#keptLength <= MAX_KEPT && readable.readableFlowing && readable.listenerCount('data') === 1) return;
    // It was not Node that resumed the stream but the user, who consumes or discards the rest.
    this.#kept.clear();
    this.#keptLength = 0;
    readable.removeListener('data', this.#keep);
  };
}
