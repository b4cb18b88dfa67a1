/** Adds or replaces a property as Web IDL defines an interface object or a symbol-named method. */
export function defineHidden(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, enumerable: false, configurable: true });
}

/** Puts `wrap` in the place of a method or a getter, with the same name, length and attributes, unless it is absent or fixed. */
export function intercept(
  target: object,
  key: string,
  wrap: (self: any, callOriginal: () => any, args: any[]) => unknown,
): void {
  const descriptor = Object.getOwnPropertyDescriptor(target, key);
  if (!descriptor?.configurable) return;
  const slot = descriptor.get ? 'get' : 'value';
  descriptor[slot] = new Proxy(descriptor[slot], {
    apply: (original, self, args) => wrap(self, () => Reflect.apply(original, self, args), args),
  });
  Object.defineProperty(target, key, descriptor);
}
