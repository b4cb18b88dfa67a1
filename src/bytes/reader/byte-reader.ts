import { ReadableBrand } from '../../api/brands.js';
import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import type { ByteChunk } from '../../base/chunk.js';
import { cannot, mustBe } from '../../base/errors.js';
import { rejected, resolved } from '../../base/intrinsics.js';
import { Bytes } from '../../base/views.js';
import type { ByteEngine } from '../../engine/bytes.js';
import { releasedError } from '../../engine/readable.js';
import {
  givenBytes,
  maxBytesOf,
  signalOf,
  toDecoder,
  toFunction,
  toLength,
  toTarget,
  type WaitOptions,
} from '../arguments.js';
import type { Decoder, LineOptions } from '../decode/byte-cursor.js';
import { DecodeEach, DecodeOne } from './decode-operations.js';
import { limitExceeded } from '../errors.js';
import { MessageIterator } from './message-iterator.js';
import { type AnyDecoder, MessageReader } from './message-reader.js';
import type { Operation } from './operation.js';
import { Peek, Ready, Skip, Unshift } from './queue-operations.js';
import { ReadExactly, ReadInto } from './read-into.js';
import { OperationQueue } from './operation-queue.js';
import { toDelimiter } from '../decode/search.js';
import { Take } from './take.js';
import { lineDecoder, type TextCursor } from '../decode/text-cursor.js';
import { byteEngineFor, type BytesInput, type Chunk } from '../streams/to-byte-stream.js';

/** The options of a ByteReader. */
export interface ByteReaderOptions {
  /** The most bytes that one call, or one call of a decoder, may hold. The default is 16 MiB. */
  maxBytes?: number;
}

/** The options of a ByteReader's `readInto`. */
export interface ReadIntoOptions extends WaitOptions {
  /** How many bytes to wait for. The default is 1. */
  min?: number;
}

/** The options of a ByteReader's `readUntil`. */
export interface ReadUntilOptions extends WaitOptions {
  /** Makes last bytes without a delimiter an error with code `ERR_UNEXPECTED_END`, and leaves them unread. */
  requireDelimiter?: boolean;
}

/** The options of a ByteReader's `readLine`. */
export interface ReadLineOptions extends WaitOptions, LineOptions {}

/** `Symbol.dispose`, for compilers that know it. */
type DisposeKey = SymbolConstructor extends { dispose: infer Key extends symbol } ? Key : never;

// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type
export interface ByteReader extends Record<DisposeKey, () => void> {}

const asItIs = <T>(message: T | undefined): T | undefined => message;
const orNull = <T>(message: T | undefined): T | null => message ?? null;

