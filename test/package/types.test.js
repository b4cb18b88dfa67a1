import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compilers } from './compilers.js';
import { Project, root } from './project.js';

const everywhere = [
  'inference.ts',
  'converters.ts',
  'portable.ts',
  'across-formats.mts',
  'constructors.ts',
  'moving.ts',
];
const nodeNext = { module: 'nodenext' };
const bundler = { module: 'esnext', moduleResolution: 'bundler' };

const environments = {
  'lib.dom alone': { ...bundler, lib: ['es2022', 'dom'], types: [], files: [...everywhere, 'dom.ts'] },
  '@types/node alone': { ...nodeNext, lib: ['es2022'], types: ['node'], files: [...everywhere, 'node.ts'] },
  both: {
    ...nodeNext,
    lib: ['esnext', 'dom', 'dom.asynciterable'],
    types: ['node'],
    files: [...everywhere, 'dom.ts', 'node.ts', 'esnext.ts'],
  },
  'what the first release allowed': { ...bundler, lib: ['es2022', 'dom'], types: [], files: ['portable.ts'] },
};

const cases = [
  ...['5.9', '7'].flatMap((version) => ['lib.dom alone', '@types/node alone', 'both'].map((name) => [version, name])),
  ['5.0', 'what the first release allowed'],
];

test.for(cases)(
  'the types compile on TypeScript %s with %s',
  { timeout: 180_000 },
  async ([version, name], { onTestFinished, skip }) => {
    const { tsc, types, isInstalled } = compilers[version];
    skip(!isInstalled, 'Run "node test/package/compilers.js" to install this compiler.');
    const { files, ...options } = environments[name];
    const project = new Project().addPackage();
    onTestFinished(() => project.remove());
    cpSync(join(root, 'test/package/types'), project.folder, { recursive: true });
    // Without this link, a stray reference to Node's types cannot resolve.
    if (options.types.includes('node')) symlinkSync(types, project.path('node_modules/@types'), 'junction');

    const strictness = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false };
    project.write('package.json', '{ "type": "module" }');
    project.write(
      'tsconfig.json',
      JSON.stringify({ compilerOptions: { ...options, ...strictness, target: 'es2022', noEmit: true }, files }),
    );
    expect((await project.node(tsc)).stdout).toBe('');
  },
);
