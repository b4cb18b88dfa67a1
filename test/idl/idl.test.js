import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as streams from 'byob-streams';
import { build } from 'esbuild';
import { minify } from 'terser';
import { expect, test } from 'vitest';
import { runInProcess } from '../../wpt/processes.js';
import { summarize } from '../../wpt/report.js';
import { PROJECT, scratchFolder } from '../runtimes/scratch.js';
import { idlTest } from './idl.js';

/** The package as a user's bundler would make it, followed by `extra`. */
async function bundle(options, extra = '') {
  const { outputFiles } = await build({
    stdin: { contents: `export * from 'byob-streams'; ${extra}`, resolveDir: PROJECT },
    bundle: true,
    format: 'esm',
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

const asModule = (code) => pathToFileURL(join(scratchFolder({ 'bundle.mjs': code }), 'bundle.mjs')).href;
const shipped = (name) => readFileSync(join(PROJECT, 'dist', name), 'utf8');
const check = async (implementation) => summarize([await runInProcess(idlTest, { implementation })]);

test.each([
  ['as built', async () => 'byob-streams'],
  ['as the minified module', async () => asModule(shipped('byob-streams.min.mjs'))],
  [
    'as the minified script',
    async () => asModule(`${shipped('byob-streams.min.js')}\nexport const { ${Object.keys(streams)} } = ByobStreams;`),
  ],
  ['minified by esbuild', async () => asModule(await bundle({ minify: true }))],
  ['minified by terser', async () => asModule((await minify(await bundle(), { module: true })).code)],
])('the package matches the IDL %s', async (_, prepare) => {
  const { passed, failures } = await check(await prepare());
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(200);
});

test.each([
  ['a hidden method', 'Object.defineProperty(R.prototype, "tee", { enumerable: false })', 'operation tee'],
  ['a wrong async iterator', 'R.prototype[Symbol.asyncIterator] = () => {}', 'async iterable'],
  ['an extra member', 'R.prototype.extra = 1', 'no members beyond'],
])('the checks notice %s', async (_, fault, subtest) => {
  const code = await bundle({}, `import { ReadableStream as R } from 'byob-streams'; ${fault};`);
  expect((await check(asModule(code))).failures).toEqual([expect.stringContaining(subtest)]);
});
