type Host = { process?: { getBuiltinModule?(id: string): unknown } };

/**
 * One of Node's modules, or undefined in a runtime without them. Unlike an import, this gives bundlers nothing to
 * resolve, so the same code runs in browsers.
 */
export function nodeModule<T>(id: string): Partial<T> | undefined {
  return (globalThis as Host).process?.getBuiltinModule?.(id) as Partial<T> | undefined;
}
