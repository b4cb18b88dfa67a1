// Version 3 of `readable-stream` lacks these getters, and shows the same in its state objects.
import type { Readable, Writable } from 'node:stream';

interface States {
  _readableState?: { objectMode?: boolean; encoding?: string | null };
  _writableState?: { objectMode?: boolean };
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
