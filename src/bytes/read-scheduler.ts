import { onAbort } from '../base/abort.js';
import { BLOCK_SIZE } from '../base/blocks.js';
import { markHandled, rejected, resolved } from '../base/intrinsics.js';
import { Queue } from '../base/queue.js';
import { Bytes } from '../base/views.js';
import type { ByteEngine, Waiter } from '../engine/bytes.js';
import { DirectEngine } from '../engine/direct.js';
import { PullInto } from '../engine/pull-into.js';
import { ReadState, releasedError, unwatched } from '../engine/readable.js';
import { Scratch } from '../engine/scratch.js';
import type { Call, DecodedAhead, Input } from './operation.js';
import { viewLost } from './errors.js';
import { FillCall } from './fill-calls.js';
import { gather, prepend } from './gather.js';
import { ReadAll, Ready, Unshift } from './queue-calls.js';

/** What `ready()` lends to a source that must have memory to read into. It grows while the source keeps filling it. */
const MIN_PROBE = 2048;

/** Holds the lock on a byte stream, and gives calls their turn at its queue, one after another. */
export class ReadScheduler implements Input, Waiter {
  released = false;
  /** Whether a caller has learned of the end, or has cancelled. */
  ended = false;
  decoded: DecodedAhead | undefined = undefined;
  readonly #calls = new Queue<Call<any>>();
  /** How many calls were aborted since `#dropSettled`. */
  #aborts = 0;
  #canceled = false;
  #advancing = false;
  /** Whether the source is writing to the first call's memory. That call may not settle meanwhile. */
  #inFlight = false;
  #scratch: Scratch | undefined = undefined;
  #probe: PullInto | undefined = undefined;

  constructor(
    readonly stream: ByteEngine,
    readonly maxBytes: number,
    action: string,
  ) {
    stream.lock(unwatched, action);
    stream.keepsBytes = true;
    stream.salvage();
  }

  get idle(): boolean {
    return this.#calls.length === 0;
  }

  get crowded(): boolean {
    return this.#calls.length > 1;
  }

  /** Whether a call would have its turn at once. If the queue can also serve it, it needs no `run`. */
  admits(signal: AbortSignal | undefined): boolean {
    return this.#calls.length === 0 && !this.released && !signal?.aborted;
  }

