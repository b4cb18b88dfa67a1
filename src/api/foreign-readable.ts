// Reads a stream of another implementation, such as the runtime's own, through the standard's public methods.
import { noop } from '../base/intrinsics.js';
import type { ReadRequest } from '../engine/roles.js';
import { ValueEngine } from '../engine/values.js';
import type { NativeWritable } from './foreign-writable.js';

/** A readable stream of the runtime, as lib.dom and @types/node both describe it, or of any other implementation. */
export interface NativeReadable<R = any> {
  readonly locked: boolean;
  cancel(reason?: any): Promise<void>;
  getReader(): unknown;
  tee(): unknown;
  pipeTo(destination: NativeWritable<R> & any): Promise<void>;
}

/** A default reader or a BYOB reader. */
interface Reader {
  readonly closed: Promise<unknown>;
  read(view?: any): Promise<{ done: boolean; value?: unknown }>;
  cancel(reason: unknown): Promise<void>;
  releaseLock(): void;
}

/** All that is needed of a stream to read it. */
export interface ReaderProvider {
  getReader(options?: { mode: 'byob' }): Reader;
}

/**
 * Whether an unlocked stream has been read from or cancelled. Ours can tell, and those of Node and Bun. Those of Deno and
 * browsers show it only by being refused as a body. Anything else counts as unused.
 */
export function isDisturbed(stream: any): boolean {
  const disturbed: boolean | undefined = stream?.[Symbol.for('nodejs.stream.disturbed')];
  // The globals come last, because Node loads each at its first use, and all of `fetch` with `Response`.
  if (disturbed !== undefined || !stream?.getReader) return !!disturbed;
  const Native = globalThis.ReadableStream;
  if (!Native || !(stream instanceof Native) || !globalThis.Response) return false;
  try {
    return !new Response(stream);
  } catch {
    return true;
  }
}

/**
 * Passes the result of each read to `target`. While it holds the lock, it also passes on the stream's end or error when
 * nobody reads, but never ahead of a chunk that is on its way. After the end, an error or a cancel it passes on nothing.
 */
export class ForeignReader {
  readonly #stream: ReaderProvider;
  readonly #target: ReadRequest<any>;
  readonly #onClosed: () => void;
  #reader: Reader | undefined = undefined;
  #isByob = false;
  #lastRead: Promise<void> | undefined = undefined;
  #isDone = false;

  /**
   * @param onClosed Is called when the stream closes, without waiting for the read in flight. If that is a BYOB read
   *   and the source does not call `respond(0)` after `close()`, it never finishes.
   */
  constructor(stream: ReaderProvider, target: ReadRequest<any>, onClosed = noop) {
    this.#stream = stream;
    this.#target = target;
    this.#onClosed = onClosed;
  }

  /** Takes the lock with a reader of the given kind. A read that waits on a reader of the other kind is dropped. */
  lock(isByob = false): Reader {
    if (isByob !== this.#isByob) this.unlock();
    this.#isByob = isByob;
    return (this.#reader ??= this.#watch(this.#stream.getReader(isByob ? { mode: 'byob' } : undefined)));
  }

  unlock(): void {
    this.#reader?.releaseLock();
    this.#reader = undefined;
  }

  /** Reads one chunk, into `view` if there is one. The promise fulfils when the target has been told the result. */
  read(view?: ArrayBufferView): Promise<void> {
    const reader = this.lock(view !== undefined);
    return (this.#lastRead = reader.read(view).then(
      ({ done, value }) => {
        if (done) this.#end(reader, 'close', value);
        else if (!this.#isDone) this.#target.chunk(value);
      },
      (reason) => this.#end(reader, 'error', reason),
    ));
  }

  cancel(reason: unknown): Promise<void> {
    this.#isDone = true;
    return this.lock(this.#isByob).cancel(reason);
  }

  #watch(reader: Reader): Reader {
    const endAfterReads = async (outcome: 'close' | 'error', reason?: unknown): Promise<void> => {
      for (let read; read !== this.#lastRead;) await (read = this.#lastRead);
      this.#end(reader, outcome, reason);
    };
    const onClosed = (): Promise<void> => {
      if (!this.#isDone) this.#onClosed();
      return endAfterReads('close');
    };
    reader.closed.then(onClosed, (reason) => endAfterReads('error', reason)).catch(noop);
    return reader;
  }

  /** A reader that has been released rejects its promises, which says nothing about the stream. */
  #end(reader: Reader, outcome: 'close' | 'error', value: unknown): void {
    if (this.#isDone || reader !== this.#reader) return;
    this.#isDone = true;
    this.#target[outcome](value);
  }
}

/** An engine with the chunks of another implementation's stream, which it locks at once and unlocks when it is unlocked. */
export class ForeignReadableEngine<R> extends ValueEngine<R> {
  readonly #reader: ForeignReader;

  constructor(stream: ReaderProvider) {
    super(0);
    const reader = (this.#reader = new ForeignReader(stream, {
      chunk: (chunk) => {
        this.enqueue(chunk);
        this.pulled();
      },
      close: () => this.close(),
      error: (reason) => this.error(reason),
    }));
    if (isDisturbed(stream)) this.disturb();
    reader.lock();
    this.attach({ pull: () => void reader.read(), cancel: (reason) => reader.cancel(reason) });
    this.pulled();
  }

  override unlock(): void {
    super.unlock();
    this.#reader.unlock();
  }
}
