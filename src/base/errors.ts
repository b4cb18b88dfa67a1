/** Names a value in an error message without calling its getters or methods. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return value.length > 32 ? 'a string' : `the string "${value}"`;
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `the bigint ${value}n`;
  return typeof value === 'object' && value !== null ? describeObject(value) : String(value);
}

function describeObject(value: object): string {
  const ownValue = (owner: object, key: string): any => Object.getOwnPropertyDescriptor(owner, key)?.value;
  try {
    const name: unknown = ownValue(ownValue(Object.getPrototypeOf(value), 'constructor'), 'name');
    if (typeof name === 'string' && name !== '' && name !== 'Object') return `an instance of ${name}`;
  } catch {
    // The object has no prototype or no constructor.
  }
  return 'an object';
}

/** The error for an action that a value or the stream's state forbids. */
export function cannot(action: string, cause: string, Type: ErrorConstructor = TypeError): Error {
  return new Type(`Cannot ${action}: ${cause}.`);
}

/** The error for a value that is not what `what` has to be. */
export function mustBe(what: string, expected: string, value: unknown, Type: ErrorConstructor = TypeError): Error {
  return new Type(`${what} must be ${expected}, but is ${describe(value)}.`);
}

/** Gives an error a `code`, by which programs tell it from others. */
export function withCode(code: string, error: Error): Error {
  return Object.assign(error, { code });
}

/** The error for bytes that are lost because a decoder's view has taken their buffer along. */
export function bufferTransferred(): Error {
  return cannot('read on', 'the buffer of a borrowed view was transferred, with unread bytes in it');
}
