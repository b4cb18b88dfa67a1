import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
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

/** Converts file by file, so that all entries share one engine. */
async function writeCommonJs() {
  const files = (await readdir('dist', { recursive: true })).filter((name) => name.endsWith('.js'));
  // Without their indentation, the copies keep the installed package under 1 MB.
  const options = {
    format: 'cjs',
    platform: 'node',
    target,
    banner: "'use strict';",
    minifyWhitespace: true,
    lineLimit: 120,
  };
  for (const name of files) {
    await mkdir(dirname(`dist/cjs/${name}`), { recursive: true });
    await writeFile(`dist/cjs/${name}`, (await transform(await readFile(`dist/${name}`, 'utf8'), options)).code);
  }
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
