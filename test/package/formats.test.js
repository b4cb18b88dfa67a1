import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, test } from 'vitest';
import * as standard from 'byob-streams';
import * as bytes from 'byob-streams/bytes';
import * as native from 'byob-streams/native';
import { describeClasses, readWords } from './fixtures/probes.js';
import { runInPage } from './page.js';
import { entries, Project, root } from './project.js';

const project = new Project().addPackage();
afterAll(() => project.remove());

const browserExports = Object.keys({ ...standard, ...bytes, ...native }).sort();
const expected = { classes: describeClasses(standard), words: ['one', 'two'] };

/** Runs the body of an async function in a new Node, as CommonJS, and resolves to what it returns. */
async function evaluate(body, flags = []) {
  const script = `${describeClasses}\n${readWords}\n(async () => { ${body} })().then((result) => console.log(JSON.stringify(result)));`;
  const { stdout, stderr } = await project.node(...flags, project.write('script.cjs', script));
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe('the ES modules', () => {
  test('describe the 13 interfaces under their own names', () => {
    const names = Object.keys(standard);
    expect(names).toHaveLength(13);
    for (const name of names) expect(expected.classes[name].class).toMatch(new RegExp(`^${name}/\\d$`));
  });

  test('keep native private fields, which are faster than a WeakMap', () => {
    const files = readdirSync(join(root, 'dist'), { recursive: true }).filter((name) => name.endsWith('.js'));
    const code = files.map((name) => readFileSync(join(root, 'dist', name), 'utf8')).join('\n');
    expect(code).toMatch(/this\.#\w/);
    expect(code).not.toMatch(/__privateGet|__publicField/);
  });

  test.for(entries)('are what require() gives on Node, too: %s', async (entry) => {
    const different = await evaluate(`
      const [required, imported] = [require('${entry}'), await import('${entry}')];
      return Object.keys({ ...required, ...imported }).filter((name) => required[name] !== imported[name]);
    `);
    expect(different).toEqual([]);
  });

  test.for(entries)('load as a few joined files: %s', async (entry) => {
    const hooks = `export async function load(url, context, next) {
      if (url.includes('/byob-streams/')) (await import('node:fs')).appendFileSync('loaded.txt', url + '\\n');
      return next(url, context);
    }`;
    project.write('loaded.txt', '');
    const loaded = await evaluate(
      `require('node:module').register('${pathToFileURL(project.write('hooks.mjs', hooks))}');
      await import('${entry}');
      return require('node:fs').readFileSync('loaded.txt', 'utf8').match(/dist.*/g);`,
      ['--no-deprecation'],
    );
    expect(loaded.filter((path) => path.includes('modules'))).toEqual([]);
    expect(loaded.length).toBeLessThanOrEqual(10);
  });

  test.for([[], ['--no-experimental-require-module']])('share one engine among all entries %s', async (flags) => {
    const shared = await evaluate(
      `const all = Object.assign({}, ...(await Promise.all(${JSON.stringify(entries)}.map((entry) => import(entry)))));
      const streams = [
        all.toByteStream([]),
        all.fromFile(__filename),
        all.fromNative(new Blob([]).stream()),
        all.fromDenoReader({ read: async () => null }),
      ];
      await Promise.all(streams.map((stream) => stream.cancel()));
      return streams.map((stream) => stream instanceof all.ReadableStream);`,
      flags,
    );
    expect(shared).toEqual([true, true, true, true]);
  });

  test.for(entries)('keep the names of the functions and classes: %s', async (entry) => {
    const renamed = await evaluate(`
      return Object.entries(await import('${entry}')).filter(([name, value]) => value.name !== name);
    `);
    expect(renamed).toEqual([]);
  });

  test('load neither TLS, crypto nor the promises of fs before they are used', async () => {
    const loaded = await evaluate(`
      for (const entry of ${JSON.stringify(entries)}) await import(entry);
      return process.moduleLoadList.filter((name) => /^NativeModule (net|tls|crypto|zlib|http|fs.promises)$/.test(name));
    `);
    expect(loaded).toEqual(['NativeModule net']);
  });

  test.for(entries.filter((entry) => !entry.endsWith('/polyfill')))('add no global: %s', async (entry) => {
    const added = await evaluate(`
      const before = Reflect.ownKeys(globalThis);
      await import('${entry}');
      return Reflect.ownKeys(globalThis).filter((key) => !before.includes(key)).map(String);
    `);
    expect(added).toEqual([]);
  });
});

describe('the CommonJS files', () => {
  const withoutEsm = ['--no-experimental-require-module'];

  test.for(entries)('export the same names: %s', async (entry) => {
    const { file, required, imported } = await evaluate(
      `return {
        file: require.resolve('${entry}'),
        required: Object.keys(require('${entry}')).sort(),
        imported: Object.keys(await import('${entry}')).sort(),
      };`,
      withoutEsm,
    );
    expect(file).toContain('cjs');
    expect(required).toEqual(imported);
  });

  test('are not minified', () => {
    expect(readFileSync(join(root, 'dist/cjs/node.js'), 'utf8')).toMatch(/^function fromFile\(\w+, \w+\) \{$/m);
  });

  test('have the same classes, and one engine', async () => {
    const result = await evaluate(
      `const all = { ...require('byob-streams'), ...require('byob-streams/bytes') };
      const fromNode = require('byob-streams/node').fromFile(__filename);
      const fromNative = require('byob-streams/native').fromNative(new Blob([]).stream());
      const fromDeno = require('byob-streams/deno').fromDenoReader({ read: async () => null });
      await fromNode.cancel();
      return {
        classes: describeClasses(all),
        words: await readWords(all),
        shared: [fromNode, fromNative, fromDeno].map((stream) => stream instanceof all.ReadableStream),
      };`,
      withoutEsm,
    );
    expect(result).toEqual({ ...expected, shared: [true, true, true] });
  });

  test('load in Jest with no configuration', { timeout: 120_000 }, async () => {
    project.write(
      'package.test.js',
      `${readWords}
      test('reads', async () => {
        require('byob-streams/node');
        expect(await readWords({ ...require('byob-streams'), ...require('byob-streams/bytes') })).toEqual(['one', 'two']);
      });`,
    );
    const { stdout } = await project.tool('jest', [
      '--json',
      '--no-watchman',
      '--cacheDirectory',
      project.path('cache'),
    ]);
    expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 1, numFailedTests: 0 });
  });
});

describe('the single files', () => {
  test('the script defines ByobStreams, and installs the polyfill', async () => {
    const page = runInPage(readFileSync(join(root, 'dist/byob-streams.min.js'), 'utf8'));
    const all = page.ByobStreams;
    expect(Object.keys(all).sort()).toEqual(browserExports);
    expect({ classes: describeClasses(all), words: await readWords(all) }).toEqual(expected);
    for (const name of Object.keys(standard)) expect(page[name]).toBe(all[name]);
  });

  test('the script leaves alone the scripts that are joined to it', () => {
    const page = runInPage(`${readFileSync(join(root, 'dist/byob-streams.min.js'), 'utf8')}\nundeclared = 1;`);
    expect(page.undeclared).toBe(1);
  });

  test('the module needs no file beside it', async () => {
    copyFileSync(join(root, 'dist/byob-streams.min.mjs'), project.path('alone.mjs'));
    const result = await evaluate(`
      const all = await import('${pathToFileURL(project.path('alone.mjs'))}');
      return { names: Object.keys(all).sort(), classes: describeClasses(all), words: await readWords(all) };
    `);
    expect(result).toEqual({ names: browserExports, ...expected });
  });
});
