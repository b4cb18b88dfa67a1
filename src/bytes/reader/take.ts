// The operations that feed the next bytes to a stream of their own.
import { BLOCK_SIZE } from '../../base/blocks.js';
import { cannot } from '../../base/errors.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteConsumer, ByteProducer, DirectSource } from '../../engine/roles.js';
import { inheritEncoding } from '../decode/marks.js';
import type { Delimiter } from '../decode/search.js';
import { countOfBytes, throwIfFailed, unexpectedEnd } from '../errors.js';
import { Awaiting, Operation, type Turn } from './operation.js';

/** The reader that a body is taken from. */
export interface Parent {
  /** Stands for its stream, whoever holds the lock. */
  readonly identity: object;
  /** Makes it advance the operation. */
  wake(): void;
}

/** Feeds a body to a stream, and keeps its turn until the last byte has been passed on. A subclass finds the body's end. */
export abstract class Take extends Operation<void> implements DirectSource {
  readonly body: ByteProducer = new DirectEngine();
  /** How many bytes have been passed on or skipped. */
  protected taken = 0;
  /** Whether the body has been told its encoding. */
  protected hasBegun = false;
  private isPulled = false;

  constructor(private readonly parent: Parent) {
    super();
    this.body.attach(this);
    this.body.pulled();
  }

  /** How many of the queued bytes are known to belong to the body. */
  protected abstract countAvailable(stream: ByteConsumer): number;
  /** Returns whether the body is whole, now that none of its bytes are queued, and consumes what marks its end. */
  protected abstract finish(turn: Turn): boolean;
  /** The error for a stream that ends before the body does. */
  protected abstract truncated(position: number): Error;

  override get irreversible(): boolean {
    return true;
  }

  bypassed(count: number): void {
    this.taken += count;
  }

  pull(): void {
    this.isPulled = true;
    this.parent.wake();
  }

  reconsider(): void {
    this.parent.wake();
  }

  /** The rest is skipped, so that the reader goes on after it. */
  cancel(reason: unknown): Promise<unknown> | void;
  cancel(): void {
    this.parent.wake();
  }

  advance(turn: Turn): void {
    const { body } = this;
    const { stream } = turn;
    if (!this.hasBegun) inheritEncoding(this.parent.identity, stream.isAtStart, body);
    this.hasBegun = true;
    while (!this.settled) {
      const available = this.countAvailable(stream);
      if (available === 0 && this.finish(turn)) return this.resolve();
      const room = this.roomFor(turn, available);
      this.awaiting = room > 0 ? Awaiting.Bytes : Awaiting.Demand;
      if (room <= 0 || (available === 0 && stream.open)) return;
      if (available === 0) {
        throwIfFailed(stream);
        throw this.truncated(stream.position - this.taken);
      }
      this.pass(stream, Math.min(available, room));
    }
  }

  // The outcome goes to the stream. Nobody asks for the promise.
  override resolve(): void {
    this.settled = true;
    this.body.end();
  }

  override reject(reason: unknown): void {
    this.settled = true;
    this.body.error(reason);
  }

  /** How many bytes may be passed on now. For a call that waits behind, up to `maxBytes` are, though nobody asks for them. */
  private roomFor({ hasQueued, stream }: Turn, available: number): number {
    const { body } = this;
    if (this.isPulled || !body.open) return Infinity;
    if (!hasQueued) return 0;
    const room = stream.maxBytes - body.buffered;
    // Only the next bytes can tell whether a body that has no room left goes on.
    if (room > 0 || available === 0) return Math.max(room, 1);
    if (body.abandoned === undefined) return 0;
    const cause = 'a collection of it failed, and its bytes were discarded so that later calls could go on';
    body.discardAndError(Object.assign(cannot('read this body', cause, Error), { cause: body.abandoned.reason }));
    return Infinity;
  }

  private pass(stream: ByteConsumer, available: number): void {
    const { body } = this;
    const target = body.open ? body.acquireBuffer(Math.min(available, BLOCK_SIZE)) : undefined;
    const count = Math.min(available, target?.length ?? available);
    stream.consume(count, target);
    this.taken += count;
    this.isPulled = false;
    if (target !== undefined) body.commit(count);
  }
}

/** A body of a known length. */
export class TakeLength extends Take {
  constructor(
    parent: Parent,
    private readonly length: number,
  ) {
    super(parent);
  }

  get skippable(): number {
    return this.body.open ? 0 : this.length - this.taken;
  }

  protected countAvailable(stream: ByteConsumer): number {
    return Math.min(stream.buffered, this.length - this.taken);
  }

  protected finish(): boolean {
    return this.taken === this.length;
  }

  protected truncated(position: number): Error {
    return unexpectedEnd(`take ${this.length} bytes`, this.taken, position);
  }
}

/** A body that ends at a delimiter. Each byte is searched once, and only a possible start of the delimiter is held back. */
export class TakeUntil extends Take {
  /** How many bytes are known to belong to the body, counted from its start. */
  private known = 0;
  /** How many of the bytes after those may begin the delimiter. */
  private partial = 0;
  private isFound = false;

  constructor(
    parent: Parent,
    private readonly delimiter: Delimiter,
  ) {
    super(parent);
  }

  get decodes(): boolean {
    return true;
  }

  protected countAvailable(stream: ByteConsumer): number {
    if (this.known === this.taken && !this.isFound && stream.buffered > this.partial) {
      const { bytes, start, end } = stream.peekInternally(stream.maxBytes);
      const result = this.delimiter.find(bytes, start + this.partial, end, this.partial);
      this.isFound = result >= 0;
      this.partial = this.isFound ? 0 : ~result;
      this.known += (this.isFound ? result : end - this.partial) - start;
    }
    // What was held back belongs to the body if nothing follows it.
    if (!stream.open && !this.isFound && this.known === this.taken) this.known += stream.buffered;
    return Math.min(this.known - this.taken, stream.buffered);
  }

  protected finish({ stream }: Turn): boolean {
    const { length } = this.delimiter.bytes;
    // A cancel discards the queued bytes, and the delimiter with them.
    if (!this.isFound || stream.buffered < length) return false;
    stream.consume(length);
    return true;
  }

  protected truncated(position: number): Error {
    return unexpectedEnd('take the bytes up to the delimiter', countOfBytes(this.taken), position);
  }
}