/**
 * Reads a byte stream into memory that stays attached, and parses it. All of its calls can be mixed. Calls that overlap
 * are served in order, and a call that rejects consumes nothing.
 *
 * @example
 * ```js
 * import { ByteReader } from 'byob-streams/bytes';
 *
 * const reader = new ByteReader([new TextEncoder().encode('NAMES\n\x03Ada\x05Grace')]);
 * console.log(await reader.readLine()); // NAMES
 * for await (const name of reader.messages((input) => input.readText(input.readUint8()))) console.log(name);
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging
export class ByteReader {
  readonly #engine: ByteEngine;
  readonly #scheduler: OperationQueue;
  #stream: ReadableStream<ByteChunk> | undefined;
  #messageReader: MessageReader | undefined = undefined;

  /**
   * Locks `source`, which may be anything that `toByteStream` takes.
   * @throws A `TypeError` if the source is locked, has a body that has been used, or is no source of bytes.
   */
  constructor(source: (BytesInput & Partial<AsyncIterable<Chunk>>) | null, options?: ByteReaderOptions) {
    const action = 'make a ByteReader';
    const maxBytes = maxBytesOf(options, 16 * 2 ** 20);
    this.#engine = byteEngineFor(source, action);
    this.#stream = this.#engine === ReadableBrand.find(source) ? (source as ReadableStream<ByteChunk>) : undefined;
    this.#scheduler = new OperationQueue(this.#engine, maxBytes, action);
  }

  /**
   * The byte stream that this reader locks, where the unread bytes stay after `releaseLock`. It is the source itself if
   * that is a byte stream of this package.
   */
  get stream(): ReadableStream<ByteChunk> {
    return (this.#stream ??= wrapReadable(this.#engine) as ReadableStream<ByteChunk>);
  }

  /**
   * Resolves with the next message that `decoder` reads, or with `undefined` at the end. If the stream ends inside a
   * message, it rejects with code `ERR_UNEXPECTED_END`, and the last bytes stay readable.
   */
  decode<T>(decoder: Decoder<T>, options?: WaitOptions): Promise<T | undefined> {
    try {
      const scheduler = this.#outsideDecoder();
      const messages = this.#messages();
      const signal = signalOf(options);
      const message = messages.tryNext(toDecoder(decoder), signal);
      if (message !== undefined) return resolved(message);
      return new DecodeOne(messages, decoder, asItIs<T>, signal).runInContext(scheduler);
    } catch (error) {
      return rejected(error);
    }
  }

  /**
   * Calls `onMessage` with every message that `decoder` reads, and resolves at the end. It makes no promise per message.
   * If `onMessage` returns one, the next message waits for it, and so does the source. `onMessage` may call the reader,
   * for example to `take` a body, and those calls are served before the next message. If it throws, this call rejects,
   * and the messages after that one stay unread.
   */
  decodeEach<T>(decoder: Decoder<T>, onMessage: (message: T) => unknown, options?: WaitOptions): Promise<void> {
    return this.#run(() => {
      toDecoder(decoder);
      toFunction(onMessage, 'The callback `onMessage`');
      return new DecodeEach(this.#scheduler, this.#messages(), decoder, onMessage, signalOf(options));
    });
  }

  /**
   * Returns an iterator over the messages that `decoder` reads. It reads a message only when it is asked for one, so the
   * body of a loop may call the reader too. Leaving the loop early leaves the reader usable.
   */
  messages<T>(decoder: Decoder<T>, options?: WaitOptions): AsyncIterableIterator<T> {
    toDecoder(decoder);
    return new MessageIterator(this.#scheduler, this.#messages(), decoder, signalOf(options));
  }

  /**
   * Fills `view` with at least `min` bytes, and resolves with their number. It is less only at the end or before an
   * error, and 0 after the end. Leave the view alone until then; afterwards nobody writes to it.
   */
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number> {
    try {
      const scheduler = this.#outsideDecoder();
      const target = toTarget(view);
      const signal = signalOf(options);
      const min = options?.min === undefined ? 1 : toLength(options.min, 'The option `min`', 1);
      if (min > target.length)
        throw mustBe('The option `min`', `at most the view's ${target.length} bytes`, min, RangeError);
      if (scheduler.admits(signal)) {
        if (scheduler.stream.buffered >= min) return resolved(this.#copyQueued(target));
        if (scheduler.stream.tryFill(target)) return resolved(target.length);
      }
      return scheduler.run(new ReadInto(target, min, signal)).promise;
    } catch (error) {
      return rejected(error);
    }
  }

  /** Resolves with true once there are bytes to read, and with false at the end. It holds no large buffer meanwhile. */
  ready(options?: WaitOptions): Promise<boolean> {
    return this.#run(() => new Ready(signalOf(options)));
  }

  /** Copies bytes that have arrived to `view`, and returns their number. It is 0 if none have, or if a call is pending. */
  tryReadInto(view: ArrayBufferView): number {
    const scheduler = this.#held();
    const target = toTarget(view);
    return scheduler.admits(undefined) && scheduler.stream.buffered > 0 ? this.#copyQueued(target) : 0;
  }

  /** Resolves with the next `length` bytes. If the stream ends first, it rejects with code `ERR_UNEXPECTED_END`. */
  readExactly(length: number, options?: WaitOptions): Promise<ByteChunk> {
    return this.#run(() => new ReadExactly(this.#withinLimit(length, 'read'), signalOf(options)));
  }

  /** Resolves with a copy of the next `length` bytes, fewer only at the end, and leaves them unread. */
  peek(length: number, options?: WaitOptions): Promise<ByteChunk> {
    return this.#run(() => new Peek(this.#withinLimit(length, 'peek at'), signalOf(options)));
  }

  /**
   * Discards `length` bytes, fewer only at the end or before an error, and resolves with their number. In a regular file
   * it seeks. With a `signal` it holds the bytes until all have come, so `maxBytes` applies.
   */
  skip(length: number, options?: WaitOptions): Promise<number> {
    return this.#run(() => {
      const signal = signalOf(options);
      const count = signal === undefined ? toLength(length, 'The length') : this.#withinLimit(length, 'abortably skip');
      return new Skip(count, signal);
    });
  }

  /**
   * Resolves with the bytes before the next `delimiter`, and consumes that too. A string is taken as UTF-8.
   * At the end it resolves with what is left, if anything is, and then with null.
   */
  readUntil(delimiter: Uint8Array | string, options?: ReadUntilOptions): Promise<ByteChunk | null> {
    try {
      const prepared = toDelimiter(delimiter);
      const signal = signalOf(options);
      const requireDelimiter = !!options?.requireDelimiter;
      const decoder = (input: TextCursor): ByteChunk => input.readUntil(prepared, requireDelimiter);
      return this.#readDelimited(decoder, signal, 'read up to the delimiter');
    } catch (error) {
      return rejected(error);
    }
  }

  /**
   * Resolves with the next line, without its LF or CRLF. A byte-order mark at the start of the stream is dropped, and
   * decides the encoding of every line. At the end it resolves with what is left, if anything is, and then with null.
   */
  readLine(options?: ReadLineOptions): Promise<string | null> {
    try {
      return this.#readDelimited(lineDecoder(options), signalOf(options), 'read the line');
    } catch (error) {
      return rejected(error);
    }
  }

  /**
   * Returns the next `length` bytes as a byte stream. Later calls get the bytes after them, also if that stream is
   * cancelled. If this stream ends first, that one errors with code `ERR_UNEXPECTED_END`.
   */
  take(length: number): ReadableStream<ByteChunk> {
    const scheduler = this.#held();
    const { part } = scheduler.run(new Take(toLength(length, 'The length'), () => scheduler.wake()));
    return wrapReadable(part) as ReadableStream<ByteChunk>;
  }

  /**
   * Puts a copy of `bytes` before the unread ones. This is allowed until a call has reported the end.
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

  /** Unlocks `stream`, with the unread bytes in it, and rejects the calls that wait. `Symbol.dispose` does the same. */
  releaseLock(): void {
    this.#outsideDecoder().release();
  }

  /** Tells the source that no more is wanted, and discards the unread bytes. Calls that wait see the end. */
  cancel(reason?: unknown): Promise<void> {
    try {
      return this.#outsideDecoder().cancel(reason);
    } catch (error) {
      return rejected(error);
    }
  }

  /** Bad arguments reject the promise, as they do in the standard. */
  #run<T>(prepare: () => Operation<T>): Promise<T> {
    try {
      return this.#outsideDecoder().run(prepare()).promise;
    } catch (error) {
      return rejected(error);
    }
  }

  /** Runs one of our own decoders, which may be called in any async context. */
  #readDelimited<T>(decoder: AnyDecoder<T>, signal: AbortSignal | undefined, action: string): Promise<T | null> {
    const scheduler = this.#outsideDecoder();
    const messages = this.#messages();
    const message = messages.tryNext(decoder, signal);
    if (message !== undefined) return resolved(message);
    return scheduler.run(new DecodeOne(messages, decoder, orNull<T>, signal, action)).promise;
  }

  #messages(): MessageReader {
    return (this.#messageReader ??= new MessageReader(this.#scheduler, this.#engine));
  }

  #copyQueued(target: Uint8Array): number {
    const scheduler = this.#scheduler;
    const count = Math.min(target.length, scheduler.stream.buffered);
    scheduler.stream.consume(count, target);
    scheduler.afterRead();
    return count;
  }

  /** Returns the scheduler, unless a decoder is running. */
  #outsideDecoder(): OperationQueue {
    this.#scheduler.assertNoDecoderRuns();
    return this.#scheduler;
  }

  /** Returns the scheduler, unless a decoder is running or the lock was released. */
  #held(): OperationQueue {
    if (this.#scheduler.released) throw releasedError();
    return this.#outsideDecoder();
  }

  /** Checks the length of something that will be in memory all at once. */
  #withinLimit(length: unknown, verb: string): number {
    const count = toLength(length, 'The length');
    const { maxBytes } = this.#scheduler.stream;
    if (count > maxBytes) throw limitExceeded(`${verb} ${count} bytes`, maxBytes);
    return count;
  }
}

Object.defineProperty(ByteReader.prototype, Symbol.dispose ?? Symbol.for('Symbol.dispose'), {
  value: ByteReader.prototype.releaseLock,
  writable: true,
  configurable: true,
});
