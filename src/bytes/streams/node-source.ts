// A bundle for browsers gets node-source.browser.ts in place of this file, by the field `browser` of package.json.
import type { ReadableStream } from '../../api/readable-stream.js';
import { convertReadable } from '../../node/convert-readable.js';
import { hasNodeModules } from '../../node/modules.js';
import { isNodeReadable } from '../../node/states.js';

/**
 * Converts `source` as `fromNodeReadable` does if it is a Node Readable, and otherwise returns undefined.
 * @param action What fails if the Readable is already being read, as in `Cannot ${action}`.
 */
export function fromNodeSource(source: unknown, action: string): ReadableStream | undefined {
  return isNodeReadable(source) && hasNodeModules() ? convertReadable(source, action) : undefined;
}
