import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports run one way: each layer may use only those before it.
const layers = ['src/base', 'src/engine', 'src/api', 'src/bytes', 'adapters'];

export default ts.config(
  { ignores: ['dist'] },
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
      'import-x/no-restricted-paths': [
        'error',
        { zones: layers.slice(0, -1).map((target, index) => ({ target, from: layers.slice(index + 1) })) },
      ],
    },
  },
  {
    files: ['src/**/*.ts', 'adapters/native/**/*.ts'],
    rules: { 'import-x/no-nodejs-modules': 'error', 'no-restricted-globals': ['error', 'Buffer', 'process'] },
  },
);
