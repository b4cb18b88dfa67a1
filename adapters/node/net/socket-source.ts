import type { Buffer } from 'node:buffer';
import type { OnReadOpts, Socket } from 'node:net';
import { BLOCK_SIZE, cannot, createByteProducer, type DirectSource } from '../../../src/internal.js';
import { prematureClose } from '../shared/errors.js';
import { addOnread, hiddenReset, type Pausable } from './socket-internals.js';

/**
 * The memory that every socket reads into. Node holds a raw pointer to it, so it is never transferred or shown, and
 * its bytes are copied out before the next read.
 */
let slab: Uint8Array | undefined;

/** Node's `onread` option, for bytes that are valid only until `receive` returns. */
export function onreadFor(receive: (bytes: Uint8Array) => void): OnReadOpts & { buffer: Uint8Array } {
  const buffer = (slab ??= new Uint8Array(BLOCK_SIZE));
  return {
    buffer,
    callback(count) {
      receive(count === BLOCK_SIZE ? buffer : buffer.subarray(0, count));
      return true;
    },
  };
}

/** Asked at a socket's `'end'`. Returns the error that the end stands for, unless it is a clean one. */
export type EndCheck = (socket: Socket, source: SocketSource) => Error | undefined;

export interface SourceOptions {
  checkEnd?: EndCheck;
  /** What to pause, if not the socket. */
  valve?: Pausable;
}

export const enum Intake {
  /** Pauses the socket while bytes are queued. */
  Paced,
  /** Takes all that comes: a write has failed, and its error waits for the bytes before it. */
  Draining,
  /** Drops what nobody waits for: the connection is closing. */
  Closing,
}

/** Reads a socket into a byte stream, by `onread` or by `'data'`, whichever way the socket delivers. */
export abstract class SocketSource<S extends Socket = Socket> implements DirectSource {
  readonly stream = createByteProducer();
  /** How many bytes have come. */
  received = 0;
  /** How many had been written when the first ones came. -1 once more have come. */
  #writtenAtFirst = 0;
  /** Whether some were dropped. */
  #dropped = false;
  #intake = Intake.Paced;
  #paused = false;
  readonly #checkEnd: EndCheck;
  readonly #valve: Pausable;

  constructor(
    protected readonly socket: S,
    { checkEnd = hiddenReset, valve = socket }: SourceOptions,
  ) {
    this.#checkEnd = checkEnd;
    this.#valve = valve;
    this.stream.attach(this);
    this.stream.pulled();
    this.#takeBuffered();
    addOnread(socket, onreadFor(this.receive));
    socket.on('data', this.receive);
    socket.on('end', () => this.#end());
    if (!this.#paused || valve !== socket) socket.resume();
  }

  abstract cancel(reason: unknown): Promise<void>;

  /** Whether more has happened than one piece from the peer, such as a TLS record, with no reply to it. */
  get conversed(): boolean {
    return this.received > 0 && this.#writtenAtFirst !== this.socket.bytesWritten;
  }

  readonly receive = (bytes: Uint8Array | string): void => {
    const { stream } = this;
    if (typeof bytes === 'string')
      return void this.socket.destroy(cannot('read bytes', 'the socket was given an encoding'));
    this.#writtenAtFirst = this.received === 0 ? this.socket.bytesWritten : -1;
    this.received += bytes.length;
    if (this.#intake === Intake.Closing && (this.#dropped || !stream.wantsMore)) this.#dropped = true;
    else stream.copyIn(bytes);
    // Also if it was paused before: Node restarts reading on its own, and TLS finishes what it has decrypted.
    if (this.#intake === Intake.Paced && stream.buffered > 0 && !stream.wantsMore) {
      this.#paused = true;
      this.#valve.pause();
    }
  };

  pull(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#valve.resume();
  }

  /** Resumes with no read waiting, because a paused socket would not hear of an end or a reset. */
  drained(): void {
    this.pull();
  }

  /** From now on the socket is not paused. */
  open(intake: Intake): void {
    if (this.#intake !== Intake.Draining) this.#intake = intake;
    this.pull();
  }

  /** Fails the stream after the bytes that have come, unless it has ended. */
  protected fail(error: unknown): void {
    this.socket.removeListener('data', this.receive);
    this.#takeBuffered();
    this.stream.error(error);
  }

  #takeBuffered(): void {
    const socket = this.socket;
    for (let chunk; socket.readableLength > 0 && (chunk = socket.read() as Buffer | null) !== null;)
      this.receive(chunk);
  }

  #end(): void {
    // After a failed write the kernel reports an end, whatever became of the peer.
    if (this.#intake === Intake.Draining) return;
    const failure = this.#checkEnd(this.socket, this);
    if (failure !== undefined) this.socket.destroy(failure);
    else if (this.#dropped) this.fail(prematureClose('the connection was closed on this side'));
    else this.stream.end();
  }
}
