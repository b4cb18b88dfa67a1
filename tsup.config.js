import { defineConfig } from 'tsup';
import { deriveFormats } from './scripts/derive-formats.js';
import { createPlugins } from './scripts/plugins.js';

const entry = {
  index: 'src/index.ts',
  bytes: 'src/bytes/index.ts',
  native: 'adapters/native/index.ts',
  polyfill: 'adapters/native/polyfill.ts',
  node: 'adapters/node/index.ts',
};

// `tsup --no-dts` is the quick build: no types, and internal properties keep their names, as a profile needs them.
export default defineConfig(({ dts = true }) => ({
  entry,
  format: 'esm',
  target: 'es2022',
  splitting: true,
  removeNodeProtocol: false,
  dts,
  clean: true,
  onSuccess: deriveFormats,
  ...createPlugins(entry, { shortNames: dts }),
}));
