import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import * as esbuild from 'esbuild';
import * as vite from 'vite';
import { afterAll, describe, expect, test } from 'vitest';
import webpack from 'webpack';
import * as standard from 'byob-streams';
import { describeClasses, readWords } from './fixtures/probes.js';
import { runInPage } from './page.js';
import { Project } from './project.js';

const project = new Project().addPackage();
afterAll(() => project.remove());

// Each makes a minified script for browsers with its usual settings, and resolves to its code and its complaints.
const bundlers = {
  async esbuild(entry) {
    const options = { entryPoints: [entry], bundle: true, minify: true, write: false, logLevel: 'silent' };
    const { outputFiles, warnings } = await esbuild.build(options);
    return { code: outputFiles[0].text, complaints: warnings };
  },

  async vite(entry) {
    const complaints = [];
    const complain = (message) => complaints.push(message);
    const { output } = await vite.build({
      root: project.folder,
      configFile: false,
      customLogger: { ...vite.createLogger('silent'), warn: complain, warnOnce: complain, error: complain },
      build: { write: false, rolldownOptions: { input: entry, output: { format: 'iife' } } },
    });
    return { code: output[0].code, complaints };
  },

  async webpack(entry) {
    const output = { path: project.path('out'), filename: 'main.js' };
    const stats = await promisify(webpack)({ mode: 'production', context: project.folder, entry, output });
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    return { code: readFileSync(project.path('out/main.js'), 'utf8'), complaints: [...errors, ...warnings] };
  },
};

describe.for(Object.keys(bundlers))('%s', { timeout: 120_000 }, (name) => {
  async function bundle(source) {
    const { code, complaints } = await bundlers[name](project.write('entry.mjs', source));
    expect(complaints).toEqual([]);
    return code;
  }

  test('bundles every entry but /node with no shim, and the classes stay exact', async () => {
    const page = runInPage(
      await bundle(`
        import * as standard from 'byob-streams';
        import * as bytes from 'byob-streams/bytes';
        import * as native from 'byob-streams/native';
        import * as deno from 'byob-streams/deno';
        import 'byob-streams/polyfill';
        globalThis.all = { ...standard, ...bytes, ...native, ...deno };
      `),
    );
    expect(describeClasses(page.all)).toEqual(describeClasses(standard));
    expect(await readWords(page.all)).toEqual(['one', 'two']);
    expect(page.ReadableStream).toBe(page.all.ReadableStream);
    expect(page.all.fromDenoReader({ read: async () => null })).toBeInstanceOf(page.ReadableStream);
  });

  test('keeps a class exact when it is the only one imported', async () => {
    const { stream } = runInPage(
      await bundle("import { ReadableStream } from 'byob-streams'; globalThis.stream = new ReadableStream();"),
    );
    const reader = stream.getReader();
    expect([stream, reader].map((object) => [object.constructor.name, object[Symbol.toStringTag]])).toEqual([
      ['ReadableStream', 'ReadableStream'],
      ['ReadableStreamDefaultReader', 'ReadableStreamDefaultReader'],
    ]);
  });

  test('gives import and require() one copy', async () => {
    project.write('dependency.cjs', "exports.Required = require('byob-streams').ReadableStream;");
    const page = runInPage(
      await bundle(`
        import { ReadableStream } from 'byob-streams';
        import { Required } from './dependency.cjs';
        globalThis.same = ReadableStream === Required;
      `),
    );
    expect(page.same).toBe(true);
  });

  test('drops the package when nothing of it is used', async () => {
    const code = await bundle(`
      import { ReadableStream } from 'byob-streams';
      import { ByteReader } from 'byob-streams/bytes';
      import { toNative } from 'byob-streams/native';
      import { fromDenoReader } from 'byob-streams/deno';
      globalThis.ran = true;
    `);
    expect(code.length).toBeLessThan(200);
  });
});

// These limits guard against accidents, such as an import that pulls in a part that is not used.
test.for([
  ['the whole standard entry', 15_500, "export * from 'byob-streams';"],
  ['only toBytes', 11_000, "export { toBytes } from 'byob-streams/bytes';"],
  ['only ByteReader', 30_000, "export { ByteReader } from 'byob-streams/bytes';"],
  ['only createParser and decodeBytes', 8500, "export { createParser, decodeBytes } from 'byob-streams/bytes';"],
  ['only CountQueuingStrategy', 1500, "export { CountQueuingStrategy } from 'byob-streams';"],
])('a bundle of %s is at most %i bytes, minified and gzipped', async ([, limit, source]) => {
  const options = { bundle: true, minify: true, format: 'esm', write: false };
  const { outputFiles } = await esbuild.build({ entryPoints: [project.write('sized.mjs', source)], ...options });
  expect(gzipSync(outputFiles[0].contents, { level: 9 }).length).toBeLessThanOrEqual(limit);
});

test('a bundle of the codecs holds nothing of the streams', async () => {
  const entry = project.write(
    'codecs.mjs',
    "export { createParser, decodeBytes, encodeBytes } from 'byob-streams/bytes';",
  );
  const { metafile } = await esbuild.build({
    entryPoints: [entry],
    bundle: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  const folders = Object.keys(inputs)
    .filter((path) => inputs[path].bytesInOutput > 0)
    .map((path) => path.match(/dist\/modules\/(.*)\//)[1]);
  expect([...new Set(folders)].sort()).toEqual(['src/base', 'src/bytes', 'src/bytes/decode', 'src/bytes/encode']);
});
