// Jest's jsdom environment has no streams, no TextDecoder and no structuredClone, and its realm is not Node's.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { Project } from '../package/project.js';

test('the polyfill works in Jest’s jsdom environment', async () => {
  const project = new Project().addPackage();
  onTestFinished(() => project.remove());
  project.write('streams.test.js', readFileSync(new URL('in-jsdom.cjs', import.meta.url)));
  const environment = createRequire(import.meta.url).resolve('jest-environment-jsdom');
  const { stdout } = await project.tool('jest', [
    '--env',
    environment,
    '--cacheDirectory',
    project.path('cache'),
    '--no-watchman',
    '--json',
  ]);
  expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 6, numTotalTests: 6 });
}, 120_000);
