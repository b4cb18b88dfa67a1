import { readdirSync } from 'node:fs';

/** The interop tests: modules in testharness.js format, which any runtime can run, each in a realm of its own. */
export const interopTests = readdirSync(new URL('.', import.meta.url))
  .filter((name) => name.endsWith('.any.js'))
  .map((name) => ({ name: `native/${name}`, module: new URL(name, import.meta.url).href }));
