// A stack trace and go-to-definition lead to the TypeScript that is installed with the package.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { afterAll, describe, expect, test } from 'vitest';
import { findDefinitions } from './editor.js';
import { Project } from './project.js';

const project = new Project().addPackage();
const installed = project.path('node_modules/byob-streams');
afterAll(() => project.remove());

/** The installed file, and its text from that position to the end of the line. */
function sourceAt(path, line, column) {
  const text = readFileSync(path, 'utf8').split(/\r?\n/)[line - 1];
  return { file: relative(installed, path).replaceAll('\\', '/'), text: text.slice(column - 1) };
}

describe('a stack trace', () => {
  const failing = `
    const stream = new ReadableStream();
    stream.getReader();
    try {
      stream.tee();
    } catch (error) {
      console.log(error.stack);
    }`;

  async function expectSourceInTrace(...args) {
    const { stdout } = await project.node('--enable-source-maps', ...args);
    const [, place, line, column] = stdout.match(/\.tee \((.*):(\d+):(\d+)\)/);
    expect(sourceAt(place.startsWith('file:') ? fileURLToPath(place) : place, line, column)).toEqual({
      file: 'src/api/readable-stream.ts',
      text: "assertUnlocked('tee');",
    });
  }

  test('through import', async () => {
    await expectSourceInTrace(project.write('trace.mjs', `import { ReadableStream } from 'byob-streams';${failing}`));
  });

  test('through CommonJS', async () => {
    const script = project.write('trace.cjs', `const { ReadableStream } = require('byob-streams');${failing}`);
    await expectSourceInTrace('--no-experimental-require-module', script);
  });

  test('through the minified module', async () => {
    const imports = "import { ReadableStream } from './node_modules/byob-streams/dist/byob-streams.min.mjs';";
    await expectSourceInTrace(project.write('minified.mjs', imports + failing));
  });

  test("through a user's bundle", async () => {
    const entry = project.write('entry.mjs', `import { ReadableStream } from 'byob-streams';${failing}`);
    await build({ entryPoints: [entry], outfile: project.path('bundle.js'), bundle: true, sourcemap: true });
    await expectSourceInTrace(project.path('bundle.js'));
  });
});

test.for([
  ['use.mts', { module: 'nodenext' }],
  ['use.cts', { module: 'node16' }],
  ['use.ts', { module: 'esnext', moduleResolution: 'bundler' }],
])('go-to-definition from %s', { timeout: 120_000 }, async ([name, options]) => {
  const compilerOptions = { ...options, lib: ['es2022'], types: [] };
  project.write(`${name}-project/tsconfig.json`, JSON.stringify({ compilerOptions }));
  const file = project.write(
    `${name}-project/${name}`,
    `import { ReadableStream } from 'byob-streams';
    import { ByteReader } from 'byob-streams/bytes';
    import { fromFile } from 'byob-streams/node';
    new ReadableStream().tee();
    new ByteReader(fromFile('file')).releaseLock();`,
  );
  const found = await findDefinitions(file, ['tee()', 'releaseLock()', "fromFile('file')"]);
  expect(found.map(({ file, start }) => sourceAt(file, start.line, start.offset))).toEqual([
    { file: 'src/api/readable-stream.ts', text: expect.stringMatching(/^tee\(/) },
    { file: 'src/bytes/reader/byte-reader.ts', text: expect.stringMatching(/^releaseLock\(/) },
    { file: 'adapters/node/fs/from-file.ts', text: expect.stringMatching(/^fromFile\(/) },
  ]);
});

test('every script has a map, and every map leads to files that are installed', () => {
  const files = readdirSync(join(installed, 'dist'), { recursive: true }).map((name) => join(installed, 'dist', name));
  expect(files.filter((path) => /\.m?js$/.test(path) && !existsSync(`${path}.map`))).toEqual([]);
  const sources = files
    .filter((path) => path.endsWith('.map'))
    .flatMap((path) => JSON.parse(readFileSync(path, 'utf8')).sources.map((name) => resolve(dirname(path), name)))
    // The few lines that list the exports of a minified file are in no file.
    .filter((path) => !path.endsWith('<stdin>'));
  expect(sources).toContain(join(installed, 'src/engine/pipe.ts'));
  expect(sources.filter((path) => !existsSync(path))).toEqual([]);
});
