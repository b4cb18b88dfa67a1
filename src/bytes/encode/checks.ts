// What the writing methods refuse.
import { cannot, mustBe } from '../../base/errors.js';
import { isObject } from '../../base/intrinsics.js';

export function checkInteger(value: number, min: number, max: number): void {
  if (!(Number.isInteger(value) && value >= min && value <= max)) throw badInteger(value, min, max);
}

function badInteger(value: unknown, min: number, max: number): Error {
  const Type = typeof value === 'number' ? RangeError : TypeError;
  return mustBe('The value', `a whole number from ${min} to ${max}`, value, Type);
}

export function checkBigInt(value: bigint, signed: boolean): void {
  if (typeof value !== 'bigint') throw mustBe('The value', 'a bigint', value);
  if (value === (signed ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value))) return;
  throw mustBe(
    'The value',
    signed ? 'from -(2n ** 63n) to 2n ** 63n - 1n' : 'from 0n to 2n ** 64n - 1n',
    value,
    RangeError,
  );
}

export function checkNumber(value: number): void {
  if (typeof value !== 'number') throw mustBe('The value', 'a number', value);
}

/** A function of the caller's that has to be synchronous: what it is called, and what fails if it is not. */
export interface CallbackRole {
  readonly name: 'body' | 'patch';
  readonly action: string;
}

/** An async function is not even started, since its writes after an `await` would land elsewhere. */
export function checkCallback(callback: unknown, role: CallbackRole): void {
  if (typeof callback !== 'function') throw mustBe(`The ${role.name}`, 'a function', callback);
  if ((callback as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction')
    throw notSynchronous(role);
}

/** Refuses a callback that has returned a promise. Most return the `output` that they wrote to, which is quick to rule out. */
export function checkResult(result: unknown, output: object, role: CallbackRole): void {
  if (result !== output && isObject(result) && 'then' in result) throw notSynchronous(role);
}

function notSynchronous({ name, action }: CallbackRole): Error {
  return cannot(action, `its ${name} must be synchronous. Await what it needs beforehand`);
}