  run<C extends Call<any>>(call: C): C {
    const signal = call.signal;
    if (this.released || signal?.aborted) {
      call.reject(this.released ? releasedError() : signal!.reason);
      return call;
    }
    this.#calls.push(call);
    if (this.#calls.length === 1 || this.#calls.first!.resting) this.wake();
    if (signal !== undefined && !call.settled) {
      // The source has run, and may have aborted.
      if (signal.aborted) this.#abort(call);
      else call.stopListening = onAbort(signal, () => this.#abort(call));
    }
    return call;
  }

  /** Advances the calls as far as they go, then waits for the source or lets it run ahead. */
  wake(): void {
    if (this.#advancing || this.#inFlight) return;
    const { stream } = this;
    const calls = this.#calls;
    this.#advancing = true;
    while (calls.length > 0 && this.#advance(calls.first!)) calls.shift();
    this.#advancing = false;
    if (this.released) return;
    if (calls.length === 0 || calls.first!.resting) {
      this.#stopWaiting();
      stream.consumed();
    } else if (stream.waiter === undefined) {
      gather(stream.queue);
      stream.waiter = this;
      stream.pullUnlessAsked();
    }
  }

  lend(): PullInto {
    const { stream } = this;
    const call = this.#calls.first;
    const direct = stream instanceof DirectEngine;
    if (direct && call instanceof FillCall && call.lendsTarget && call.target.length >= call.length) {
      return this.#lendTarget(call);
    }
    const scratch = (this.#scratch ??= new Scratch(stream.queue));
    // A source that has closed needs a request only to respond with 0.
    if (!stream.open) return scratch.lend(1, false);
    const usual = direct ? stream.chunkSize : stream.autoAllocateChunkSize || BLOCK_SIZE;
    if (!(call instanceof Ready)) return scratch.lend(call?.askFor(usual) ?? usual, call instanceof ReadAll);
    const last = this.#probe;
    const size = Math.min(usual, last !== undefined && last.filled === last.length ? last.length * 4 : MIN_PROBE);
    scratch.shrink(size);
    return (this.#probe = scratch.lend(size, false));
  }

  consume(count: number, target?: Uint8Array, offset?: number): void {
    this.stream.queue.consume(count, target, offset);
    this.stream.position += count;
    this.decoded = undefined;
  }

  /** A stream that closed or failed with the last of its bytes opens again, to do so after these. */
  putBack(bytes: Uint8Array): void {
    const { stream } = this;
    if (this.#canceled) return;
    prepend(stream.queue, new Bytes(bytes));
    this.decoded = undefined;
    stream.position = Math.max(0, stream.position - bytes.length);
    if (stream.state === ReadState.Readable) return;
    this.#endAfterQueue(stream.state === ReadState.Errored ? { reason: stream.storedError } : undefined);
  }

  breakOff(reason: unknown): void {
    const { stream } = this;
    if (this.#canceled) return;
    const source = stream.open ? stream.source : undefined;
    stream.queue.clear();
    this.#endAfterQueue({ reason });
    stream.consumed();
    markHandled(resolved(source?.cancel(reason)));
  }

  /** The bytes go before all that waiting calls have seen, unless one of those cannot start again. */
  unshift(bytes: Uint8Array): void {
    for (let index = 0; index < this.#calls.length; index++) {
      if (this.#calls.at(index).final) return void this.run(new Unshift(new Bytes(bytes)));
    }
    this.#rewindFirst();
    this.putBack(bytes);
    this.wake();
  }

  throwIfFailed(): void {
    const { state, storedError, failure } = this.stream;
    if (state === ReadState.Errored) throw storedError;
    if (state === ReadState.Readable && failure !== undefined) throw failure.reason;
  }

  reportEnd(): void {
    this.throwIfFailed();
    this.ended = true;
  }

  cancel(reason: unknown): Promise<void> {
    if (this.released) return rejected(releasedError());
    this.#canceled = this.ended = true;
    this.decoded = undefined;
    this.#rewindFirst();
    const canceled = this.stream.cancel(reason);
    this.wake();
    return canceled;
  }

  release(): void {
    if (this.released) return;
    const { stream } = this;
    this.released = true;
    this.#stopWaiting();
    for (let index = 0; index < this.#calls.length; index++) {
      const call = this.#calls.at(index);
      if (!call.settled) call.rewind?.(this);
      if (!call.settled && !(index === 0 && this.#inFlight)) call.reject(releasedError());
    }
    stream.keepsBytes = stream instanceof DirectEngine;
    stream.unlock();
    if (!stream.open) stream.consumed();
    this.wake();
  }

  /** Returns whether the call has settled. One that fails consumes nothing. */
  #advance(call: Call<unknown>): boolean {
    if (call.settled) return true;
    try {
      if (this.released) throw releasedError();
      // Calls that share a signal hear of it one by one.
      if (call.signal?.aborted) throw call.signal.reason;
      call.advance(this);
    } catch (error) {
      call.rewind?.(this);
      call.reject(error);
    }
    return call.settled;
  }

  #rewindFirst(): void {
    const call = this.#calls.first;
    if (call !== undefined && !call.settled) call.rewind?.(this);
  }

  #endAfterQueue(failure: ByteEngine['failure']): void {
    const { stream } = this;
    stream.state = ReadState.Readable;
    stream.closeRequested = true;
    stream.failure = failure;
  }

  #abort(call: Call<unknown>): void {
    if (call === this.#calls.first) {
      call.rewind?.(this);
      this.#stopWaiting();
    }
    call.reject(call.signal!.reason);
    if (++this.#aborts * 2 >= this.#calls.length) this.#dropSettled();
    this.wake();
  }

  /** Aborted calls would pile up, with their views, behind one that waits for long. That one is left to `wake`. */
  #dropSettled(): void {
    const calls = this.#calls;
    this.#aborts = 0;
    calls.drain((call) => {
      if (calls.length === 0 || !call.settled) calls.push(call);
    });
  }

  #stopWaiting(): void {
    const { stream } = this;
    if (stream.waiter !== this) return;
    // A standard source that was pulled counts on a `byobRequest`, though it may not have looked yet.
    if (!(stream instanceof DirectEngine)) stream.nextFill();
    stream.waiter = undefined;
  }

  #lendTarget(call: FillCall<unknown>): PullInto {
    const { stream } = this;
    const { buffer, byteOffset } = call.target;
    const fill = new PullInto(buffer as ArrayBuffer, byteOffset + call.filled, call.length - call.filled);
    fill.attached = this.#inFlight = true;
    fill.landed = () => {
      this.#inFlight = false;
      if (fill.filled > 0 && call.target.length < call.length) {
        this.breakOff(viewLost());
      } else if (this.released || stream.queue.size > 0) {
        // The call was rewound meanwhile, so these bytes are no longer its next.
        stream.queue.pushCopy(buffer, fill.offset, fill.filled);
      } else {
        call.filled += fill.filled;
        stream.position += fill.filled;
      }
      // The stream wakes only the reader that waits.
      if (stream.waiter !== this) this.wake();
    };
    return fill;
  }
}
