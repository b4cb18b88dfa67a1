import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { Queue } from '../../../src/internal.js';
import type { ReadIntoQueue } from './read-into-queue.js';

/** More than the pipe of a child process and Node's buffer hold together. */
const MAX_KEPT = 4 * 2 ** 20;

/** Whether this is a pipe, as a child's output is. It cannot be known by its class: in Bun it is a plain Readable. */
export function mayBeChildOutput(readable: Readable): boolean {
  const { unref, remoteAddress, connecting } = readable as Partial<Socket>;
  return unref !== undefined && remoteAddress === undefined && !connecting;
}

/** When a child process exits, Node resumes its output, which would drop what comes between two calls. This keeps it. */
export class KeptOutput {
  readonly #readable: Readable;
  readonly #kept = new Queue<Buffer>();
  #keptLength = 0;

  constructor(readable: Readable) {
    this.#readable = readable;
    const onResume = (): void => {
      if (readable.listenerCount('data') === 0) readable.on('data', this.#keep);
    };
    readable.on('resume', onResume).once('close', () => {
      readable.removeListener('resume', onResume).removeListener('data', this.#keep);
    });
  }

  /** Settles the first request of `queue` with kept bytes. Returns whether there were any. */
  settleFirst(queue: ReadIntoQueue): boolean {
    const kept = this.#kept;
    const bytes = kept.first;
    if (bytes === undefined) return false;
    const count = queue.settleWith(bytes);
    this.#keptLength -= count;
    if (count === bytes.length) kept.shift();
    else kept.first = bytes.subarray(count);
    return true;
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
