import { defineConfig } from 'tsup';
import { deriveFormats } from './scripts/derive-formats.js';

export default defineConfig({
  entry: {
    index: 'src/index.ts',
    bytes: 'src/bytes/index.ts',
    native: 'adapters/native/index.ts',
    polyfill: 'adapters/native/polyfill.ts',
  },
  format: 'esm',
  target: 'es2022',
  splitting: true,
  removeNodeProtocol: false,
  dts: true,
  clean: true,
  onSuccess: deriveFormats,
});
