import type { NativeWritable } from '../../api/foreign-writable.js';
import { toDictionary } from '../../base/dictionary.js';
import type { ByteChunk } from '../../base/chunk.js';
import { cannot, mustBe } from '../../base/errors.js';
import { isObject } from '../../base/intrinsics.js';
import { toLength } from '../arguments.js';
import { BufferOutput } from '../encode/buffer-output.js';
import type { ByteOutput } from '../encode/byte-output.js';
import { BatchSender } from './batch-sender.js';

/** The options of a {@link ByteWriter}. */
export interface ByteWriterOptions {
  /** How many bytes may await the sink before `ready` waits too. 60 KiB by default. It never refuses a write. */
  highWaterMark?: number;
}

/** A little less than a pooled block, so that the message that crosses the mark usually still fits in the block. */
const DEFAULT_HIGH_WATER_MARK = 60 * 1024;

/**
 * Writes numbers, text and length-prefixed frames to a stream, synchronously. All that is written in one turn leaves
 * as one chunk, in a microtask, so there is no need to flush. A call that throws writes nothing.
 *
 * Numbers are big-endian unless `littleEndian` is true. One that does not fit its type throws a RangeError. After the
 * sink has failed, writes throw its error, and `ready`, `flush` and `close` reject with it.
 *
 * @example
 * ```js
 * const writer = new ByteWriter(new WritableStream({ write: (chunk) => console.log(chunk.join()) }));
 * for (const name of ['A', 'BC']) writer.writeFrame({ size: 2 }, () => writer.writeText(name));
 * await writer.close(); // 0,1,65,0,2,66,67
 * ```
 */
export class ByteWriter extends BufferOutput implements ByteOutput {
  readonly #sender: BatchSender;

  /**
   * Locks `stream`, which may be of this package, of the runtime, or of another implementation.
   * @throws A TypeError if it is locked already.
   */
  constructor(stream: NativeWritable<ByteChunk>, options?: ByteWriterOptions) {
    if (!isObject(stream) || typeof stream.getWriter !== 'function') {
      throw mustBe('The stream', 'a WritableStream (fromNodeWritable makes one of a Node stream)', stream);
    }
    const { highWaterMark = DEFAULT_HIGH_WATER_MARK } = toDictionary(options, 'The options');
    if (highWaterMark !== Infinity) toLength(highWaterMark, 'The option `highWaterMark`');
    if (stream.locked) throw cannot('make a ByteWriter', 'the writable stream is locked to a writer or a pipe');
    const sender = new BatchSender(stream, highWaterMark);
    super(sender.buffer);
    this.#sender = sender;
  }

  /**
   * The high-water mark, less the bytes that the sink has yet to take. It is 0 after `close`, and null after a failure.
   * @throws A TypeError after `releaseLock`.
   */
  get desiredSize(): number | null {
    return this.#sender.desiredSize;
  }

  /** Resolves when `desiredSize` is above 0, or the sink has taken everything. Rejects if the stream fails. */
  get ready(): Promise<void> {
    return this.#sender.ready;
  }

  /** Sends what has been written now, without waiting for the turn's end, and resolves when the sink has taken it all. */
  flush(): Promise<void> {
    return this.#outsideFrame('flush').flush();
  }

  /** Sends what has been written, closes the stream, and resolves when the sink has closed. */
  close(): Promise<void> {
    return this.#outsideFrame('close').close();
  }

  /** Discards the bytes that the sink has not been given, and aborts the stream. Later writes throw `reason`. */
  abort(reason?: unknown): Promise<void> {
    return this.#sender.abort(reason);
  }

  /** Sends what has been written and unlocks the stream, so that the next writer's chunks come after those bytes. */
  releaseLock(): void {
    this.#outsideFrame('release the lock').release();
  }

  /** It throws where a promise would reject, so that the mistake reaches the caller of `writeFrame` or `writeAndPatch`. */
  #outsideFrame(action: string): BatchSender {
    if (this.#sender.buffer.isInFrame) throw cannot(action, 'the body of a frame is being written');
    return this.#sender;
  }
}
