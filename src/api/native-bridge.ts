// The one place where the standard's classes meet the runtime's own streams: as the destination of a pipe.
import { afterPromise, afterThrow, toPromise } from '../base/callbacks.js';
import { cannot } from '../base/errors.js';
import { implementsInterface } from '../base/implements.js';
import { markHandled } from '../base/intrinsics.js';
import { WritableEngine, writeFailed, wrote } from '../engine/writable.js';

/** A readable stream of the runtime, as lib.dom and @types/node both describe it. */
export interface NativeReadable<R = any> {
  readonly locked: boolean;
  cancel(reason?: any): Promise<void>;
  getReader(): unknown;
  tee(): unknown;
  pipeTo(destination: NativeWritable<R> & any): Promise<void>;
}

/** A writable stream of the runtime, as lib.dom and @types/node both describe it. */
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

/** Whether `value` is a stream of the runtime or of another implementation, and not just an object with its methods. */
export function isNative(value: unknown, name: 'ReadableStream' | 'WritableStream'): boolean {
  return implementsInterface(value, name, 'locked');
}

/** An engine that writes to a native stream, which it keeps locked for as long as it is locked itself. */
export class NativeBridge<W> extends WritableEngine<W> {
  readonly #release: () => void;

  constructor(native: NativeWritable<W>) {
    super(1);
    const writer = native.getWriter();
    this.#release = () => writer.releaseLock();
    const closedError = (): Error => cannot('write', 'the stream is closing or closed');
    let aborted: Promise<void>;
    this.attach({
      write: (chunk) => {
        try {
          afterPromise(toPromise(writer.write(chunk)), this, wrote, writeFailed);
        } catch {
          // Node 20 fails an internal assertion in place of rejecting a write to a stream that has closed.
          afterThrow(closedError(), this, writeFailed);
        }
      },
      close: () => toPromise(writer.close()),
      // The write in flight may be waiting for just this.
      interrupt: (reason) => markHandled((aborted ??= toPromise(writer.abort(reason)))),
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
    this.#release();
  }
}
