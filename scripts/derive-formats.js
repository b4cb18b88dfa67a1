import { mkdir, writeFile } from 'node:fs/promises';
import { build, transform } from 'esbuild';
import { entries } from './entries.js';

const target = 'es2022';

/** Makes the entry files and the other formats from the ES modules in dist/, so that all of them hold the same code. */
export async function deriveFormats() {
  await writeEntries();
  await writeCommonJs();
  await writeSingleFiles();
}

/** Gives each entry point a short path that does not depend on the layout of the source. */
async function writeEntries() {
  for (const [name, source] of Object.entries(entries)) {
    const statement = name === 'polyfill' ? 'import' : 'export * from';
    await writeFile(`dist/${name}.js`, `${statement} './${source.replace(/\.ts$/, '.js')}';\n`);
  }
}

/**
 * Bundlers do not drop unused CommonJS, so this copy is joined into a few files, which are smaller and load faster. The
 * entries share their common chunks, and with them one engine. esbuild can split only ES modules, hence two steps.
 */
async function writeCommonJs() {
  const { outputFiles } = await build({
    entryPoints: Object.keys(entries).map((name) => `dist/${name}.js`),
    outdir: 'dist/cjs',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target,
    write: false,
  });
  // Without its indentation and comments, the copy keeps the installed package under 1 MB.
  const options = {
    format: 'cjs',
    platform: 'node',
    target,
    banner: "'use strict';",
    minifyWhitespace: true,
    lineLimit: 120,
  };
  await mkdir('dist/cjs', { recursive: true });
  for (const { path, text } of outputFiles) await writeFile(path, (await transform(text, options)).code);
  await writeFile('dist/cjs/package.json', '{ "type": "commonjs" }\n');
}

/** Both files export all that runs in a browser. The script also runs the polyfill, which a page has no other way to get. */
async function writeSingleFiles() {
  const exports = ['index', 'bytes', 'native'].map((name) => `export * from './${name}.js';`);
  const bundle = (lines, options) =>
    build({
      stdin: { contents: lines.join('\n'), resolveDir: 'dist' },
      bundle: true,
      minify: true,
      target,
      ...options,
    });

  await bundle(exports, { outfile: 'dist/byob-streams.min.mjs', format: 'esm' });
  await bundle([...exports, "import './polyfill.js';"], {
    outfile: 'dist/byob-streams.min.js',
    format: 'iife',
    globalName: 'ByobStreams',
    // Strict like the modules, but inside a function: a page may join this file with scripts that are not.
    banner: { js: 'globalThis.ByobStreams=(()=>{"use strict";' },
    footer: { js: 'return ByobStreams})();' },
  });
}
