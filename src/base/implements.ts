/**
 * Whether `value` implements the web interface `name`, in any realm or implementation: the runtime's own, happy-dom's,
 * React Native's, or another copy of this package.
 * @param attribute A boolean attribute of the interface. Its getter throws for an object that only has the prototype.
 */
export function implementsInterface(value: any, name: string, attribute: string): boolean {
  try {
    // workerd sets no Symbol.toStringTag at older compatibility dates.
    const isNamed = value[Symbol.toStringTag] === name || value instanceof (globalThis as any)[name];
    return isNamed && typeof value[attribute] === 'boolean';
  } catch {
    return false;
  }
}
