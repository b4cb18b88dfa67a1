// The link from a stream object to its engine. It lives apart from the classes because readers and writers need it too.
import { mustBe } from '../base/errors.js';
import { isObject } from '../base/intrinsics.js';
import type { ReadableEngine } from '../engine/readable.js';
import type { WritableEngine } from '../engine/writable.js';

/** Returns its argument as `this`, so that a subclass adds its private field to that object. */
class Existing {
  constructor(target: object) {
    return target;
  }
}

export class ReadableBrand extends Existing {
  readonly #engine: ReadableEngine;

  constructor(stream: object, engine: ReadableEngine) {
    super(stream);
    this.#engine = engine;
  }

  static find(value: unknown): ReadableEngine | undefined {
    return isObject(value) && #engine in value ? value.#engine : undefined;
  }
}

export class WritableBrand extends Existing {
  readonly #engine: WritableEngine;

  constructor(stream: object, engine: WritableEngine) {
    super(stream);
    this.#engine = engine;
  }

  static find(value: unknown): WritableEngine | undefined {
    return isObject(value) && #engine in value ? value.#engine : undefined;
  }
}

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
