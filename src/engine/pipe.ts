import { abortReason, onAbort } from '../base/abort.js';
import { Deferred, type Outcome } from '../base/deferred.js';
import { cannot } from '../base/errors.js';
import { rejected, resolved, then } from '../base/intrinsics.js';
import { Scheduler } from '../base/schedule.js';
import type { ReadableEngine } from './readable.js';
import type { Failure, ReadRequest, WriterLockHolder } from './roles.js';
import type { WritableEngine } from './writable.js';

export interface PipeOptions {
  preventAbort: boolean;
  preventCancel: boolean;
  preventClose: boolean;
  signal: AbortSignal | undefined;
}

/** How a pipe ends: what it does to the two streams, and the error it reports unless that fails too. */
interface Ending {
  action?: () => Promise<unknown>;
  failure?: Failure;
}

/**
 * Moves chunks with no promise per chunk: it is the reader, the writer and the only read request.
 * @spec ReadableStreamPipeTo
 */
export class Pipe<T> implements ReadRequest<T>, WriterLockHolder {
  readonly done = new Deferred();
  private readonly source: ReadableEngine<T>;
  private readonly dest: WritableEngine<T>;
  private readonly options: PipeOptions;
  private readonly scheduler: Scheduler;
  private held: T | undefined = undefined;
  private hasChunk = false;
  private reading = false;
  /** Whether `pump` is running or scheduled, and so will see any change. */
  private awake = false;
  private writes = 0;
  private ending: Ending | undefined = undefined;
  /** Whether the destination took writes when the ending began. If so, all of them settle first. */
  private drains = false;
  private ended = false;
  private stopListening: (() => void) | undefined = undefined;
  /** The outcome of every write. A failure shows in the destination's state. */
  private readonly written: Outcome = { resolve: () => this.writeSettled(), reject: () => this.writeSettled() };

  /** Both streams must be unlocked. */
  constructor(source: ReadableEngine<T>, dest: WritableEngine<T>, options: PipeOptions) {
    this.source = source;
    this.dest = dest;
    this.options = options;
    // Pipes that are joined by a transform, and set up in one go, cost one microtask per chunk together.
    const upstream = source.upstreamScheduler;
    const scheduler = (this.scheduler = upstream?.isNew ? upstream : new Scheduler());
    source.lock(this, 'pipe', { scheduler, recycles: dest.recycles });
    source.disturb();
    dest.lock(this, 'pipe', scheduler);
    this.wake();

    const signal = options.signal;
    if (signal?.aborted) {
      this.abort(abortReason(signal));
    } else {
      if (signal !== undefined) this.stopListening = onAbort(signal, () => this.abort(abortReason(signal)));
      this.checkStreams();
    }
    // A destination that takes no writes leaves nothing to wait for.
    if (this.ending !== undefined && !dest.open) this.endIfWritten(this.ending);
  }

  /** The chunk is written by the pump, so a sink never runs inside the source's `enqueue()`. */
  chunk(chunk: T): void {
    this.reading = false;
    this.held = chunk;
    this.hasChunk = true;
    this.wake();
  }

  // The pump learns of both from the streams' states.
  close(): void {}
  erroring(): void {}

  /** A read can fail while the stream stays readable: when no memory can be allocated for it. */
  error(reason: unknown): void {
    if (this.ending === undefined) this.source.error(reason);
  }

  /** Either stream has closed. */
  resolve(): void {
    this.wake();
  }

  /** Either stream has errored. */
  reject(): void {
    this.wake();
  }

  backpressure(applied: boolean): void {
    if (applied || this.awake) return;
    if (this.scheduler.isRunning) Pipe.pump(this);
    else this.wake();
  }

  private wake(): void {
    if (this.awake) return;
    this.awake = true;
    this.scheduler.later(Pipe.pump, this);
  }

