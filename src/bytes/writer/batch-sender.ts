import { WritableBrand } from '../../api/brands.js';
import type { NativeWritable } from '../../api/foreign-writable.js';
import { LazyPromise } from '../../base/deferred.js';
import { cannot } from '../../base/errors.js';
import { rejected, resolved, then } from '../../base/intrinsics.js';
import { microtask } from '../../base/schedule.js';
import type { Writer } from '../../engine/roles.js';
import { WriteBuffer } from '../encode/write-buffer.js';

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

/**
 * A ByteWriter's side of the stream. It holds the lock, sends what each turn has put in `buffer`, and
 * counts the bytes that the sink has yet to take. It uses the stream's public writer, so any implementation will do.
 */
export class BatchSender {
  readonly buffer = new WriteBuffer(() => this.startBatch());
  private state = State.Open;
  private error: unknown = undefined;
  private readonly writer: ReturnType<NativeWritable<Uint8Array>['getWriter']>;
  /** Only a stream of this package has one. */
  private readonly engine: Writer | undefined;
  private bytesInFlight = 0;
  private lastWrite: LazyPromise | undefined = undefined;
  /** The promise behind `ready`, while somebody waits for it. */
  private room: LazyPromise | undefined = undefined;

  constructor(
    stream: NativeWritable<Uint8Array>,
    private readonly highWaterMark: number,
  ) {
    this.writer = stream.getWriter();
    this.engine = WritableBrand.find(stream);
    this.engine?.beforeClose(() => this.finish());
    this.writer.closed.then(
      () => this.finish(),
      (reason) => this.fail(reason),
    );
  }

  get desiredSize(): number | null {
    if (this.state === State.Released) throw this.refusal('use this writer');
    if (this.state === State.Open) return this.highWaterMark - this.bytesInFlight - this.buffer.length;
    return this.state === State.Closed ? 0 : null;
  }

  get ready(): Promise<void> {
    const { promise } = (this.room ??= new LazyPromise());
    this.settleReady();
    return promise;
  }

  flush(): Promise<void> {
    this.send();
    if (this.state >= State.Failed) return rejected(this.refusal('flush'));
    return this.lastWrite === undefined ? resolved() : then(this.lastWrite.promise);
  }

  close(): Promise<void> {
    if (this.state !== State.Open) return rejected(this.refusal('close'));
    this.finish();
    return this.writer.close().catch((reason) => {
      // A stream that has already failed rejects with a TypeError, which does not say why.
      throw this.state === State.Failed ? this.refusal('close') : reason;
    });
  }

  abort(reason: unknown): Promise<void> {
    if (this.state === State.Released) return rejected(this.refusal('abort'));
    this.fail(reason);
    return this.writer.abort(reason);
  }

  release(): void {
    if (this.state === State.Released) return;
    this.state = State.Released;
    this.send();
    this.writer.releaseLock();
    this.settleReady();
  }

  private startBatch(): void {
    const { engine } = this;
    // The writer's `closed` promise tells only later.
    if (engine?.state === 'erroring' || engine?.state === 'errored') this.fail(engine.storedError);
    else if (engine?.open === false) this.finish();
    if (this.state !== State.Open) throw this.refusal('write');
    microtask(() => this.send());
  }

  private send(): void {
    if (this.buffer.length > 0) {
      for (const chunk of this.buffer.take(this.engine?.recycles === true)) this.write(chunk);
    } else {
      this.buffer.clear();
      this.settleReady();
    }
  }

  /** A user's sink may call the ByteWriter from inside `write`, so all state is complete before that. */
  private write(chunk: Uint8Array): void {
    const { length } = chunk;
    const write = (this.lastWrite = new LazyPromise());
    this.bytesInFlight += length;
    const onWritten = (): void => {
      this.bytesInFlight -= length;
      write.resolve();
      this.settleReady();
    };
    const onFailed = (reason: unknown): void => {
      this.fail(reason);
      write.reject(reason);
    };
    try {
      this.writer.write(chunk).then(onWritten, onFailed);
    } catch {
      // Node 20 fails an internal assertion in place of rejecting a write to a stream that has closed.
      onFailed(cannot('write', 'the stream is closing or closed'));
    }
  }

  /** Sends the last batch, without a frame that is unfinished. */
  private finish(): void {
    if (this.state !== State.Open) return;
    this.state = State.Closed;
    const { frameStart } = this.buffer;
    if (frameStart >= 0) this.buffer.truncate(frameStart);
    this.send();
    this.settleReady();
  }

  private fail(reason: unknown): void {
    if (this.state >= State.Failed) return;
    this.state = State.Failed;
    this.error = reason;
    this.buffer.clear();
    this.settleReady();
  }

  private settleReady(): void {
    const { room, state } = this;
    if (room === undefined) return;
    const held = this.bytesInFlight + this.buffer.length;
    if (state === State.Open && held > 0 && held >= this.highWaterMark) return;
    this.room = undefined;
    if (state >= State.Failed) room.reject(this.refusal('write'));
    else room.resolve();
  }

  /** Why a writer that is not open cannot do `action`. */
  private refusal(action: string): unknown {
    if (this.state === State.Failed) return this.error ?? cannot(action, 'the stream was aborted');
    if (this.state === State.Closed) return cannot(action, 'the stream is closing or closed');
    return cannot(action, "the writer's lock on the stream was released");
  }
}
