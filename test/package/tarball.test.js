import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project, root } from './project.js';

const project = new Project();
let tarball;
beforeAll(async () => {
  tarball = await project.pack();
}, 120_000);
afterAll(() => project.remove());

test("installs alone and offline, and runs the README's first example", { timeout: 120_000 }, async () => {
  const installed = await project.npm(['install', tarball.filename, '--offline', '--no-audit', '--json']);
  expect(installed.stderr).not.toContain('EBADENGINE');
  expect(JSON.parse(installed.stdout).added).toBe(1);
  const { stdout, stderr } = await project.runReadmeExample();
  expect(stderr).toBe('');
  expect(stdout).not.toBe('');
});

test('takes less than 4 MB when installed', () => {
  expect(tarball.unpackedSize).toBeLessThan(4_000_000);
});

// A subpath import in place of the `browser` field would not resolve in a page that loads the modules by an import map.
test('publint reports nothing but its dislike of the `browser` field', { timeout: 120_000 }, async () => {
  const { stdout } = await project.tool('publint', ['run', tarball.filename, '--strict']);
  expect(stdout.match(/^\d+\. .*/gm)).toEqual([expect.stringContaining('pkg.browser with an object value')]);
});

test('the types are right under every module resolution', { timeout: 120_000 }, async () => {
  const { stdout } = await project.tool('attw', [tarball.filename, '--no-definitely-typed'], '@arethetypeswrong/cli');
  expect(stdout).toContain('No problems found');
});

test('the lock file ties no package to a registry host', () => {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages).filter((path) => packages[path].resolved)).toEqual([]);
});
