// The state of a Node stream. Where Node has no getter, or a library lacks Node's, this reads the stream's internals.
import type { Readable, Writable } from 'node:stream';
import { isObject } from '../base/intrinsics.js';

export type NodeStream = Readable | Writable;
export type Side = 'readable' | 'writable';

/** Is given the error of a side that has failed, and nothing for a clean end. */
export type EndListener = (failure: Error | undefined) => void;

interface SideState {
  objectMode?: boolean;
  emitClose?: boolean;
  /** streamx: the side has come to its end. */
  ended?: boolean;
  /** streamx: what the stream was destroyed with. */
  error?: (Error & { code?: string }) | null;
}

/** What the streams of Node, readable-stream, streamx and minipass have besides Node's public members. */
interface Internals {
  _readableState?: SideState & {
    encoding?: string | null;
    endEmitted?: boolean;
    dataEmitted?: boolean;
    length?: number;
    /** streamx: the size of the buffer. */
    buffered?: number;
  };
  _writableState?: SideState & { writable?: boolean; ending?: boolean; finished?: boolean; writecb?: unknown };
  /** streamx: true from the call of `destroy` on, whereas `destroyed` waits for `'close'`. */
  destroying?: boolean;
  // These three are minipass's.
  objectMode?: boolean;
  encoding?: string | null;
  bufferLength?: number;
}

const internals = (stream: NodeStream): Internals => stream as Internals;

export function hasMethods(value: unknown, names: string[]): boolean {
  return isObject(value) && names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

/** Node streams are known by their methods, because HTTP messages and the streams of libraries are of other classes. */
export function isNodeReadable(value: unknown): value is Readable {
  // Streams that predate `read`, such as form-data's, can only be paused and resumed.
  return (
    hasMethods(value, ['pipe', 'on', 'destroy']) &&
    (hasMethods(value, ['read']) || hasMethods(value, ['pause', 'resume']))
  );
}

/**
 * Whether the stream only resembles Node's, as those of streamx, minipass and readable-stream 2 do. Such a stream can be
 * relied on for the methods and events that `pipe` uses, and for little else.
 */
export function isLookAlike(stream: NodeStream): boolean {
  const { readableEnded, writableFinished } = stream as Readable & Writable;
  return (readableEnded ?? writableFinished ?? emitsClose(stream)) === undefined;
}

/** The stream's option `emitClose`. */
export function emitsClose(stream: NodeStream): boolean | undefined {
  return (internals(stream)._writableState ?? internals(stream)._readableState)?.emitClose;
}

export function readsObjects(readable: Readable): boolean {
  return readable.readableObjectMode ?? (internals(readable)._readableState ?? internals(readable)).objectMode === true;
}

export function readsStrings(readable: Readable): boolean {
  const encoding = readable.readableEncoding;
  if (encoding !== undefined) return Boolean(encoding);
  return Boolean((internals(readable)._readableState ?? internals(readable)).encoding);
}

export function writesObjects(writable: Writable): boolean {
  return writable.writableObjectMode ?? (internals(writable)._writableState ?? internals(writable)).objectMode === true;
}

/** How much `read` can return without a wait. */
export function bufferedLength(readable: Readable): number {
  const { readableLength } = readable;
  if (readableLength !== undefined) return readableLength;
  const { _readableState: state, bufferLength, destroying } = internals(readable);
  return destroying ? 0 : (state?.length ?? state?.buffered ?? bufferLength ?? 0);
}

/** Makes the Readable count as one that has been read from, which `fetch` and `Response` refuse as a body. */
export function markAsRead(readable: Readable): void {
  const state = internals(readable)._readableState;
  if (state?.dataEmitted === false) state.dataEmitted = true;
}

/** Whether `end` has been called. */
export function wasEnded(writable: Writable): boolean {
  return writable.writableEnded ?? internals(writable)._writableState?.ending ?? writable.writable === false;
}

/** Whether this is a Duplex that was made with `writable: false`. */
export function lacksWritableSide(writable: Writable): boolean {
  return internals(writable)._writableState?.writable === false && writable.writableFinished;
}

/** Whether the Writable will call `callback` when its write in flight has finished. */
export function holdsCallback(writable: Writable, callback: unknown): boolean {
  return internals(writable)._writableState?.writecb === callback;
}

/** Whether that side has come to its end. Undefined for a stream that does not tell. */
export function isComplete(stream: NodeStream, side: Side): boolean | undefined {
  const { _readableState: reading, _writableState: writing } = internals(stream);
  return side === 'readable'
    ? ((stream as Readable).readableEnded ?? reading?.endEmitted ?? reading?.ended)
    : ((stream as Writable).writableFinished ?? writing?.finished ?? writing?.ended);
}

/** Whether `destroy` has been called. A stream of streamx that has closed by itself does not count. */
export function wasDestroyed(stream: NodeStream): boolean {
  const { destroying, _readableState, _writableState } = internals(stream);
  return destroying === undefined ? stream.destroyed : Boolean((_readableState ?? _writableState)?.error);
}

/** The error that a look-alike was destroyed with, if it remembers one. */
export function destroyErrorOf(stream: NodeStream): Error | undefined {
  const error = (internals(stream)._readableState ?? internals(stream)._writableState)?.error;
  // streamx stores an error with this code when it is given none.
  return error && error.code !== 'STREAM_DESTROYED' ? error : undefined;
}

/** With a high-water mark of 0, older versions of Node forget a read that came during `_construct`. This repeats it. */
export function readAfterConstruct(readable: Readable, onConstructed?: () => void): void {
  if (readable.readableHighWaterMark !== 0) return;
  const event = readable.eventNames().find((name) => String(name) === 'Symbol(kConstruct)');
  if (event === undefined) return;
  readable.once(event, () => {
    if (readable.listenerCount('readable') > 0) readable.read(0);
    onConstructed?.();
  });
}
