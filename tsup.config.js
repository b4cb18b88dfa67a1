import { defineConfig } from 'tsup';
import { deriveFormats } from './scripts/derive-formats.js';
import { entries } from './scripts/entries.js';

// Each module becomes one file, so that a user's bundler can drop the modules that it does not need.
// `tsup --no-dts` is the quick build, without the type declarations.
export default defineConfig({
  entry: ['src/**/*.ts', 'adapters/**/*.ts'],
  bundle: false,
  format: 'esm',
  target: 'es2022',
  removeNodeProtocol: false,
  clean: true,
  dts: { entry: entries },
  onSuccess: deriveFormats,
});
