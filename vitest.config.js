import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    testTimeout: 30_000,
    execArgv: ['--expose-gc'],
    // Tests import the built package by its name and run it as Node would, untransformed.
    server: { deps: { external: [/\/dist\//] } },
  },
});
