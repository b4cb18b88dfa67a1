import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports run one way: each folder in a list may use only those before it.
const LAYERS = [
  'src/base',
  'src/engine',
  'src/api',
  'src/node',
  'src/bytes',
  'adapters/native',
  'adapters/deno',
  'adapters/node',
];
const BYTES_LAYERS = ['decode', 'encode', 'streams', 'reader', 'writer', 'index.ts'];
const NODE_LAYERS = ['shared', 'read-into', 'from-node', 'to-node', 'net', 'tls', 'fs', 'index.ts'];

const oneWay = (folders) =>
  folders.slice(0, -1).map((target, index) => ({
    target,
    from: folders.slice(index + 1),
    message: `Imports run one way. Each of these may use only those before it: ${folders.join(', ')}.`,
  }));

const zones = [
  ...oneWay(LAYERS),
  ...oneWay(BYTES_LAYERS.map((name) => `src/bytes/${name}`)),
  {
    target: ['decode', 'encode', 'arguments.ts', 'errors.ts'].map((name) => `src/bytes/${name}`),
    from: ['src/engine', 'src/api', 'src/node'],
    message: 'Decoders and encoders know nothing of streams.',
  },
  ...oneWay(NODE_LAYERS.map((name) => `adapters/node/${name}`)),
  { target: 'src', from: 'adapters', message: 'The core imports no adapter.' },
  {
    target: 'adapters',
    from: 'src',
    except: ['index.ts', 'bytes/index.ts', 'internal.ts'],
    message: 'An adapter imports from src only the public entries and src/internal.ts.',
  },
];

export default ts.config(
  { ignores: ['dist', 'coverage', 'test/package/released'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['**/*.ts'],
    extends: [ts.configs.recommended],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // The standard's types default to `any`, as lib.dom's do.
      '@typescript-eslint/no-explicit-any': 'off',
      'import-x/no-cycle': 'error',
      'import-x/no-restricted-paths': ['error', { zones }],
    },
  },
  {
    files: ['src/**/*.ts', 'adapters/{native,deno}/**/*.ts'],
    rules: {
      'import-x/no-nodejs-modules': 'error',
      'no-restricted-globals': ['error', 'Buffer', 'process'],
      'no-restricted-syntax': [
        'error',
        { selector: 'StaticBlock', message: "React Native's Babel preset refuses static blocks." },
      ],
    },
  },
  {
    // This folder is part of every bundle of `byob-streams/bytes` but those for browsers.
    files: ['src/node/**/*.ts'],
    rules: {
      'import-x/no-nodejs-modules': 'off',
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^[^.]', allowTypeImports: true, message: "Take Node's modules from modules.ts." }] },
      ],
    },
  },
  {
    files: ['adapters/**/*.ts'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        ...[
          'node:process',
          'node:util',
          'node:fs',
          'node:fs/promises',
          'node:tls',
          'node:crypto',
          'node:http',
          'node:zlib',
        ].map((name) => ({
          name,
          allowTypeImports: true,
          message:
            'Importing this slows every start. Use the global `process`, and its `getBuiltinModule` on first use.',
        })),
      ],
    },
  },
);
