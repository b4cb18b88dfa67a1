// Engines for streams and iterables that are not this package's.
import { ReadableBrand } from '../api/brands.js';
import type { NativeReadable } from '../api/native-bridge.js';
import { cannot } from '../base/errors.js';
import { isObject } from '../base/intrinsics.js';
import type { ReadableEngine } from '../engine/readable.js';
import { ValueEngine } from '../engine/values.js';

/**
 * The engine of a stream of this package, or one that reads another implementation's stream on demand, which it locks.
 * Undefined for anything else.
 */
export function anyReadableEngine(stream: unknown, action: string): ReadableEngine | undefined {
  const own = ReadableBrand.find(stream);
  own?.assertUnlocked(action);
  if (own !== undefined || !isObject(stream) || typeof (stream as NativeReadable).getReader !== 'function') return own;
  if ((stream as NativeReadable).locked) throw cannot(action, 'the readable stream is locked to a reader or a pipe');

  const reader = (stream as ReadableStream).getReader();
  const engine = new ValueEngine(0);
  const onResult = ({ done, value }: ReadableStreamReadResult<unknown>): void => {
    if (done) engine.close();
    else engine.enqueue(value);
    engine.pulled();
  };
  const onError = (reason: unknown): void => engine.error(reason);
  let reading: Promise<void> | undefined;
  engine.attach({
    pull: () => void (reading = reader.read().then(onResult, onError)),
    cancel: (reason) => Promise.resolve(reader.cancel(reason)),
  });
  // The stream can fail while nobody reads. A chunk that was read before comes first.
  reader.closed.catch((reason) => Promise.resolve(reading).then(() => onError(reason)));
  engine.pulled();
  return engine;
}
