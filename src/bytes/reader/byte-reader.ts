import { ReadableBrand } from '../../api/brands.js';
import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import type { ByteChunk } from '../../base/chunk.js';
import { cannot, mustBe } from '../../base/errors.js';
import { markHandled, rejected, resolved } from '../../base/intrinsics.js';
import { Bytes } from '../../base/views.js';
import type { ByteEngine } from '../../engine/bytes.js';
import { releasedError } from '../../engine/readable.js';
import type { ByteProducer } from '../../engine/roles.js';
import {
  DEFAULT_MAX_BYTES,
  givenBytes,
  maxBytesOf,
  signalOf,
  toDecoder,
  toFunction,
  toLength,
  toTarget,
  type WaitOptions,
} from '../arguments.js';
import type { Decoder } from '../decode/byte-cursor.js';
import { type AnyDecoder, MessageDecoder } from '../decode/message-decoder.js';
import { toDelimiter } from '../decode/search.js';
import { lineDecoder, type TextCursor } from '../decode/text-cursor.js';
import { limitExceeded } from '../errors.js';
import { type AnySource, byteEngineFor, type Chunk } from '../streams/to-byte-stream.js';
import { type DecodeCall, DecodeEach, DecodeOne, tryDecode } from './decode-operations.js';
import { MessageIterator } from './message-iterator.js';
import type { Operation } from './operation.js';
import { OperationQueue } from './operation-queue.js';
import type {
  ByteReaderOptions,
  DecodeOptions,
  ReadIntoOptions,
  ReadLineOptions,
  ReadUntilOptions,
} from './options.js';
import { Peek, Ready, Skip, Unshift } from './queue-operations.js';
import { ReadExactly, ReadInto } from './read-into.js';
import { type Parent, TakeLength, TakeUntil } from './take.js';
import { HandOver } from './take-rest.js';

/** `Symbol.dispose`, for compilers that know it. */
type DisposeKey = SymbolConstructor extends { dispose: infer Key extends symbol } ? Key : never;

// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type
export interface ByteReader extends Record<DisposeKey, () => void> {}

const streamOf = (body: ByteProducer): ReadableStream<ByteChunk> =>
  wrapReadable(body as unknown as ByteEngine) as ReadableStream<ByteChunk>;
const asItIs = <T>(message: T | undefined): T | undefined => message;
const orNull = <T>(message: T | undefined): T | null => message ?? null;

