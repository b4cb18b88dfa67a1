/** The source of each entry point, by the name of its file in dist/. */
export const entries = {
  index: 'src/index.ts',
  bytes: 'src/bytes/index.ts',
  native: 'adapters/native/index.ts',
  polyfill: 'adapters/native/polyfill.ts',
  node: 'adapters/node/index.ts',
};
