import { finished } from 'node:stream';
import { type NodeStream, onAbort } from '../../../src/internal.js';
import { abortError } from '../shared/errors.js';

/** Backs up the option `signal` of a Node stream. On Deno, an earlier listener can hide the abort from the stream's own. */
export function destroyOnAbort(stream: NodeStream, signal: AbortSignal | undefined): void {
  if (!signal || signal.aborted) return;
  const stopListening = onAbort(signal, () => stream.destroy(abortError(signal)));
  finished(stream, stopListening);
}
