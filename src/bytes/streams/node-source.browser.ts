// Takes the place of node-source.ts in a bundle for browsers, by the field `browser` of package.json.

/** A browser has none of Node's modules, so a stream that resembles Node's is read as the async iterable that it is. */
export function fromNodeSource(): undefined {
  return undefined;
}
