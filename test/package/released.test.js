// Each folder in released/ holds the declarations of one release, as scripts/record-release.js wrote them.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { entries as entryPoints } from '../../scripts/entries.js';
import { writeCallers } from './callers.js';
import { manifest, Project, root } from './project.js';

const { options } = ts.convertCompilerOptionsFromJson(
  {
    strict: true,
    target: 'es2022',
    module: 'preserve',
    lib: ['esnext', 'dom', 'dom.asynciterable'],
    types: ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
    skipLibCheck: true,
  },
  root,
);

/** Returns each statement of the callers that does not compile in `project`, with the reason. */
function findBrokenCalls(project, declarations, entries) {
  onTestFinished(() => project.remove());
  const paths = Object.entries(writeCallers(declarations, entries)).map(([name, text]) => project.write(name, text));
  return ts.getPreEmitDiagnostics(ts.createProgram(paths, options)).map(({ file, start, messageText }) => {
    const statement = file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line];
    return `${statement}\n${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}

const RELEASES = join(root, 'test/package/released');

function findBrokenCallsOfRecord(folder) {
  const declarations = Object.fromEntries(
    readdirSync(folder).map((name) => [basename(name, '.d.ts'), readFileSync(join(folder, name), 'utf8')]),
  );
  // A file that is not an entry holds what the entries share, and has a hash in its name.
  const entries = Object.fromEntries(
    Object.keys(declarations)
      .filter((name) => !name.includes('-'))
      .map((name) => [name, `${manifest.name}/${name}`.replace('/index', '')]),
  );
  return findBrokenCalls(new Project().addPackage(), declarations, entries);
}

test.for(readdirSync(RELEASES))('every call that release %s allowed still compiles', { timeout: 180_000 }, (name) => {
  expect(findBrokenCallsOfRecord(join(RELEASES, name))).toEqual([]);
});

test('a new record has every entry, leaves the earlier ones, and can be checked', { timeout: 180_000 }, async () => {
  const project = new Project();
  onTestFinished(() => project.remove());
  const earlier = project.write('records/1/index.d.ts', 'export {};\n');
  await project.node(join(root, 'scripts/record-release.js'), '--records', project.path('records'));
  expect(readFileSync(earlier, 'utf8')).toBe('export {};\n');
  const names = readdirSync(project.path('records/2')).filter((name) => !name.includes('-'));
  expect(names.sort()).toEqual(entryPoints.map(({ name }) => `${name}.d.ts`).sort());
  expect(findBrokenCallsOfRecord(project.path('records/2'))).toEqual([]);
});

test('notices a removal, a narrower parameter and a wider result, but no addition', { timeout: 180_000 }, () => {
  const before = `
    interface Options { kept?: 1; dropped?: 1 }
    interface Source { read(view: 1): number; skip(): number }
    interface MakerConstructor { new (size: 1 | 2): object; from(): void }
    declare const Maker: MakerConstructor;
    declare function gone(): void;
    declare function grown(options?: Options): void;
    declare class Base { inherited(): void }
    declare class Thing<T> extends Base {
      #private;
      constructor(value?: T);
      get wider(): T;
      narrower(value: string | number): void;
      static lost(): void;
    }
    export { type Options, type Source, Maker, gone, grown, Thing };`;
  const project = new Project();
  project.write(
    'node_modules/sample/index.d.ts',
    `export interface Options { kept?: 1; added?: 1 }
    export interface Source { read(view: 1, more: 1): number; skip(): number | null }
    export class Maker { constructor(size: 1) }
    export function grown(options?: Options, more?: 1): void;
    export function added(): void;
    export class Thing<T> {
      #private;
      constructor(value: T);
      get wider(): T | null;
      narrower(value: string): void;
      added(): void;
    }`,
  );
  const faults = findBrokenCalls(project, { index: before }, { index: 'sample' });
  expect(faults).toEqual(
    [
      '"dropped"',
      'self.dropped',
      'self.read',
      'self.skip',
      'new Maker',
      'Maker.from',
      'self.inherited',
      'new Thing',
      'self.wider',
      'self.narrower',
      'Thing.lost',
      '{ gone }',
    ].map((text) => expect.stringContaining(text)),
  );
});
