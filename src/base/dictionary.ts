import { mustBe } from './errors.js';
import { isObject } from './intrinsics.js';

const EMPTY: Record<string, any> = Object.setPrototypeOf({}, null);

/** Converts to a dictionary, which may be left out. Web IDL has the caller read each member once, in alphabetical order. */
export function toDictionary(value: unknown, what: string): Record<string, any> {
  if (value === undefined || value === null) return EMPTY;
  if (!isObject(value)) throw mustBe(what, 'an object', value);
  return value;
}
