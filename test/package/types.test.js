import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Project, root } from './project.js';

const everywhere = ['inference.ts', 'converters.ts', 'across-formats.mts'];
const nodeNext = { module: 'nodenext' };
const bundler = { module: 'esnext', moduleResolution: 'bundler' };

const environments = {
  'lib.dom alone': { ...bundler, lib: ['es2022', 'dom'], types: [], files: [...everywhere, 'dom.ts'] },
  '@types/node alone': { ...nodeNext, lib: ['es2022'], types: ['node'], files: [...everywhere, 'node.ts'] },
  both: {
    ...nodeNext,
    lib: ['esnext', 'dom', 'dom.asynciterable'],
    types: ['node'],
    files: [...everywhere, 'dom.ts', 'node.ts'],
  },
};

test.for(Object.keys(environments))(
  'the types compile with %s',
  { timeout: 180_000 },
  async (name, { onTestFinished }) => {
    const { files, ...options } = environments[name];
    const project = new Project().addPackage();
    onTestFinished(() => project.remove());
    cpSync(join(root, 'test/package/types'), project.folder, { recursive: true });
    // Without this link, a stray reference to Node's types cannot resolve.
    if (options.types.includes('node'))
      symlinkSync(join(root, 'node_modules/@types'), project.path('node_modules/@types'), 'junction');

    const strictness = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false };
    project.write('package.json', '{ "type": "module" }');
    project.write(
      'tsconfig.json',
      JSON.stringify({ compilerOptions: { ...options, ...strictness, target: 'es2022', noEmit: true }, files }),
    );
    expect((await project.tool('tsc')).stdout).toBe('');
  },
);
