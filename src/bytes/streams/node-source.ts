// A bundle for browsers gets node-source.browser.ts in place of this file, by the field `browser` of package.json.
import type { ReadableStream } from '../../api/readable-stream.js';
import { convertReadable } from '../../node/convert-readable.js';
import { hasNodeModules, nodeStream } from '../../node/modules.js';
import { isNodeReadable } from '../../node/states.js';

/** Converts `source` to a web stream if it is a Node Readable, and otherwise returns undefined. */
export function fromNodeSource(source: unknown): ReadableStream | undefined {
  return isNodeReadable(source) && hasNodeModules() && !hasOwnIteration(source) ? convertReadable(source) : undefined;
}

/** A subclass that overrides Node's iteration may yield other chunks than it pushes, so it is read as an iterable. */
function hasOwnIteration(source: object): boolean {
  const { Readable } = nodeStream();
  return source instanceof Readable && source[Symbol.asyncIterator] !== Readable.prototype[Symbol.asyncIterator];
}
