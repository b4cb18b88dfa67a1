// Writes to a stream of another implementation, such as the runtime's own, through the standard's public methods.
import { afterPromise } from '../base/callbacks.js';
import { cannot } from '../base/errors.js';
import { markHandled, rejected, resolved } from '../base/intrinsics.js';
import { WritableEngine, writeFailed, wrote } from '../engine/writable.js';

/** A writable stream of the runtime, as lib.dom and @types/node both describe it, or of any other implementation. */
export interface NativeWritable<W = any> {
  readonly locked: boolean;
  abort(reason?: any): Promise<void>;
  getWriter(): {
    readonly closed: Promise<unknown>;
    write(chunk: W): Promise<void>;
    close(): Promise<void>;
    abort(reason?: any): Promise<void>;
    releaseLock(): void;
  };
}

function closedError(): Error {
  return cannot('write', 'the stream is closing or closed');
}

/**
 * An engine that writes to another implementation's stream, which it locks at once and unlocks when it is unlocked.
 * A write finishes when that stream's write has.
 */
export class ForeignWritableEngine<W> extends WritableEngine<W> {
  readonly #writer: ReturnType<NativeWritable<W>['getWriter']>;

  constructor(stream: NativeWritable<W>) {
    super(1);
    const writer = (this.#writer = stream.getWriter());
    let aborted: Promise<unknown>;
    this.attach({
      write: (chunk) => afterPromise(this.#write(chunk), this, wrote, writeFailed),
      close: () => resolved(writer.close()),
      // The abort is passed on at once, because the write in flight may be waiting for it.
      interrupt: (reason) => markHandled((aborted ??= resolved(writer.abort(reason)))),
      abort: () => aborted,
    });
    writer.closed.then(
      () => this.closing || this.error(closedError()),
      (reason) => this.error(reason),
    );
    this.started();
  }

  override unlock(): void {
    super.unlock();
    this.#writer.releaseLock();
  }

  #write(chunk: W): Promise<unknown> {
    try {
      return resolved(this.#writer.write(chunk));
    } catch {
      // Node 20 fails an internal assertion in place of rejecting a write to a stream that has closed.
      return rejected(closedError());
    }
  }
}