  private static pump(pipe: Pipe<any>): void {
    const dest = pipe.dest;
    pipe.awake = true;
    for (;;) {
      if (pipe.hasChunk) {
        const chunk = pipe.held;
        pipe.held = undefined;
        pipe.hasChunk = false;
        pipe.writes++;
        dest.write(chunk, dest.measure(chunk), pipe.written);
      }
      if (pipe.checkStreams() || pipe.reading || dest.backpressure || !dest.open) break;
      pipe.reading = true;
      pipe.source.read(pipe);
    }
    pipe.awake = false;
    if (pipe.ending !== undefined) pipe.endIfWritten(pipe.ending);
  }

  private writeSettled(): void {
    if (--this.writes === 0 && this.ending !== undefined) this.wake();
  }

  /** Begins the ending that the streams' states call for. Returns whether the pipe is ending. */
  private checkStreams(): boolean {
    if (this.ending !== undefined) return true;
    if (this.source.state === 'readable' && this.dest.open) return false;
    const ending = this.chooseEnding();
    if (ending !== undefined) this.stop(ending);
    return ending !== undefined;
  }

  private chooseEnding(): Ending | undefined {
    const source = this.source;
    const dest = this.dest;
    const { preventAbort, preventCancel, preventClose } = this.options;
    const backward = (reason: unknown): Ending => ({
      failure: { reason },
      action: preventCancel ? undefined : () => source.cancel(reason),
    });
    if (source.state === 'errored') {
      const reason = source.storedError;
      return { failure: { reason }, action: preventAbort ? undefined : () => dest.abort(reason) };
    }
    if (dest.state === 'errored') return backward(dest.storedError);
    if (source.state === 'closed') return { action: preventClose ? undefined : () => closeUnlessEnded(dest) };
    if (dest.closing || dest.state === 'closed') return backward(cannot('pipe', 'the destination is closed'));
    return undefined;
  }

  private abort(reason: unknown): void {
    const { source, dest, ending } = this;
    const { preventAbort, preventCancel } = this.options;
    const mayFailWrites = !preventAbort && dest.pipeAborted(reason);
    if (ending !== undefined) {
      // With `preventClose`, no close would report the writes that the signal has cut off.
      if (mayFailWrites && ending.failure === undefined) ending.action ??= () => rejectIfErrored(dest);
      return;
    }
    const action = (): Promise<unknown> =>
      both(
        !preventAbort && dest.state === 'writable' ? dest.abort(reason) : resolved(),
        !preventCancel && source.state === 'readable' ? source.cancel(reason) : resolved(),
      );
    this.stop({ failure: { reason }, action });
    this.wake();
  }

  /** The waiting read is withdrawn, so that a chunk that comes now stays in the source. */
  private stop(ending: Ending): void {
    this.ending = ending;
    this.drains = this.dest.open;
    this.source.withdrawReads();
  }

  private endIfWritten({ action, failure }: Ending): void {
    if (this.ended || (this.writes > 0 && this.drains)) return;
    this.ended = true;
    then(
      action?.() ?? resolved(),
      () => this.finalize(failure),
      (reason) => this.finalize({ reason }),
    );
  }

  private finalize(failure: Failure | undefined): void {
    this.dest.unlock();
    this.source.unlock();
    this.stopListening?.();
    if (failure === undefined) this.done.resolve();
    else this.done.reject(failure.reason);
  }
}

/** @spec WritableStreamDefaultWriterCloseWithErrorPropagation */
function closeUnlessEnded(dest: WritableEngine): Promise<void> {
  if (dest.closing || dest.state === 'closed') return resolved();
  return dest.state === 'errored' ? rejected(dest.storedError) : dest.close();
}

function rejectIfErrored(dest: WritableEngine): Promise<void> {
  return dest.state === 'errored' ? rejected(dest.storedError) : resolved();
}

/** Fulfils when both have, and rejects as soon as one does. */
function both(first: Promise<void>, second: Promise<void>): Promise<void> {
  const all = new Deferred();
  let left = 2;
  const one = (): void => void (--left === 0 && all.resolve());
  const fail = (reason: unknown): void => all.reject(reason);
  then(first, one, fail);
  then(second, one, fail);
  return all.promise;
}
