// Only an engine changes an engine's state. Everybody else holds it by one of these roles.
import type { Outcome } from '../base/deferred.js';
import type { Scheduler } from '../base/schedule.js';
import type { ByteRange } from '../base/views.js';

export type ReadState = 'readable' | 'closed' | 'errored';
export type WriteState = 'writable' | 'erroring' | 'errored' | 'closed';

/** An error that has happened. Any value can be its reason, `undefined` included. */
export interface Failure {
  readonly reason: unknown;
}

/** Where a readable stream gets its chunks. No method may throw. */
export interface Source {
  /** Asks for more. It is not called again until the source has answered. */
  pull(): void;
  cancel(reason: unknown): Promise<unknown> | void;
  /** The scheduler of the pipe that feeds this source, which the next pipe of a chain shares. */
  readonly scheduler?: Scheduler;
}

/** Where a byte producer gets its bytes. */
export interface DirectSource extends Source {
  /** Called whenever a reader has taken bytes from the queue. */
  consumed?(): void;
  /** For a source that holds a pull back. Called when a read waits anew for that pull, and when the stream is abandoned. */
  reconsider?(): void;
  /**
   * Fills all of `target` with the next bytes if it has that many at hand, and returns whether it did. It is called
   * only between pulls, with the queue empty.
   */
  tryFill?(target: Uint8Array): boolean;
  /** How many more bytes are likely to come. A collector allocates that many, so it must not be a peer's claim. */
  readonly expectedLength?: number;
}

/** How a source feeds a readable stream. */
export interface Producer<T = any> {
  /** Whether the source may still enqueue or end. */
  readonly open: boolean;
  /** Whether a read waits, or the queue is below its high-water mark. */
  readonly wantsMore: boolean;
  /** Connects the source, which is not pulled until it calls `pulled`. */
  attach(source: Source): void;
  /** Reports that the source has started, or has finished a pull. */
  pulled(): void;
  /** Gives a chunk to the read that waits, or queues it. The chunk belongs to the stream from now on. */
  enqueue(chunk: T): void;
  /** Makes the stream count as one that has been read from, because its source has been. */
  disturb(): void;
  /** Ends the stream after the queued chunks. */
  end(): void;
  error(reason: unknown): void;
}

/**
 * How a source that never transfers memory feeds a byte stream. `commit`, `copyIn`, `enqueueBlock` and `skipped` each
 * finish a pull. An error comes after the bytes that came before it.
 */
export interface ByteProducer extends Producer<Uint8Array> {
  /** How many bytes are queued. */
  readonly buffered: number;
  /** Whether a read waits that has brought no memory, and so needs a chunk of its own. */
  readonly hasDefaultRead: boolean;
  /** Whether a collector waits. Of a source with an `expectedLength`, it keeps the acquired memory as its result. */
  readonly isCollected: boolean;
  /** How many of the next bytes the waiting reader will discard, so that a source that can seek need not read them. */
  readonly skippable: number;
  /** Why a collector gave up, if nobody has locked or read the stream since. Nobody is likely to read it again. */
  readonly abandoned: Failure | undefined;
  attach(source: DirectSource): void;
  /** Errors the stream at once, and drops the bytes that would come before the error. */
  discardAndError(reason: unknown): void;
  /** Reports that the source has moved past `count` bytes without reading them, which were `skippable` when it began. */
  skipped(count: number): void;
  /**
   * Returns memory to write to, often the reader's own. It is valid until `commit`, `end` or `error`, even after a cancel.
   * @param size How much to return if the read does not decide that. The default is the stream's chunk size.
   */
  acquireBuffer(size?: number): Uint8Array<ArrayBuffer>;
  /**
   * The same, for a source that commits before any other code runs, and could also `copyIn`. It returns only memory in
   * which the bytes will stay, with room for `minSize` of them: the reader's view, `size` bytes for a decoder, or a
   * pooled block for a sink that recycles. Otherwise nothing is acquired.
   */
  acquireInPlace(minSize: number, size?: number): Uint8Array<ArrayBuffer> | undefined;
  /**
   * Returns memory that is nobody else's. The source may transfer its buffer, and pass the new one to `commit`. It is at
   * the start of that buffer, as the standard's own allocation is, on which sources rely.
   * @param size How much to return for a decoder, a collector or a probe. Other reads would show where the bytes are
   * cut, and get the stream's chunk size.
   */
  acquireTransferable(size: number): Uint8Array<ArrayBuffer>;
  /** Reports that `count` bytes were written to the acquired memory. With 0, it only gives the memory back. */
  commit(count: number, transferredBuffer?: ArrayBuffer): void;
  /** Copies `bytes` to whoever waits, and the rest to the queue. The source may reuse them afterwards. */
  copyIn(bytes: Uint8Array): void;
  /** Queues a full pooled block without a copy, and releases it once it has been read. */
  enqueueBlock(block: Uint8Array): void;
}

