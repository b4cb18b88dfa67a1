// The link from a stream object to its engine. It lives apart from the classes because readers and writers need it too.
import { mustBe } from '../base/errors.js';
import type { ReadableEngine } from '../engine/readable.js';
import type { WritableEngine } from '../engine/writable.js';

interface Brand<E> {
  /** The engine of a genuine stream. Only its class can read the private field, so that class provides this. */
  find(value: unknown): E | undefined;
}

// Until the class has loaded there is no such stream.
export const ReadableBrand: Brand<ReadableEngine> = { find: () => undefined };
export const WritableBrand: Brand<WritableEngine> = { find: () => undefined };

export function readableEngineOf(value: unknown, what = '`this`'): ReadableEngine {
  const engine = ReadableBrand.find(value);
  if (engine === undefined) throw mustBe(what, 'a ReadableStream of this package', value);
  return engine;
}

export function writableEngineOf(value: unknown, what = '`this`'): WritableEngine {
  const engine = WritableBrand.find(value);
  if (engine === undefined) throw mustBe(what, 'a WritableStream of this package', value);
  return engine;
}
