import { WritableBrand } from '../../api/brands.js';
import { ForeignWriter, type NativeWritable, type PlainWriter } from '../../api/foreign-writable.js';
import { Deferred, follow, LazyPromise } from '../../base/deferred.js';
import { cannot } from '../../base/errors.js';
import { noop, rejected, resolved, then } from '../../base/intrinsics.js';
import { microtask } from '../../base/schedule.js';
import { isLarge, WriteBuffer } from '../encode/write-buffer.js';
import { releaseBuffer } from '../encode/write-memory.js';
import { Backlog } from './backlog.js';
import { FlushRequests } from './flush-requests.js';

/**
 * ```
 * Open ──the writer or the stream's owner closes it──▶ Closed
 * Open or Closed ──the stream fails or is aborted──▶ Failed
 * any of these ──releaseLock──▶ Released
 * ```
 */
const enum State {
  Open,
  Closed,
  Failed,
  Released,
}

/** How many writes a stream is given at a time, unless its sink recycles. It is enough for a `writev` to pay off. */
const MAX_PENDING_WRITES = 64;

/**
 * A ByteWriter's side of the stream. It holds the lock, sends what each turn has put in `buffer`, and counts the bytes
 * that the sink has yet to take.
 *
 * A write in a stream's queue costs hundreds of bytes however short it is, so the bytes for a busy sink wait here:
 * - A sink that recycles, as a socket or a file does, shows nobody where its chunks end. While it has a write to finish,
 *   the batch goes on in `buffer`, and later turns join it.
 * - Any other sink gets one chunk for each turn. Those beyond `MAX_PENDING_WRITES` wait in `backlog`.
 */
export class BatchSender {
  readonly buffer = new WriteBuffer(() => this.startBatch());
  private state = State.Open;
  private error: unknown = undefined;
  private readonly stream: PlainWriter<Uint8Array>;
  private readonly sinkRecycles: boolean;
  private readonly backlog = new Backlog();
  /** How many bytes have left `buffer`, how many of those the stream has been given, and how many the sink has taken. */
  private bytesSent = 0;
  private bytesGiven = 0;
  private bytesTaken = 0;
  private pendingWrites = 0;
  private readonly flushes = new FlushRequests();
  /** The promise behind `ready`, while somebody waits for it. */
  private readyRequest: LazyPromise | undefined = undefined;
  /** The promise behind `close`, while that waits for the backlog to reach the stream. */
  private closeRequest: Deferred | undefined = undefined;

  constructor(
    destination: NativeWritable<Uint8Array>,
    private readonly highWaterMark: number,
  ) {
    const stream = (this.stream = WritableBrand.find(destination) ?? new ForeignWriter(destination));
    this.sinkRecycles = stream.recycles;
    const finish = (): void => {
      this.endInput();
      this.sendAll();
    };
    const fail = (reason: unknown): void => this.fail(reason);
    // A close that the sink has begun may still succeed.
    const erroring = (reason: unknown): void => {
      if (this.state === State.Open) this.fail(reason);
    };
    stream.lock({ resolve: finish, reject: fail, erroring, backpressure: noop }, 'make a ByteWriter');
    stream.beforeClose(finish);
    if (stream.state === 'erroring' || stream.state === 'errored') this.fail(stream.storedError);
    else if (!stream.open) this.endInput();
  }

  get desiredSize(): number | null {
    if (this.state === State.Released) throw this.refusal('use this writer');
    if (this.state === State.Open) return this.highWaterMark - this.bytesWaiting;
    return this.state === State.Closed ? 0 : null;
  }

  get ready(): Promise<void> {
    const { promise } = (this.readyRequest ??= new LazyPromise());
    this.settleReady();
    return promise;
  }

  flush(): Promise<void> {
    const position = this.bytesSent + this.buffer.length;
    this.send();
    if (this.hasStopped) return rejected(this.refusal('flush'));
    return position <= this.bytesTaken ? resolved() : this.flushes.add(position);
  }

  close(): Promise<void> {
    if (this.state !== State.Open) return rejected(this.refusal('close'));
    this.endInput();
    return this.backlog.isEmpty ? this.closeStream() : (this.closeRequest = new Deferred()).promise;
  }

  abort(reason: unknown): Promise<void> {
    if (this.state === State.Released) return rejected(this.refusal('abort'));
    this.fail(reason);
    return this.stream.abort(reason);
  }