/** A read that waits. Exactly one method is called, possibly before `read` returns. */
export interface ReadRequest<T> {
  chunk(chunk: T): void;
  /** A BYOB read gets its memory back here, unless the stream was cancelled. */
  close(chunk?: T): void;
  error(reason: unknown): void;
}

export interface LockOptions {
  /** Given by a pipe or an adapter. The stream then runs its steps on this, and not in the standard's microtasks. */
  scheduler?: Scheduler;
  /** Whether the chunks go only to a sink that `recycles`, so that they may lie in pooled blocks. */
  recycles?: boolean;
  /** Whether an error of a byte stream waits until the queued bytes have been read. The standard discards them. */
  keepsBytes?: boolean;
}

/** How a reader, a pipe or an adapter reads a stream. */
export interface Consumer<T = any> {
  readonly state: ReadState;
  readonly storedError: unknown;
  readonly locked: boolean;
  /** Whether anybody has read from the stream or cancelled it. */
  readonly disturbed: boolean;
  /** The size of what is queued, as the strategy counts it. */
  readonly queuedSize: number;
  /**
   * Takes the lock, or throws if somebody has it.
   * @param holder Is resolved when the stream closes, and rejected when it errors, at once if that has happened.
   * @param action What fails if the stream is locked, as in `Cannot ${action}`.
   */
  lock(holder: Outcome, action: string, options?: LockOptions): void;
  read(request: ReadRequest<T>): void;
  cancel(reason: unknown): Promise<void>;
  /** Errors the stream after a read that failed by itself, because no memory could be allocated for it. */
  error(reason: unknown): void;
  /** Notes that nobody is likely to read on. A source that this stream holds up may then discard it. */
  abandon?(reason: unknown): void;
  /** Gives up the lock, and fails the reads that wait. */
  unlock(): void;
}

/** What a byte consumer waits for, which decides the memory that a source gets to write to. */
export interface Demand {
  /**
   * How much memory to give the source, if not its usual chunk size. `'probe'` is very little, and more for as long as
   * the source fills it. `'all'` is a collector's, which keeps the memory.
   */
  readonly bufferSize?: number | 'probe' | 'all';
  /** Whether the bytes will be looked at where they are, in one piece with those that are queued. */
  readonly decodes?: boolean;
  /**
   * The caller's own memory, if a source that never transfers may write the next bytes straight to it.
   * @param isFilledAtOnce Whether the source will be done with it before any other code runs.
   */
  directView?(isFilledAtOnce: boolean): Uint8Array | undefined;
  /** How many of the next bytes will be discarded, so that a source that can seek need not read them. */
  readonly skippable?: number;
  /** Reports `count` bytes that were written to the direct view, or skipped, and so never reach the queue. */
  bypassed?(count: number): void;
}

/** What the holder of a byte stream's lock knows of its queue. */
interface QueueState {
  /** How many bytes are queued. */
  readonly buffered: number;
  /** Whether more bytes may come. */
  readonly open: boolean;
  /** The error that follows the queued bytes, if the stream has failed. */
  readonly failure: Failure | undefined;
  /** Whether the next byte is the first of the stream. */
  readonly isAtStart: boolean;
}

/** How all the bytes of a locked byte stream are collected. */
export interface ByteCollector extends QueueState {
  /** How many more bytes the source expects, or 0 if it cannot tell. */
  readonly expectedLength: number;
  /** Asks the source for more than is queued. The collector is woken once bytes, the end or an error have come. */
  waitForMore(): void;
  /** Returns the queued bytes in a buffer of exactly their size, which the caller may keep if it consumes them. */
  peekAll(): Uint8Array<ArrayBuffer>;
  consumeAll(): void;
  cancel(reason: unknown): Promise<void>;
  /** Ends the wait, if there is one, and gives up the lock. */
  unlock(): void;
}

