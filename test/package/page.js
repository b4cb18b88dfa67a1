import { createContext, runInContext } from 'node:vm';

const webGlobals = { AbortController, AbortSignal, DOMException, TextDecoder, TextEncoder, queueMicrotask };

/** Runs a script in a new realm with a few web globals, and with neither Node's nor any streams. Returns its global object. */
export function runInPage(script) {
  const page = createContext({ ...webGlobals });
  // Node's structuredClone returns buffers of the outer realm, which in a page would be the page's own.
  page.structuredClone = structuredClone;
  runInContext(script, page);
  return page;
}
