// Assertions and helpers that need nothing but the language. Hermes has no TextEncoder, and workerd no eval for a harness.

export const ascii = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
export const textOf = (bytes) => String.fromCharCode(...bytes);

/** Compares the two values as JSON. */
export function assertEqual(actual, expected) {
  const [actualJson, expectedJson] = [actual, expected].map((value) => JSON.stringify(value));
  if (actualJson !== expectedJson) throw new Error(`Expected ${expectedJson}, but got ${actualJson}`);
}

/** Resolves to what `action` throws or rejects with. */
export async function errorOf(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, but there was none');
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Runs one test, and resolves to `{ name, passed, message }`. */
export async function runTest(name, test) {
  try {
    await test();
    return { name, passed: true };
  } catch (error) {
    return { name, passed: false, message: `${error}\n${error?.stack ?? ''}` };
  }
}
