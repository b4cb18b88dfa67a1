// A bundle for browsers gets node-source.browser.ts in place of this file, by the field `browser` of package.json.
import type { ReadableStream } from '../../api/readable-stream.js';
import { convertReadable } from '../../node/convert-readable.js';
import { hasNodeModules } from '../../node/modules.js';
import { isNodeReadable } from '../../node/states.js';

/** Converts `source` to a web stream if it is a Node Readable, and otherwise returns undefined. */
export function fromNodeSource(source: unknown): ReadableStream | undefined {
  return isNodeReadable(source) && hasNodeModules() ? convertReadable(source) : undefined;
}
