// The state of a Node stream. Version 3 of `readable-stream` lacks the getters, so its state objects stand in.
import type { Readable, Writable } from 'node:stream';

interface States {
  _readableState?: { objectMode?: boolean; encoding?: string | null; endEmitted?: boolean; emitClose?: boolean };
  _writableState?: { objectMode?: boolean; ending?: boolean; finished?: boolean; emitClose?: boolean };
}

export function readsObjects(readable: Readable): boolean {
  return readable.readableObjectMode ?? (readable as States)._readableState?.objectMode === true;
}

export function readsStrings(readable: Readable): boolean {
  const encoding = readable.readableEncoding;
  return Boolean(encoding === undefined ? (readable as States)._readableState?.encoding : encoding);
}

export function writesObjects(writable: Writable): boolean {
  return writable.writableObjectMode ?? (writable as States)._writableState?.objectMode === true;
}

/** Whether `end` has been called. */
export function wasEnded(writable: Writable): boolean {
  return writable.writableEnded ?? (writable as States)._writableState?.ending === true;
}

/** Whether that side has come to its end. Undefined for a stream that does not tell. */
export function isComplete(stream: Readable | Writable, side: 'readable' | 'writable'): boolean | undefined {
  return side === 'readable'
    ? ((stream as Readable).readableEnded ?? (stream as States)._readableState?.endEmitted)
    : ((stream as Writable).writableFinished ?? (stream as States)._writableState?.finished);
}

/** Whether the stream was made with `emitClose: false`, which no getter shows. */
export function hidesClose(stream: Readable | Writable): boolean {
  return ((stream as States)._writableState ?? (stream as States)._readableState)?.emitClose === false;
}

/** With a mark of 0, older versions of Node forget a read that came during `_construct`. This repeats it. */
export function readAfterConstruct(readable: Readable, onConstructed?: () => void): void {
  if (readable.readableHighWaterMark !== 0) return;
  const event = readable.eventNames().find((name) => String(name) === 'Symbol(kConstruct)');
  if (event === undefined) return;
  readable.once(event, () => {
    if (readable.listenerCount('readable') > 0) readable.read(0);
    onConstructed?.();
  });
}
