// Links each stream object to its engine by a private field, which user code can neither see nor forge.
import { mustBe } from '../base/errors.js';
import { isObject } from '../base/intrinsics.js';
import type { ReadableEngine } from '../engine/readable.js';
import type { WritableEngine } from '../engine/writable.js';

/**
 * The constructor returns the object that it is given, so a subclass adds its private fields to that object. The stream
 * classes could share a field of their own only through a static block, which React Native's Babel preset refuses.
 */
class Brand {
  constructor(stream: object) {
    return stream;
  }
}

/** `new ReadableBrand(stream, engine)` marks `stream` as a ReadableStream of this package. */
export class ReadableBrand extends Brand {
  readonly #engine: ReadableEngine;

  constructor(stream: object, engine: ReadableEngine) {
    super(stream);
    this.#engine = engine;
  }

  /** Returns the engine of a marked stream, and undefined for any other value. */
  static find(value: unknown): ReadableEngine | undefined {
    return isObject(value) && #engine in value ? value.#engine : undefined;
  }
}

/** `new WritableBrand(stream, engine)` marks `stream` as a WritableStream of this package. */
export class WritableBrand extends Brand {
  readonly #engine: WritableEngine;

  constructor(stream: object, engine: WritableEngine) {
    super(stream);
    this.#engine = engine;
  }

  /** Returns the engine of a marked stream, and undefined for any other value. */
  static find(value: unknown): WritableEngine | undefined {
    return isObject(value) && #engine in value ? value.#engine : undefined;
  }
}

/** Returns the engine of one of our readable streams, and throws for any other value. */
export function readableEngineOf(value: unknown, what = '`this`'): ReadableEngine {
  const engine = ReadableBrand.find(value);
  if (engine === undefined) throw mustBe(what, 'a ReadableStream of this package', value);
  return engine;
}

/** Returns the engine of one of our writable streams, and throws for any other value. */
export function writableEngineOf(value: unknown, what = '`this`'): WritableEngine {
  const engine = WritableBrand.find(value);
  if (engine === undefined) throw mustBe(what, 'a WritableStream of this package', value);
  return engine;
}
