/** The key of an async iterable's method. Hermes has no such symbol, and the code that Babel writes uses this string. */
export const ASYNC_ITERATOR: typeof Symbol.asyncIterator = Symbol.asyncIterator ?? '@@asyncIterator';
