// Shows that each of the project's own ESLint rules refuses what it should, and lets the rest through.
import { readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { root } from './project.js';

const eslint = new ESLint({ cwd: root });

async function rulesBrokenBy(folder, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath: join(root, folder, 'probe.ts') });
  return [...new Set(messages.map(({ ruleId }) => ruleId))];
}

/** `target` is a file, or a folder that stands for any file in it. */
function importOf(folder, target) {
  const anyFile = () => readdirSync(join(root, target)).find((name) => name.endsWith('.ts') && name !== 'index.ts');
  const file = target.endsWith('.ts') ? target : `${target}/${anyFile()}`;
  return `export * from './${posix.relative(folder, file).replace(/\.ts$/, '.js')}';`;
}

test.for([
  ['src/base', 'src/engine'],
  ['src/engine', 'src/api'],
  ['src/api', 'src/bytes'],
  ['src/bytes/decode', 'src/engine'],
  ['src/bytes/encode', 'src/engine'],
  ['src/bytes/decode', 'src/api'],
  ['src/bytes/decode', 'src/bytes/reader'],
  ['src/bytes/streams', 'src/bytes/reader'],
  ['src', 'adapters/native'],
  ['adapters/native', 'adapters/node/shared'],
  ['adapters/native', 'src/api'],
  ['adapters/node/net', 'src/engine'],
  ['adapters/node/fs', 'src/bytes'],
  ['adapters/node/shared', 'src/base'],
  ['adapters/node/shared', 'adapters/node/read-into'],
  ['adapters/node/read-into', 'adapters/node/to-node'],
  ['adapters/node/from-node', 'adapters/node/net'],
  ['adapters/node/net', 'adapters/node/tls'],
  ['adapters/node/fs', 'adapters/node/index.ts'],
])('%s may not import %s', { timeout: 120_000 }, async ([folder, target]) => {
  expect(await rulesBrokenBy(folder, importOf(folder, target))).toEqual(['import-x/no-restricted-paths']);
});

test.for([
  ['src/bytes', 'src/engine'],
  ['adapters/native', 'src/index.ts'],
  ['adapters/node/fs', 'src/bytes/index.ts'],
  ['adapters/node/net', 'src/internal.ts'],
  ['adapters/node/tls', 'adapters/node/net'],
])('%s may import %s', { timeout: 120_000 }, async ([folder, target]) => {
  expect(await rulesBrokenBy(folder, importOf(folder, target))).toEqual([]);
});

test('refuses a cycle inside a folder', { timeout: 120_000 }, async () => {
  const filePath = join(root, 'src/api/readers.ts');
  const [{ messages }] = await eslint.lintText("export { ReadableStream } from './readable-stream.js';", { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(['import-x/no-cycle']);
});

test('refuses a static block where React Native would have to build it', { timeout: 120_000 }, async () => {
  const code = 'export class Probe { static { Object.freeze(this); } }';
  expect(await rulesBrokenBy('src/api', code)).toEqual(['no-restricted-syntax']);
});

test.for([
  ["export * from 'node:net';", 'import-x/no-nodejs-modules'],
  ['export const bytes = Buffer.alloc(1);', 'no-restricted-globals'],
])('only adapters/node may hold `%s`', { timeout: 120_000 }, async ([code, rule]) => {
  expect(await rulesBrokenBy('src/api', code)).toEqual([rule]);
  expect(await rulesBrokenBy('adapters/native', code)).toEqual([rule]);
  expect(await rulesBrokenBy('adapters/deno', code)).toEqual([rule]);
  expect(await rulesBrokenBy('adapters/node/net', code)).toEqual([]);
});

test.for([
  ["export { connect } from 'node:tls';", ['@typescript-eslint/no-restricted-imports']],
  ["export { nextTick } from 'node:process';", ['@typescript-eslint/no-restricted-imports']],
  ["export type { TLSSocket } from 'node:tls';", []],
])(
  'only the types of a module that is slow to load may be imported: `%s`',
  { timeout: 120_000 },
  async ([code, rules]) => {
    expect(await rulesBrokenBy('adapters/node/net', code)).toEqual(rules);
  },
);
