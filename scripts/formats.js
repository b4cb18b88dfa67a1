// Compiles the source to each format in which the package is shipped.
import { writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import { entries, MODULES } from './entries.js';

// The source is shipped too, so a map only points to it.
const shared = { target: 'es2022', sourcemap: true, sourcesContent: false, logLevel: 'warning' };

/** Each module becomes one file, so that a user's bundler can drop the modules that it does not need. */
export function writeModules() {
  return build({ ...shared, entryPoints: ['src/**/*.ts', 'adapters/**/*.ts'], outdir: MODULES, format: 'esm' });
}

/**
 * A runtime pays for each file that it loads, so it gets a few joined ones. The entries share their common chunks, and
 * with them one engine. esbuild can split only ES modules, so the CommonJS files are converted from those.
 */
export async function writeJoinedFiles() {
  const { metafile } = await build({
    ...shared,
    entryPoints: entries.map(({ name, source }) => ({ in: source, out: name })),
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    metafile: true,
  });
  await build({
    ...shared,
    entryPoints: Object.keys(metafile.outputs).filter((path) => path.endsWith('.js')),
    outdir: 'dist/cjs',
    format: 'cjs',
    platform: 'node',
    // `require` is as fast, and a test runner's mock of `fs` reaches only that.
    define: { 'process.getBuiltinModule': 'require' },
  });
  await writeFile('dist/cjs/package.json', '{ "type": "commonjs" }\n');
}

/**
 * Bundles the modules as a user would for a browser. Both files export all that runs there. The script also runs the
 * polyfill, which a page has no other way to get.
 */
export async function writeSingleFiles() {
  const exports = ['byob-streams', 'byob-streams/bytes', 'byob-streams/native'].map(
    (entry) => `export * from '${entry}';`,
  );
  const bundle = (lines, options) =>
    build({
      ...shared,
      stdin: { contents: lines.join('\n'), resolveDir: '.' },
      bundle: true,
      minify: true,
      ...options,
    });

  await bundle(exports, { outfile: 'dist/byob-streams.min.mjs', format: 'esm' });
  await bundle([...exports, "import 'byob-streams/polyfill';"], {
    outfile: 'dist/byob-streams.min.js',
    format: 'iife',
    globalName: 'ByobStreams',
    // Strict like the modules, but inside a function: a page may join this file with scripts that are not.
    banner: { js: 'globalThis.ByobStreams=(()=>{"use strict";' },
    footer: { js: 'return ByobStreams})();' },
  });
}
