// Built-ins as they were when the package loaded. Code that patches them later must not change how streams behave.

export const { apply } = Reflect;
export const IntrinsicPromise = Promise;
const { call } = Function.prototype;
const promiseThen = Promise.prototype.then;

export function noop(): void {}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}

export const resolved = Promise.resolve.bind(Promise) as <T = undefined>(value?: T) => Promise<T>;
export const rejected: (reason: unknown) => Promise<never> = Promise.reject.bind(Promise);

/** Costs less than Node's `queueMicrotask`, which also cannot be had everywhere. */
export const nextMicrotask: (callback: () => void) => void = promiseThen.bind(resolved());

export function then<T, U = T>(
  promise: Promise<T>,
  onFulfilled?: (value: T) => U,
  onRejected?: (reason: unknown) => U,
): Promise<U> {
  return apply(promiseThen, promise, [onFulfilled, onRejected]) as Promise<U>;
}

/** Keeps a rejection that nobody looks at from being reported. */
export function markHandled(promise: Promise<unknown>): void {
  then(promise, undefined, noop);
}

/** The getter of a built-in property, to be used with `apply`. It throws for an object of another class. */
export function getterOf<T>(prototype: object, key: PropertyKey): () => T {
  return Object.getOwnPropertyDescriptor(prototype, key)?.get as () => T;
}

/** The same getter as a function of its object, for hot paths: on Bun, this is faster than `apply`. */
export function slotReader<T>(prototype: object, key: PropertyKey): (value: unknown) => T {
  return call.bind(getterOf(prototype, key));
}

/**
 * For an internal class with a field that is named like a member of one of the standard's dictionaries. Fields are
 * assigned, which is faster than defining them, and so would meet an accessor of that name on Object.prototype.
 */
export function isolate(type: { prototype: object }): void {
  Object.setPrototypeOf(type.prototype, null);
}
