import { ReadableBrand } from '../api/brands.js';
import { type ReadableStream, wrapReadable } from '../api/readable-stream.js';
import { cannot, mustBe } from '../base/errors.js';
import { rejected, resolved } from '../base/intrinsics.js';
import { Bytes } from '../base/views.js';
import { ByteEngine } from '../engine/bytes.js';
import { releasedError } from '../engine/readable.js';
import { bytesOfView, givenBytes, maxBytesOf, signalOf, toLength, toTarget, type WaitOptions } from './arguments.js';
import type { Operation } from './operation.js';
import { ReadScheduler } from './read-scheduler.js';
import { limitExceeded } from './errors.js';
import { ReadExactly, ReadInto } from './read-into.js';
import { Peek, Ready, Skip, Unshift } from './queue-operations.js';
import { ReadLine } from './read-line.js';
import { Delimiter, ReadUntil } from './search.js';
import { Take } from './take.js';

export interface ByteReaderOptions {
  /** The most bytes that one call may hold. 16 MiB by default. */
  maxBytes?: number;
}

export interface ReadIntoOptions extends WaitOptions {
  /** How many bytes to wait for. 1 by default. */
  min?: number;
}

export interface ReadLineOptions extends WaitOptions {
  /** Rejects a line that is not valid UTF-8, and leaves it unread. Otherwise invalid bytes become U+FFFD. */
  fatal?: boolean;
}

/** `Symbol.dispose`, for compilers that know it. */
type DisposeKey = SymbolConstructor extends { dispose: infer Key extends symbol } ? Key : never;

// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type
export interface ByteReader extends Record<DisposeKey, () => void> {}

