import { defineConfig } from 'tsup';

export default defineConfig({
  entry: { index: 'src/index.ts' },
  format: 'esm',
  target: 'es2022',
  splitting: true,
  removeNodeProtocol: false,
  dts: true,
  clean: true,
});
