import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { build, transform } from 'esbuild';

const target = 'es2022';

/** Makes the other formats from the ES modules in dist/, so that all of them hold the same code. */
export async function deriveFormats() {
  const files = (await readdir('dist')).filter((name) => name.endsWith('.js'));
  await writeCommonJs(files);
  await writeSingleFiles(files);
}

/**
 * Converts file by file, which keeps the chunks and so one engine for all entries. tsup's own CommonJS splitting
 * would also turn class fields into assignments.
 */
async function writeCommonJs(files) {
  await mkdir('dist/cjs', { recursive: true });
  await writeFile('dist/cjs/package.json', '{ "type": "commonjs" }\n');
  for (const name of files) {
    // Without their indentation, the copies keep the installed package under 600 KB.
    const options = {
      format: 'cjs',
      platform: 'node',
      target,
      banner: "'use strict';",
      minifyWhitespace: true,
      lineLimit: 120,
    };
    await writeFile(`dist/cjs/${name}`, (await transform(await readFile(`dist/${name}`, 'utf8'), options)).code);
  }
}

/** Both files export all that runs in a browser. The script also runs the polyfill, which a page has no other way to get. */
async function writeSingleFiles(files) {
  const built = (...names) => names.filter((name) => files.includes(name));
  const exports = built('index.js', 'bytes.js', 'native.js').map((name) => `export * from './${name}';`);
  const effects = built('polyfill.js').map((name) => `import './${name}';`);
  const bundle = (lines, options) =>
    build({
      stdin: { contents: lines.join('\n'), resolveDir: 'dist' },
      bundle: true,
      minify: true,
      // Chunks import each other to fix their order, which a single file has anyway.
      logOverride: { 'ignored-bare-import': 'silent' },
      target,
      ...options,
    });

  await bundle(exports, { outfile: 'dist/byob-streams.min.mjs', format: 'esm' });
  await bundle([...exports, ...effects], {
    outfile: 'dist/byob-streams.min.js',
    format: 'iife',
    globalName: 'ByobStreams',
    // Strict like the modules, but inside a function: a page may join this file with scripts that are not.
    banner: { js: 'globalThis.ByobStreams=(()=>{"use strict";' },
    footer: { js: 'return ByobStreams})();' },
  });
}