/**
 * Reads a byte stream into memory that stays attached, and parses it.
 * Calls that overlap are served in order. A call that rejects consumes nothing.
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging
export class ByteReader {
  readonly #scheduler: ReadScheduler;
  /** The last delimiter that was given as a string. Parsers repeat theirs. */
  #known: { text: string; delimiter: Delimiter } | undefined = undefined;

  /** Locks `stream`, which must be a byte stream of this package. */
  constructor(stream: ReadableStream<Uint8Array>, options?: ByteReaderOptions) {
    const engine = ReadableBrand.find(stream);
    if (!(engine instanceof ByteEngine)) {
      const cure = engine === undefined ? 'toByteStream(), or a native stream with fromNative()' : 'toByteStream()';
      throw cannot('make a ByteReader', `this is not a byte stream of byob-streams. Convert it with ${cure}`);
    }
    this.#scheduler = new ReadScheduler(engine, maxBytesOf(options, 16 * 2 ** 20), 'make a ByteReader');
  }

  /**
   * Fills `view` with at least `min` bytes, and resolves with their number. It is less only at the end or before an
   * error, and 0 after the end. Leave the view alone until then; afterwards nobody writes to it.
   */
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number> {
    try {
      const target = toTarget(view);
      const signal = signalOf(options);
      const min = options?.min === undefined ? 1 : toLength(options.min, 'The option `min`', 1);
      if (min > target.length)
        throw mustBe('The option `min`', `at most the view's ${target.length} bytes`, min, RangeError);
      if (this.#scheduler.admits(signal) && this.#scheduler.stream.buffered >= min)
        return resolved(this.#copyQueued(target));
      return this.#scheduler.run(new ReadInto(target, min, signal)).promise;
    } catch (error) {
      return rejected(error);
    }
  }

  /** Resolves with true once bytes wait, and with false at the end. */
  ready(options?: WaitOptions): Promise<boolean> {
    return this.#run(() => new Ready(signalOf(options)));
  }

  /** Copies bytes that already wait to `view`, and returns their number. 0 if none do, or if a call is pending. */
  tryReadInto(view: ArrayBufferView): number {
    const scheduler = this.#held();
    const target = toTarget(view);
    return scheduler.admits(undefined) && scheduler.stream.buffered > 0 ? this.#copyQueued(target) : 0;
  }

  /** Resolves with the next `length` bytes. If the stream ends first, rejects with code `ERR_UNEXPECTED_END`. */
  readExactly(length: number, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer>> {
    return this.#run(() => new ReadExactly(this.#toHeld(length, 'read'), signalOf(options)));
  }

  /** Resolves with a copy of the next `length` bytes, fewer only at the end, and leaves them unread. */
  peek(length: number, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer>> {
    return this.#run(() => new Peek(this.#toHeld(length, 'peek at'), signalOf(options)));
  }

  /**
   * Discards `length` bytes, fewer only at the end or before an error, and resolves with their number.
   * With a `signal` it holds them until all have come, so `maxBytes` applies.
   */
  skip(length: number, options?: WaitOptions): Promise<number> {
    return this.#run(() => {
      const signal = signalOf(options);
      return new Skip(
        signal === undefined ? toLength(length, 'The length') : this.#toHeld(length, 'abortably skip'),
        signal,
      );
    });
  }

  /**
   * Resolves with the bytes before the next `delimiter`, and consumes that too. A string is taken as UTF-8.
   * At the end it resolves with what is left, if anything is, and then with null.
   */
  readUntil(delimiter: Uint8Array | string, options?: WaitOptions): Promise<Uint8Array<ArrayBuffer> | null> {
    return this.#run(() => new ReadUntil(this.#toDelimiter(delimiter), signalOf(options)));
  }

  /**
   * Resolves with the next line of UTF-8 text, without its LF or CRLF. Drops a byte-order mark at the start of the
   * stream. At the end it resolves with what is left, if anything is, and then with null.
   */
  readLine(options?: ReadLineOptions): Promise<string | null> {
    return this.#run(() => {
      const signal = signalOf(options);
      return new ReadLine(!!options?.fatal, signal);
    });
  }

  /**
   * Returns the next `length` bytes as a byte stream. Later calls get the bytes after them, also if that stream is
   * cancelled. If this stream ends first, that one errors with code `ERR_UNEXPECTED_END`.
   */
  take(length: number): ReadableStream<Uint8Array> {
    const scheduler = this.#held();
    return wrapReadable(scheduler.run(new Take(toLength(length, 'The length'), () => scheduler.wake())).part);
  }

  /**
   * Puts a copy of `bytes` before the unread ones. Allowed until a call has reported the end.
   * While a `take` or a `skip` without a signal is unfinished, it waits for its turn as other calls do.
   */
  unshift(bytes: Uint8Array): void {
    const scheduler = this.#held();
    const given = givenBytes(bytes, 'The bytes to unshift');
    if (scheduler.ended) throw cannot('unshift', 'the end of the stream has been reported, or it was cancelled');
    if (given.length === 0) return;
    if (scheduler.hasIrreversible) scheduler.run(new Unshift(new Bytes(given)));
    else scheduler.unshift(given);
  }

  /** Unlocks the stream, with the unread bytes in it. Calls that wait are rejected. Also `Symbol.dispose`. */
  releaseLock(): void {
    this.#scheduler.release();
  }

  /** Tells the source that no more is wanted, and discards the unread bytes. Calls that wait see the end. */
  cancel(reason?: unknown): Promise<void> {
    return this.#scheduler.cancel(reason);
  }

  /** Bad arguments reject the promise, as they do in the standard. */
  #run<T>(prepare: () => Operation<T>): Promise<T> {
    let call: Operation<T>;
    try {
      call = prepare();
    } catch (error) {
      return rejected(error);
    }
    return this.#scheduler.run(call).promise;
  }

  #copyQueued(target: Uint8Array): number {
    const scheduler = this.#scheduler;
    const count = Math.min(target.length, scheduler.stream.buffered);
    scheduler.stream.consume(count, target);
    scheduler.stream.handleQueueDrain();
    return count;
  }

  #held(): ReadScheduler {
    if (this.#scheduler.released) throw releasedError();
    return this.#scheduler;
  }

  /** Checks the length of something that will be in memory all at once. */
  #toHeld(length: unknown, verb: string): number {
    const count = toLength(length, 'The length');
    if (count > this.#scheduler.stream.maxBytes)
      throw limitExceeded(`${verb} ${count} bytes`, this.#scheduler.stream.maxBytes);
    return count;
  }

  #toDelimiter(given: Uint8Array | string): Delimiter {
    if (given === this.#known?.text && given !== undefined) return this.#known.delimiter;
    const isText = typeof given === 'string';
    const bytes = isText ? new TextEncoder().encode(given) : bytesOfView(given, 'A delimiter that is no string');
    if (bytes.length === 0) throw cannot('read up to this delimiter', 'it is empty');
    const delimiter = new Delimiter(new Bytes(bytes));
    if (isText) this.#known = { text: given, delimiter };
    return delimiter;
  }
}

Object.defineProperty(ByteReader.prototype, Symbol.dispose ?? Symbol.for('Symbol.dispose'), {
  value: ByteReader.prototype.releaseLock,
  writable: true,
  configurable: true,
});
