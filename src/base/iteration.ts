/** The key of an async iterable's method. Hermes has no such symbol, and the code that Babel writes uses this string. */
export const ASYNC_ITERATOR: typeof Symbol.asyncIterator = Symbol.asyncIterator ?? '@@asyncIterator';

/**
 * Lets `prototype` inherit what the runtime's own async iterators do, such as `Symbol.asyncDispose`. Where Babel has
 * compiled async generators to plain functions, their prototype cannot be reached, and a stand-in is used.
 */
export function inheritFromAsyncIterator(prototype: object): void {
  const generatorPrototype = Object.getPrototypeOf(async function* () {}).prototype;
  const standIn = {
    [ASYNC_ITERATOR]() {
      return this;
    },
  };
  Object.setPrototypeOf(prototype, generatorPrototype ? Object.getPrototypeOf(generatorPrototype) : standIn);
}
