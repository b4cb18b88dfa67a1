// Web IDL's conversions, and the shape that it gives to classes.
import type { Callback } from '../base/callbacks.js';
import { toDictionary } from '../base/dictionary.js';
import { cannot, mustBe } from '../base/errors.js';
import { getterOf } from '../base/intrinsics.js';

/** Only this package can pass this to a constructor, which then wraps an existing engine. */
export const INTERNAL: any = {};

/** Refuses `new` on a class for which the standard has no constructor. */
export function assertInternal(token: unknown, name: string): void {
  if (token !== INTERNAL) throw cannot(`construct a ${name}`, 'only a stream makes one');
}

/** The error for a method that was called on an object of another class. */
export function wrongThis(name: string, value: unknown): Error {
  return mustBe('`this`', `a ${name}`, value);
}

/** Converts an optional argument of type `object`. Unlike a dictionary, it may not be null. */
export function toOptionalObject(value: unknown, what: string): Record<string, any> {
  if (value === null) throw mustBe(what, 'an object', value);
  return toDictionary(value, what);
}

/** Checks that an optional callback is a function. */
export function toCallback(value: unknown, what: string): Callback | undefined {
  if (value !== undefined && typeof value !== 'function') throw mustBe(what, 'a function', value);
  return value as Callback | undefined;
}

/** Converts an optional enumeration whose one value is `only`, and returns whether it was given. */
export function hasEnum(value: unknown, only: string, what: string): boolean {
  if (value === undefined) return false;
  if (`${value}` !== only) throw mustBe(what, `"${only}" or undefined`, value);
  return true;
}

/** Converts to `[EnforceRange] unsigned long long`. */
export function toCount(value: unknown, what: string): number {
  const number = +(value as number);
  if (!(number > -1 && number <= 2 ** 53 - 1)) throw mustBe(what, 'a number from 0 to 2^53 - 1', number);
  return number < 1 ? 0 : number - (number % 1);
}

/** Defines a property that is not enumerable. */
export function define(target: object, key: PropertyKey, value: unknown, writable = false): void {
  Object.defineProperty(target, key, { value, writable, configurable: true });
}

/** Makes the members of `target` enumerable, and sets the `length` of its methods: 0, unless named in `unary`. */
export function defineMembers(target: object, names: string[], unary: string[]): void {
  for (const name of names) {
    const { value } = Object.getOwnPropertyDescriptor(target, name)!;
    Object.defineProperty(target, name, { enumerable: true });
    if (value !== undefined) define(value, 'length', unary.includes(name) ? 1 : 0);
  }
}

type Inspect = (value: unknown, options: unknown) => string;

/**
 * Gives a class the shape of an interface. Names and lengths are set here because minifiers change both.
 * @param unary The members with one required argument, `constructor` included.
 * @param show What `console.log` shows in Node, Deno and Bun. By default, the attributes.
 */
export function defineInterface<T extends object>(
  type: { prototype: T },
  name: string,
  unary: string[] = [],
  show?: (instance: T) => object,
): void {
  const prototype = type.prototype;
  const members = Object.getOwnPropertyNames(prototype).filter((member) => member !== 'constructor');
  const attributes = members.filter((member) => getterOf(prototype, member) !== undefined) as (keyof T)[];
  define(type, 'name', name);
  define(type, 'length', unary.includes('constructor') ? 1 : 0);
  define(prototype, Symbol.toStringTag, name);
  defineMembers(prototype, members, unary);

  function inspect(this: T, depth: number, options: object, format?: Inspect): unknown {
    try {
      const shown = show?.(this) ?? Object.fromEntries(attributes.map((key) => [key, this[key]]));
      return depth < 0 ? `[${name}]` : `${name} ${format!(shown, { ...options, depth: depth ?? null })}`;
    } catch {
      // The object only inherits from the class, so it has no state to show.
      return `${name} {}`;
    }
  }
  define(prototype, Symbol.for('nodejs.util.inspect.custom'), inspect, true);
}
