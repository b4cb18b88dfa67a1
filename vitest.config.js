import { defineConfig } from 'vitest/config';

const shared = {
  testTimeout: 30_000,
  execArgv: ['--expose-gc'],
  globalSetup: 'test/support/build.js',
  setupFiles: process.env.NODE_V8_COVERAGE ? ['test/support/save-coverage.js'] : [],
  // Tests import the built package by its name and run it as Node would, untransformed.
  server: { deps: { external: [/\/dist\//] } },
};

// These tests need the type declarations, which the quick build leaves out.
const withTypes = ['test/package/*.test.js', 'test/docs/check.test.js'];

export default defineConfig({
  test: {
    projects: [
      { test: { ...shared, name: 'source', include: ['test/**/*.test.js'], exclude: withTypes } },
      { test: { ...shared, name: 'package', include: withTypes } },
    ],
  },
});