  release(): void {
    if (this.state === State.Released) return;
    this.state = State.Released;
    this.sendAll();
    this.stream.unlock();
    this.settleReady();
  }

  private get bytesWaiting(): number {
    return this.bytesSent - this.bytesTaken + this.buffer.length;
  }

  private get hasStopped(): boolean {
    return this.state === State.Failed || this.state === State.Released;
  }

  private startBatch(): void {
    if (this.state !== State.Open) throw this.refusal('write');
    microtask(() => this.send());
  }

  /** Sends the batch, unless it can go on while the sink is busy. */
  private send(): void {
    if (!(this.sinkRecycles && this.pendingWrites > 0)) this.endBatch();
  }

  /** Gives the stream all that waits here, however busy the sink is. */
  private sendAll(): void {
    this.endBatch();
    this.writeBacklog(Infinity);
  }

  private endBatch(): void {
    const { buffer } = this;
    this.bytesSent += buffer.length;
    if (buffer.length === 0) {
      buffer.clear();
      this.settleReady();
    } else if (this.sinkRecycles) {
      for (const part of buffer.takeParts()) this.write(part);
    } else if (this.backlog.isEmpty && this.pendingWrites < MAX_PENDING_WRITES) {
      this.write(buffer.takeCopy());
    } else {
      this.backlog.push(buffer.takeCopy());
    }
  }

  private writeBacklog(maxPendingWrites: number): void {
    const { backlog } = this;
    while (!backlog.isEmpty && this.pendingWrites < maxPendingWrites) this.write(backlog.shift());
    const { closeRequest } = this;
    if (closeRequest === undefined || !backlog.isEmpty) return;
    this.closeRequest = undefined;
    follow(closeRequest, this.closeStream());
  }

  /** A user's sink may call the ByteWriter from inside `write`, so all state is complete before that. */
  private write(chunk: Uint8Array): void {
    const start = this.bytesGiven;
    const { length } = chunk;
    const pooled = this.sinkRecycles && isLarge(length) ? chunk : undefined;
    this.bytesGiven += length;
    this.pendingWrites++;
    this.stream.write(chunk, this.stream.measure(chunk), {
      resolve: () => this.wrote(length, pooled),
      reject: (reason) => {
        this.flushes.rejectAfter(start, reason);
        this.fail(reason);
      },
    });
  }

  private wrote(length: number, pooled: Uint8Array | undefined): void {
    if (pooled !== undefined) releaseBuffer(pooled);
    this.pendingWrites--;
    this.bytesTaken += length;
    this.flushes.resolveUpTo(this.bytesTaken);
    this.settleReady();
    if (this.sinkRecycles) this.send();
    else this.writeBacklog(MAX_PENDING_WRITES);
  }

  /** Takes no more writes, and sends the last batch without a frame that is unfinished. */
  private endInput(): void {
    if (this.state !== State.Open) return;
    this.state = State.Closed;
    this.buffer.dropUnfinishedFrames();
    this.endBatch();
    this.settleReady();
  }

  private closeStream(): Promise<void> {
    return then(resolved(this.stream.close()), undefined, (reason) => {
      // A stream that has already failed rejects with a TypeError, which does not say why.
      throw this.state === State.Failed ? this.refusal('close') : reason;
    });
  }

  private fail(reason: unknown): void {
    if (this.hasStopped) return;
    this.state = State.Failed;
    this.error = reason;
    this.buffer.clear();
    this.backlog.clear();
    this.flushes.rejectAfter(this.bytesGiven, this.refusal('flush'));
    this.closeRequest?.reject(this.refusal('close'));
    this.closeRequest = undefined;
    this.settleReady();
  }

  private settleReady(): void {
    const { readyRequest } = this;
    if (readyRequest === undefined) return;
    const isFull = this.bytesWaiting > 0 && this.bytesWaiting >= this.highWaterMark;
    if (this.state === State.Open && isFull) return;
    this.readyRequest = undefined;
    if (this.hasStopped) readyRequest.reject(this.refusal('write'));
    else readyRequest.resolve();
  }

  /** Why a writer that is not open cannot do `action`. */
  private refusal(action: string): unknown {
    if (this.state === State.Failed) return this.error ?? cannot(action, 'the stream was aborted');
    if (this.state === State.Closed) return cannot(action, 'the stream is closing or closed');
    return cannot(action, "the writer's lock on the stream was released");
  }
}
