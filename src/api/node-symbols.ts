// Node's utilities, such as `finished` and `addAbortSignal`, and its `fetch`, ask a web stream for these registered symbols.
import { LazyPromise } from '../base/deferred.js';
import type { ReadableEngine } from '../engine/readable.js';
import type { WritableEngine } from '../engine/writable.js';

type Engine = ReadableEngine | WritableEngine;

const closedPromises = new WeakMap<Engine, LazyPromise>();

/** Returns an object whose `promise` settles when the stream closes or errors, whoever holds its lock. */
function closedPromiseOf(engine: Engine): LazyPromise {
  let closed = closedPromises.get(engine);
  if (closed === undefined) {
    closedPromises.set(engine, (closed = new LazyPromise()));
    engine.observe(closed);
  }
  return closed;
}

/**
 * Adds the symbols to a stream class. Each is a getter on the prototype, so a stream pays nothing until it is asked.
 * @param engineOf Returns undefined for the prototype itself, which tools such as Jest's matchers also inspect.
 * @param ownGetters The symbols that only this kind of stream has, by their names after `nodejs.`.
 */
export function defineNodeSymbols<E extends Engine>(
  prototype: object,
  engineOf: (stream: unknown) => E | undefined,
  ownGetters: Record<string, (engine: E) => unknown>,
): void {
  const getters: typeof ownGetters = {
    ...ownGetters,
    'stream.errored': (engine) => engine.state === 'errored',
    'webstream.isClosedPromise': closedPromiseOf,
  };
  for (const [name, getter] of Object.entries(getters)) {
    Object.defineProperty(prototype, Symbol.for(`nodejs.${name}`), {
      configurable: true,
      get() {
        const engine = engineOf(this);
        return engine && getter(engine);
      },
    });
  }
}