/**
 * Reads a byte stream into memory that stays attached, and parses it. All of its calls can be mixed. Calls that overlap
 * are served in order, and a call that rejects consumes nothing. An error about the data has a `code`, and the `position`
 * where the failed call or message starts.
 *
 * `using` releases the lock. It also cancels a source that is not a byte stream of this package, such as a download,
 * unless `stream` or `takeRest` has handed it on.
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
  readonly #operations: OperationQueue;
  /** It is undefined while nobody else can reach the stream. */
  #stream: ReadableStream<ByteChunk> | undefined;
  #hasGivenRest = false;

  /**
   * Locks `source`, which may be anything that `toByteStream` takes.
   * @throws A `TypeError` if the source is locked, has a body that has been used, or is no source of bytes.
   */
  constructor(source: (AnySource & Partial<AsyncIterable<Chunk>>) | null, options?: ByteReaderOptions) {
    const action = 'make a ByteReader';
    const maxBytes = maxBytesOf(options, DEFAULT_MAX_BYTES);
    this.#engine = byteEngineFor(source, action);
    this.#stream = this.#engine === ReadableBrand.find(source) ? (source as ReadableStream<ByteChunk>) : undefined;
    this.#operations = new OperationQueue(this.#engine, maxBytes, action);
  }

  /**
   * The byte stream that this reader locks, where the unread bytes stay after `releaseLock`. It is the source itself if
   * that is a byte stream of this package.
   */
  get stream(): ReadableStream<ByteChunk> {
    return (this.#stream ??= wrapReadable(this.#engine) as ReadableStream<ByteChunk>);
  }

  /** How many bytes this reader has consumed or skipped, less those that it has unshifted. */
  get position(): number {
    return this.#operations.position;
  }

  /**
   * Resolves with the next message that `decoder` reads, or with `undefined` at the end. If the stream ends inside a
   * message, it rejects with code `ERR_UNEXPECTED_END`, and the last bytes stay readable.
   */
  decode<T>(decoder: Decoder<T>, options?: DecodeOptions): Promise<T | undefined> {
    try {
      this.#beginCall();
      const call = this.#decodeCall(toDecoder(decoder), options);
      const message = tryDecode(call);
      if (message === undefined) return new DecodeOne(call, asItIs<T>).runInContext();
      call.operations.beforeFulfilling();
      return resolved(message);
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
  decodeEach<T>(decoder: Decoder<T>, onMessage: (message: T) => unknown, options?: DecodeOptions): Promise<void> {
    return this.#run(() => {
      toDecoder(decoder);
      toFunction(onMessage, 'The callback `onMessage`');
      return new DecodeEach(this.#decodeCall(decoder, options), onMessage);
    });
  }

  /**
   * Returns an iterator over the messages that `decoder` reads. It reads a message only when it is asked for one, so the
   * body of a loop may call the reader too. Leaving the loop early leaves the reader usable.
   */
  messages<T>(decoder: Decoder<T>, options?: DecodeOptions): AsyncIterableIterator<T> {
    return new MessageIterator(this.#decodeCall(toDecoder(decoder), options));
  }

  /**
   * Fills `view` with at least `min` bytes, and resolves with their number. It is less only at the end or before an
   * error, and 0 after the end. Leave the view alone until then; afterwards nobody writes to it.
   */
  readInto(view: ArrayBufferView, options?: ReadIntoOptions): Promise<number> {
    try {
      const operations = this.#beginCall();
      const target = toTarget(view);
      const signal = signalOf(options);
      const min = options?.min === undefined ? 1 : toLength(options.min, 'The option `min`', 1);
      if (min > target.length)
        throw mustBe('The option `min`', `at most the view's ${target.length} bytes`, min, RangeError);
      if (operations.admits(signal)) {
        if (operations.stream.buffered >= min) return resolved(this.#copyQueued(target));
        if (operations.stream.tryFill(target)) return resolved(target.length);
      }
      return operations.run(new ReadInto(target, min, signal)).promise;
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
    const operations = this.#held();
    const target = toTarget(view);
    return operations.admits(undefined) && operations.stream.buffered > 0 ? this.#copyQueued(target) : 0;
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
      const requireDelimiter = !!options?.requireDelimiter;
      const decoder = (input: TextCursor): ByteChunk => input.readDelimited(prepared, requireDelimiter);
      return this.#readDelimited(decoder, options, 'read up to the delimiter');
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
      return this.#readDelimited(lineDecoder(options), options, 'read the line');
    } catch (error) {
      return rejected(error);
    }
  }

  /**
   * Returns the next `length` bytes as a byte stream. Later calls get the bytes after them, also if that stream is
   * cancelled. If this stream ends first, that one errors with code `ERR_UNEXPECTED_END`.
   */
  take(length: number): ReadableStream<ByteChunk> {
    return streamOf(this.#held().run(new TakeLength(this.#asParent(), toLength(length, 'The length'))).body);
  }

  /**
   * Returns the bytes before the next `delimiter` as a byte stream, and consumes that too. A string is taken as UTF-8.
   * Only a possible start of the delimiter is held back, so `maxBytes` does not limit the body. Later calls get the bytes
   * after the delimiter, also if that stream is cancelled. If this stream ends first, that one errors, after all of its
   * bytes, with code `ERR_UNEXPECTED_END`.
   */
  takeUntil(delimiter: Uint8Array | string): ReadableStream<ByteChunk> {
    return streamOf(this.#held().run(new TakeUntil(this.#asParent(), toDelimiter(delimiter))).body);
  }

  /**
   * Returns all the unread bytes as a new byte stream, which does not count as used, and so can be the body of a
   * `Response`. Cancelling it cancels the source, once the earlier calls have finished. Later calls see the end, and
   * neither `releaseLock` nor `cancel` reaches that stream.
   * @throws A `TypeError` if the rest has been taken before.
   */
  takeRest(): ReadableStream<ByteChunk> {
    const operations = this.#held();
    if (this.#hasGivenRest) throw cannot('take the rest', 'it has been taken before');
    this.#hasGivenRest = true;
    return streamOf(operations.run(new HandOver(this.#engine)).body);
  }

  /**
   * Puts a copy of `bytes` before the unread ones. This is allowed until a call has reported the end.
   * While a `take` or a `skip` without a signal is unfinished, it waits for its turn as other calls do.
   */
  unshift(bytes: Uint8Array): void {
    const operations = this.#held();
    const given = givenBytes(bytes, 'The bytes to unshift');
    if (operations.ended) throw cannot('unshift', 'the end of the stream has been reported, or it was cancelled');
    if (given.length === 0) return;
    if (operations.hasIrreversible) operations.run(new Unshift(new Bytes(given)));
    else operations.unshift(given);
  }

  /** Unlocks `stream`, with the unread bytes in it, and rejects the calls that wait. After `takeRest` it does nothing. */
  releaseLock(): void {
    const operations = this.#beginCall();
    if (!this.#hasGivenRest) operations.release();
  }

  /** Serves `using`. The declarations leave out a member with such a key, so the class's comment describes it. */
  [(Symbol.dispose ?? Symbol.for('Symbol.dispose')) as any](): void {
    this.releaseLock();
    if (this.#stream === undefined && !this.#hasGivenRest) markHandled(this.#engine.cancel(undefined));
  }

  /** Tells the source that no more is wanted, and discards the unread bytes. Calls that wait see the end. */
  cancel(reason?: unknown): Promise<void> {
    try {
      return this.#beginCall().cancel(reason);
    } catch (error) {
      return rejected(error);
    }
  }

  /** Bad arguments reject the promise, as they do in the standard. */
  #run<T>(prepare: () => Operation<T>): Promise<T> {
    try {
      return this.#beginCall().run(prepare()).promise;
    } catch (error) {
      return rejected(error);
    }
  }

  /** Runs one of our own decoders, which may be called in any async context. */
  #readDelimited<T>(decoder: AnyDecoder<T>, options: DecodeOptions | undefined, action: string): Promise<T | null> {
    const operations = this.#beginCall();
    const call = this.#decodeCall(decoder, options);
    // A line is no part of a message that a failed call has left unfinished.
    if (operations.admits(undefined)) operations.messages!.cursor.endMessage();
    const message = tryDecode(call);
    return message === undefined ? operations.run(new DecodeOne(call, orNull<T>, action)).promise : resolved(message);
  }

  #decodeCall<T>(decoder: AnyDecoder<T>, options: DecodeOptions | undefined): DecodeCall<T> {
    const operations = this.#operations;
    const { stream } = operations;
    operations.messages ??= new MessageDecoder(stream, this.#engine);
    return { operations, decoder, maxBytes: maxBytesOf(options, stream.maxBytes), signal: signalOf(options) };
  }

  #asParent(): Parent {
    return { identity: this.#engine, wake: () => this.#operations.wake() };
  }

  #copyQueued(target: Uint8Array): number {
    const operations = this.#operations;
    const count = Math.min(target.length, operations.stream.buffered);
    operations.stream.consume(count, target);
    operations.afterRead();
    return count;
  }

  /** Returns the queue of operations, unless a decoder is running. */
  #beginCall(): OperationQueue {
    this.#operations.beginCall();
    return this.#operations;
  }

  /** Does the same, unless the lock was released. */
  #held(): OperationQueue {
    if (this.#operations.released) throw releasedError();
    return this.#beginCall();
  }

  /** Checks the length of something that will be in memory all at once. */
  #withinLimit(length: unknown, verb: string): number {
    const count = toLength(length, 'The length');
    const { maxBytes } = this.#operations.stream;
    if (count > maxBytes) throw limitExceeded(`${verb} ${count} bytes`, maxBytes, this.position);
    return count;
  }
}
