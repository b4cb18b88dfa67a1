import { readdirSync } from 'node:fs';

/**
 * The interop tests: modules in testharness.js format, each run in a realm of its own.
 * Any runtime can run an `.any.js` file. A `.process.js` file needs Node's modules, so a browser cannot.
 */
export const interopTests = readdirSync(new URL('.', import.meta.url))
  .filter((name) => /\.(any|process)\.js$/.test(name))
  .map((name) => ({ name: `native/${name}`, module: new URL(name, import.meta.url).href }));
