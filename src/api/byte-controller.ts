import type { ByteChunk } from '../base/chunk.js';
import { cannot } from '../base/errors.js';
import { transfer } from '../base/transfer.js';
import { byteLengthOf, Bytes } from '../base/views.js';
import type { ByteEngine } from '../engine/bytes.js';
import type { PullIntoDescriptor } from '../engine/pull-into.js';
import { toRegion } from './array-buffer-view.js';
import { assertOpen } from './default-controller.js';
import { assertInternal, defineInterface, INTERNAL, toCount } from './webidl.js';

const COPY_FIRST = ' Enqueue a copy: new Uint8Array(chunk).';

/**
 * Memory that an underlying byte source is asked to fill. It is a controller's `byobRequest`.
 * @example
 * ```ts
 * const random = new ReadableStream({
 *   type: 'bytes',
 *   autoAllocateChunkSize: 1024,
 *   pull({ byobRequest }) {
 *     const view = byobRequest!.view!.subarray(0, 1024);
 *     byobRequest!.respond(crypto.getRandomValues(view).length);
 *   },
 * });
 * ```
 */
export class ReadableStreamBYOBRequest {
  readonly #stream: ByteEngine;
  readonly #descriptor: Readonly<PullIntoDescriptor>;
  readonly #view: ByteChunk;
  readonly #bufferLength: number;

  private constructor(token: unknown, stream: ByteEngine, descriptor: Readonly<PullIntoDescriptor>) {
    assertInternal(token, 'ReadableStreamBYOBRequest');
    this.#stream = stream;
    this.#descriptor = descriptor;
    this.#view = descriptor.rest();
    this.#bufferLength = byteLengthOf(descriptor.buffer);
  }

  /** The memory to write to, or null once the request has been answered. */
  get view(): ByteChunk | null {
    return this.#stream.byobRequest === this ? this.#view : null;
  }

  /** Reports how many bytes were written to `view`, which is then detached. After `close()`, report 0. */
  respond(bytesWritten: number): void {
    const stream = this.#stream;
    const count = toCount(bytesWritten, '`bytesWritten`');
    this.#assertUnanswered();
    if (byteLengthOf(this.#descriptor.buffer) === 0) {
      throw cannot('respond', "the view's buffer is detached. After transferring it, use respondWithNewView()");
    }
    this.#assertSuitsState(count);
    this.#assertFits(count);
    stream.respond(count);
  }

  /** Responds after the source has transferred the request's buffer. `view` is the written part of that memory. */
  respondWithNewView(view: ArrayBufferView): void {
    const descriptor = this.#descriptor;
    const { buffer, offset, length } = toRegion(view, 'respond with this view');
    this.#assertUnanswered();
    const bufferLength = byteLengthOf(buffer);
    if (bufferLength === 0 && isDetached(buffer)) throw cannot('respond with this view', 'its buffer is detached');
    this.#assertSuitsState(length);
    if (offset !== descriptor.offset + descriptor.filled || bufferLength !== this.#bufferLength) {
      throw cannot(
        'respond with this view',
        "its offset and buffer length must be those of the request's view",
        RangeError,
      );
    }
    this.#assertFits(length);
    this.#stream.respond(length, transfer(buffer, 'respond with this view'));
  }

  #assertUnanswered(): void {
    if (this.#stream.byobRequest !== this) throw cannot('respond', 'this request was answered or has lapsed');
  }

  /** An open stream takes at least 1 byte, and a closed one only 0. */
  #assertSuitsState(count: number): void {
    if (this.#stream.open === count > 0) return;
    throw cannot(
      'respond',
      count > 0 ? 'the stream is closed, so the count must be 0' : 'call close() before reporting 0 bytes',
    );
  }

  #assertFits(count: number): void {
    const room = this.#descriptor.length - this.#descriptor.filled;
    if (count > room) throw cannot('respond', `the view holds ${room} bytes, not ${count}`, RangeError);
  }
}

/** Tells a detached buffer from an empty one. */
function isDetached(buffer: ArrayBuffer): boolean {
  try {
    return !new Bytes(buffer);
  } catch {
    return true;
  }
}

/**
 * Lets an underlying byte source feed its stream. The stream passes it to `start` and `pull`.
 * @example
 * ```ts
 * const greeting = new ReadableStream({
 *   type: 'bytes',
 *   start(controller) {
 *     controller.enqueue(new TextEncoder().encode('hello'));
 *     controller.close();
 *   },
 * });
 * ```
 */
export class ReadableByteStreamController {
  readonly #stream: ByteEngine;

  private constructor(token: unknown, stream: ByteEngine) {
    assertInternal(token, 'ReadableByteStreamController');
    this.#stream = stream;
  }

  /** The memory of the first read that waits, or null if no read has brought any. */
  get byobRequest(): ReadableStreamBYOBRequest | null {
    const stream = this.#stream;
    if (stream.byobRequest === undefined) {
      const descriptor = stream.nextDescriptor();
      if (descriptor === undefined) return null;
      stream.expose(new (ReadableStreamBYOBRequest as any)(INTERNAL, stream, descriptor));
    }
    return stream.byobRequest as ReadableStreamBYOBRequest;
  }

  /** How many more bytes the queue takes before it is full. Negative if it is overfull, null if the stream has errored. */
  get desiredSize(): number | null {
    return this.#stream.desiredSize;
  }

  /** Ends the stream. Queued bytes can still be read. A BYOB read that waits ends at `byobRequest.respond(0)`. */
  close(): void {
    assertOpen(this.#stream, 'close');
    this.#stream.close();
  }

  /** Gives bytes to the reads that wait, or queues them. The chunk's whole buffer is transferred, and so detached. */
  enqueue(chunk: ArrayBufferView): void {
    const stream = this.#stream;
    const { buffer, offset, length } = toRegion(chunk, 'enqueue this chunk', COPY_FIRST);
    if (length === 0) throw cannot('enqueue this chunk', 'it is empty, or its buffer is detached');
    assertOpen(stream, 'enqueue');
    stream.enqueue(new Bytes(transfer(buffer, 'enqueue this chunk', COPY_FIRST), offset, length));
  }

  /** Errors the stream with `reason`, and discards its queued bytes. */
  error(reason?: any): void {
    this.#stream.error(reason);
  }
}

defineInterface(ReadableStreamBYOBRequest, 'ReadableStreamBYOBRequest', ['respond', 'respondWithNewView']);
// `console.log` leaves out `byobRequest`, because its getter allocates memory.
defineInterface(ReadableByteStreamController, 'ReadableByteStreamController', ['enqueue'], ({ desiredSize }) => ({
  desiredSize,
}));

export function createByteController(stream: ByteEngine): ReadableByteStreamController {
  return new (ReadableByteStreamController as any)(INTERNAL, stream);
}
