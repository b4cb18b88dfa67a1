import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import { toDictionary } from '../../base/dictionary.js';
import { releaseBlock } from '../../base/blocks.js';
import type { ByteChunk } from '../../base/chunk.js';
import { Pump } from '../../base/pump.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteProducer, Consumer, ReadRequest } from '../../engine/roles.js';
import { toLength } from '../arguments.js';
import { inheritEncoding } from '../decode/marks.js';
import { type AnySource, byteEngineFor } from './to-byte-stream.js';

/** The options of `pacedTee`. */
export interface PacedTeeOptions {
  /** The source is not read while a branch holds more unread bytes than this. 1 MiB by default. */
  highWaterMark?: number;
}

const ACTION = 'tee';

/** Reads a chunk when one branch wants it and the other has room, and copies it to both. */
class PacedTee extends Pump implements ReadRequest<Uint8Array> {
  readonly branches = [new DirectEngine(), new DirectEngine()] as const;
  readonly #cancelReasons: unknown[] = [undefined, undefined];
  /** Whether a chunk has been asked for, and has not yet reached both branches. */
  #reading = false;

  constructor(
    private readonly source: Consumer<Uint8Array>,
    private readonly highWaterMark: number,
  ) {
    super();
    const advance = (): void => this.advance();
    this.branches.forEach((branch: ByteProducer, index) => {
      const cancel = (reason: unknown): Promise<void> | void => this.#cancel(index, reason);
      branch.attach({ pull: advance, consumed: advance, reconsider: advance, cancel });
      branch.pulled();
    });
    source.lock({ resolve: advance, reject: advance }, ACTION, { keepsBytes: true, recycles: true });
  }

  chunk(chunk: Uint8Array): void {
    for (const branch of this.branches) branch.copyIn(chunk);
    releaseBlock(chunk);
    this.close();
  }

  /** The read is over. Whether the source has ended too shows in its state. */
  close(): void {
    this.#reading = false;
    this.advance();
  }

  error(reason: unknown): void {
    this.source.error(reason);
    this.close();
  }

  protected step(): boolean {
    const { source } = this;
    if (this.#reading) return false;
    if (source.state === 'readable') {
      if (!this.#shouldRead()) {
        this.#passOnAbandonment();
        return false;
      }
      this.#reading = true;
      source.read(this);
      return true;
    }
    for (const branch of this.branches) {
      if (source.state === 'closed') branch.end();
      else branch.error(source.storedError);
    }
    return false;
  }

  #shouldRead(): boolean {
    const [first, second] = this.branches;
    return (first.wantsMore && this.#hasRoom(second)) || (second.wantsMore && this.#hasRoom(first));
  }

  /** The source may be a body, which should not hold up its reader once failed collections have left the branches. */
  #passOnAbandonment(): void {
    const open = this.branches.filter((branch) => branch.open);
    if (open.length > 0 && open.every((branch) => branch.abandoned)) this.source.abandon?.(open[0].abandoned!.reason);
  }

  /** A branch whose reader needs more than it holds has room, or neither branch could ever go on. */
  #hasRoom(branch: ByteProducer): boolean {
    return branch.wantsMore || !branch.open || branch.buffered <= this.highWaterMark;
  }

  #cancel(index: number, reason: unknown): Promise<void> | void {
    this.#cancelReasons[index] = reason;
    if (this.branches.some((branch) => branch.open)) return this.advance();
    if (this.source.state === 'readable') return this.source.cancel(this.#cancelReasons);
  }
}

/**
 * Splits a stream of bytes into two byte streams that each get all of them. The standard's `tee()` holds whatever its
 * slower branch has not read. Here the faster branch waits: it leads by at most `highWaterMark` bytes and one chunk.
 * So read both branches at the same time, or cancel the one that you do not need.
 *
 * An error of the source reaches each branch after its bytes. Once both branches are cancelled, so is the source, with
 * an array of the two reasons.
 *
 * @param source Anything that `toByteStream` takes. It is locked.
 * @returns The two branches, which share no memory.
 * @throws If `source` is locked or is no stream or iterable, or if `highWaterMark` is not a whole number.
 * @example
 * ```js
 * import { pacedTee, toBytes, toText } from 'byob-streams/bytes';
 *
 * const [first, second] = pacedTee(new Blob(['hello']).stream());
 * const [text, bytes] = await Promise.all([toText(first), toBytes(second)]);
 * console.log(text, bytes.length); // => hello 5
 * ```
 */
export function pacedTee(
  source: AnySource,
  options?: PacedTeeOptions,
): [ReadableStream<ByteChunk>, ReadableStream<ByteChunk>] {
  const { highWaterMark = 2 ** 20 } = toDictionary(options, 'The options');
  toLength(highWaterMark, 'The option `highWaterMark`');
  const engine = byteEngineFor(source, ACTION);
  const [first, second] = new PacedTee(engine, highWaterMark).branches;
  for (const branch of [first, second]) inheritEncoding(engine, engine.isAtStart, branch);
  return [wrapReadable(first) as ReadableStream<ByteChunk>, wrapReadable(second) as ReadableStream<ByteChunk>];
}
