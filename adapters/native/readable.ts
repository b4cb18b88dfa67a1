import type {
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamDefaultController,
  ReadableStreamDefaultReader,
} from '../../src/index.js';

// This file uses only what the standard defines, so our types stand for any implementation on either side.
export type ReadableClass = typeof ReadableStream;
type Reader = ReadableStreamDefaultReader | ReadableStreamBYOBReader;
type Controller = ReadableStreamDefaultController | ReadableByteStreamController;

/** Whether an unlocked stream is a byte stream. The standard offers no way to tell but to try. */
export function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

export function hasByteStreams(Readable: ReadableClass): boolean {
  try {
    return isByteStream(new Readable({ type: 'bytes' }));
  } catch {
    return false;
  }
}

/** An underlying source that answers each read with one read of another stream, which it locks for good. */
class Relay {
  readonly #source: ReadableStream;
  #reader: Reader;
  #isByob = false;
  #controller!: Controller;
  #lastRead: Promise<void> | undefined;
  #isDone = false;

  constructor(source: ReadableStream) {
    this.#source = source;
    this.#reader = source.getReader();
  }

  start(controller: Controller): void {
    this.#controller = controller;
    this.#watch(this.#reader);
  }

  pull(): Promise<void> {
    // Only a byte stream's controller has requests. The consumer's buffer itself travels to the source and back.
    const view = (this.#controller as ReadableByteStreamController).byobRequest?.view;
    this.#useReader(!!view);
    const read = view
      ? (this.#reader as ReadableStreamBYOBReader).read(view)
      : (this.#reader as ReadableStreamDefaultReader).read();
    return (this.#lastRead = read.then(({ done, value }) => {
      if (this.#isDone) return;
      if (done) this.#close(value);
      else if (view) (this.#controller as ReadableByteStreamController).byobRequest!.respondWithNewView(value);
      else this.#controller.enqueue(value);
    }));
  }

  cancel(reason: unknown): Promise<void> {
    this.#isDone = true;
    return this.#reader.cancel(reason);
  }

  #useReader(isByob: boolean): void {
    if (isByob === this.#isByob) return;
    this.#isByob = isByob;
    this.#reader.releaseLock();
    this.#reader = isByob ? this.#source.getReader({ mode: 'byob' }) : this.#source.getReader();
    this.#watch(this.#reader);
  }

  /** Passes on the source's end or error even while nobody reads, but never ahead of a chunk that is on its way. */
  #watch(reader: Reader): void {
    const afterLastRead = async (act: () => void): Promise<void> => {
      let read;
      while (read !== this.#lastRead) await (read = this.#lastRead);
      if (reader === this.#reader && !this.#isDone) act();
    };
    reader.closed
      .then(
        () => afterLastRead(() => this.#close()),
        (error) => afterLastRead(() => this.#controller.error(error)),
      )
      .catch((error) => this.#controller.error(error));
  }

  /** @param emptyView What a BYOB read that found the end gave back. */
  #close(emptyView?: ArrayBufferView): void {
    this.#isDone = true;
    this.#controller.close();
    const request = (this.#controller as ReadableByteStreamController).byobRequest;
    if (request && emptyView) request.respondWithNewView(emptyView);
    else request?.respond(0);
  }
}

/** A `Readable` stream with the chunks of `source`: a byte stream, if `source` is one and `Readable` has them. */
export function relayReadable(Readable: ReadableClass, source: ReadableStream): ReadableStream {
  const type = isByteStream(source) && hasByteStreams(Readable) ? 'bytes' : undefined;
  // With no queue here, backpressure is the source's own.
  return new Readable(Object.assign(new Relay(source), { type }) as any, { highWaterMark: 0 });
}