/** How a parser works on the queue of a byte stream that it has locked. */
export interface ByteConsumer extends QueueState {
  /** The most bytes that one operation may hold, unless it has a limit of its own. */
  readonly maxBytes: number;
  /** How many bytes this consumer has consumed or skipped, less those that it has unshifted. */
  readonly position: number;
  /** Whether the source is writing to a direct view. Its caller must not get that memory back meanwhile. */
  readonly isLendingView: boolean;
  /**
   * Returns all the queued bytes, in memory that holds no other stream's. That is not written over, even where it has
   * been consumed, until the next `peek`, `unshift` or `waitForMore`.
   * @param maxBytes The size past which the memory grows only in small steps.
   * @param minLength If it would be costly to join all the bytes, this many of the first will do.
   */
  peek(maxBytes: number, minLength?: number): ByteRange;
  /**
   * Does what `peek` does, but may spare a copy by returning the memory of the source or the pool. So no user code may see
   * the result, and it is valid only until the next call.
   */
  peekInternally(maxBytes: number): ByteRange;
  /** Promises that what `peek` has shown so far is never written over. */
  keepViews(): void;
  /** Lets go of a buffer that has mostly been read. Returns whether the memory that `peek` showed is no longer used. */
  compact(): boolean;
  /** Removes `count` queued bytes, and copies them to `target` at `offset` if there is a target. */
  consume(count: number, target?: Uint8Array, offset?: number): void;
  /** Consumes exactly enough bytes to fill `target`, if none are queued and the source has them at hand. Returns whether it did. */
  tryFill(target: Uint8Array): boolean;
  /** Puts a copy of `bytes` before the queued ones. A stream that has ended or failed does so again after them. */
  unshift(bytes: Uint8Array): void;
  /** Asks the source for more than is queued. The consumer is woken once bytes, the end or an error have come. */
  waitForMore(demand: Demand): void;
  /** Ends the wait, if there is one. */
  stopWaiting(): void;
  /** Lets the source refill the queue, or the stream end, after bytes were consumed. */
  handleQueueDrain(): void;
  /** Fails the stream and cancels its source. For when bytes were lost, so that nobody reads on past the gap. */
  errorAndCancel(reason: unknown): void;
  cancel(reason: unknown): Promise<void>;
  /** Unlocks the stream for another consumer. From then on, this one sees a stream that has ended. */
  handOver(): void;
  unlock(): void;
}

/** Where a writable stream puts its chunks. No method may throw. */
export interface Sink<T> {
  /** Is answered by the controller's `wrote` or `writeFailed`, but not before this call has returned. */
  write(chunk: T): void;
  close(): Promise<unknown>;
  abort(reason: unknown): Promise<unknown>;
  /** Is told of an abort at once, whereas `abort` waits for the write or close in flight. */
  interrupt?(reason: unknown): void;
  /** Is told that the signal of its pipe has aborted. The pipe waits for its writes first, so one that hangs should fail. */
  pipeAborted?(reason: unknown): void;
  /** Is told at once that the stream is to close, whereas `close` waits for the queued writes. */
  closeRequested?(): void;
  /** Whether it shows its chunks to no user code, and calls `releaseBlock` on each when it is done with it. */
  readonly recycles?: boolean;
}

/** The writes that a sink has not finished. The one in flight is the first. */
export interface PendingWrites<T> {
  readonly length: number;
  at(index: number): { readonly chunk: T; readonly size: number };
}

/** How a sink answers its writable stream. */
export interface SinkController<T = any> {
  readonly pendingWrites: PendingWrites<T>;
  /** Whether a close is queued or in flight. */
  readonly closing: boolean;
  /** Connects the sink, which gets no write until it calls `started`. */
  attach(sink: Sink<T>): void;
  started(): void;
  /** Finishes the first pending write. */
  wrote(): void;
  /** Fails the first pending write, and the stream with it. */
  writeFailed(reason: unknown): void;
  error(reason: unknown): void;
}

/** The holder of a writable stream's lock. It is resolved when the stream has closed, and rejected when it has errored. */
export interface WriterLockHolder extends Outcome {
  backpressure(applied: boolean): void;
  erroring(reason: unknown): void;
}

/** How a writer, a pipe or an adapter writes to a stream. */
export interface Writer<T = any> {
  readonly state: WriteState;
  readonly storedError: unknown;
  readonly locked: boolean;
  /** Whether a write would be accepted. */
  readonly open: boolean;
  /** Whether a pipe or an adapter holds the lock. */
  readonly piped: boolean;
  /** The scheduler of that pipe or adapter. */
  readonly scheduler: Scheduler | undefined;
  /** Whether the sink `recycles`, and so is done with a chunk when its write has finished. */
  readonly recycles: boolean;
  /** Takes the lock, or throws if somebody has it. The parameters are those of a consumer's `lock`. */
  lock(holder: WriterLockHolder, action: string, scheduler?: Scheduler): void;
  /** Returns a chunk's size. This runs user code, which may release the lock. */
  measure(chunk: T): number;
  write(chunk: T, size: number, outcome: Outcome): void;
  /**
   * For a holder of the lock that keeps writes back. The owner of a sink may close the stream while it is locked, as a
   * connection does. Until `unlock`, a close first calls `writeRest`, whose writes are still accepted.
   */
  beforeClose(writeRest: () => void): void;
  close(): Promise<void>;
  abort(reason: unknown): Promise<void>;
  unlock(): void;
}
