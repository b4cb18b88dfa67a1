// Built-ins as they were when the package loaded. Code that patches them later must not change how streams behave.

export const { apply } = Reflect;
export const IntrinsicPromise = Promise;
const { resolve, reject } = Promise;
const promiseThen = Promise.prototype.then;

export function noop(): void {}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}

export function resolved<T = undefined>(value?: T): Promise<T> {
  return apply(resolve, IntrinsicPromise, [value]) as Promise<T>;
}

export function rejected(reason: unknown): Promise<never> {
  return apply(reject, IntrinsicPromise, [reason]) as Promise<never>;
}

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
