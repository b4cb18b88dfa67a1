import { markHandled, rejected } from '../base/intrinsics.js';
import type { WritableEngine } from '../engine/writable.js';
import { WritableBrand, writableEngineOf } from './brands.js';
import { defineNodeSymbols } from './node-symbols.js';
import type { QueuingStrategy } from './strategies.js';
import { engineForSink, type UnderlyingSink } from './underlying-sink.js';
import { defineInterface, INTERNAL } from './webidl.js';
import { WritableStreamDefaultWriter } from './writer.js';

/**
 * A destination for chunks, which one writer or pipe writes to at a time.
 * @example
 * ```ts
 * const log = new WritableStream<string>({ write: (line) => console.log(line) });
 * await ReadableStream.from(['one', 'two']).pipeTo(log);
 * ```
 */
export class WritableStream<W = any> {
  /** Keeps TypeScript from taking another implementation's stream for one of ours. It does not exist at run time. */
  declare private readonly brand: unknown;

  /** Makes a stream that hands its chunks to the sink, one at a time. By default backpressure starts at one chunk. */
  constructor(underlyingSink?: UnderlyingSink<W>, strategy?: QueuingStrategy<W>);
  constructor(sink?: unknown, strategy?: unknown) {
    new WritableBrand(this, strategy === INTERNAL ? (sink as WritableEngine) : engineForSink(sink, strategy));
  }

  /** Whether a writer or a pipe holds the stream. */
  get locked(): boolean {
    return writableEngineOf(this).locked;
  }

  /** Errors the stream, discards its queued chunks, and passes `reason` to the sink. Rejects if the stream is locked. */
  abort(reason?: any): Promise<void> {
    return whileUnlocked(this, 'abort', (stream) => stream.abort(reason));
  }

  /** Closes the stream after its queued chunks, and resolves when the sink has closed. Rejects if the stream is locked. */
  close(): Promise<void> {
    return whileUnlocked(this, 'close', (stream) => stream.close());
  }

  /**
   * Locks the stream to a writer.
   * @throws {TypeError} If the stream is locked.
   */
  getWriter(): WritableStreamDefaultWriter<W> {
    writableEngineOf(this);
    return new WritableStreamDefaultWriter<W>(this);
  }
}

function whileUnlocked(self: unknown, action: string, act: (stream: WritableEngine) => Promise<void>): Promise<void> {
  try {
    const stream = writableEngineOf(self);
    stream.assertUnlocked(action);
    return act(stream);
  } catch (error) {
    return rejected(error);
  }
}

defineInterface(WritableStream, 'WritableStream', [], (instance) => ({
  locked: instance.locked,
  state: writableEngineOf(instance).state,
}));
defineNodeSymbols(WritableStream.prototype, WritableBrand.find, {
  'stream.writable': (stream) => stream.state === 'writable',
  'webstream.controllerErrorFunction': (stream) => (reason: unknown) => markHandled(stream.abort(reason)),
});

/** Makes the public object for an engine. */
export function wrapWritable<W>(engine: WritableEngine<W>): WritableStream<W> {
  return new WritableStream<W>(engine as any, INTERNAL);
}
