import { defineConfig } from 'vitest/config';

const shared = {
  testTimeout: 30_000,
  execArgv: ['--expose-gc'],
  globalSetup: 'test/support/build.js',
  // Tests import the built package by its name and run it as Node would, untransformed.
  server: { deps: { external: [/\/dist\//] } },
};

export default defineConfig({
  test: {
    projects: [
      { test: { ...shared, name: 'source', include: ['test/**/*.test.js'], exclude: ['test/package/**'] } },
      { test: { ...shared, name: 'package', include: ['test/package/*.test.js'] } },
    ],
  },
});
