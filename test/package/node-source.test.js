// Which bundles of `byob-streams/bytes` hold the code that reads Node's streams.
import { execFileSync } from 'node:child_process';
import * as esbuild from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { Project } from './project.js';

const project = new Project().addPackage();
afterAll(() => project.remove());

const PROGRAM = `
  import { Readable } from 'node:stream';
  import { ByteReader, toText } from 'byob-streams/bytes';
  console.log(await toText(Readable.from([Buffer.from('whole')])));
  const failing = new Readable({ read() {} }).on('error', () => {});
  const reader = new ByteReader(failing);
  failing.push('before\\n');
  failing.destroy(new Error('failed'));
  console.log(await reader.readLine().catch(({ message }) => message));`;

async function bundleAndRun(options) {
  const entryPoints = [project.write('entry.mjs', PROGRAM)];
  const outfile = project.path('bundle.mjs');
  await esbuild.build({ entryPoints, outfile, bundle: true, format: 'esm', external: ['node:stream'], ...options });
  return execFileSync(process.execPath, [outfile], { encoding: 'utf8' });
}

test.for([
  ['for Node', { platform: 'node' }],
  ['for no platform', { platform: 'neutral' }],
  ['with the conditions of a worker', { platform: 'neutral', conditions: ['module', 'worker', 'browser'] }],
])('a bundle %s gives the bytes of a Readable before its error', async ([, options]) => {
  expect(await bundleAndRun(options)).toBe('whole\nbefore\n');
});

test('a bundle for browsers leaves that code out, and still reads a Readable', async () => {
  expect(await bundleAndRun({ platform: 'browser' })).toMatch(/^whole\n/);
  const entryPoints = [project.write('bytes.mjs', "export * from 'byob-streams/bytes';")];
  const holdsCode = async (platform) => {
    const { outputFiles } = await esbuild.build({ entryPoints, bundle: true, format: 'esm', platform, write: false });
    return outputFiles[0].text.includes('an encoding after it was converted');
  };
  expect([await holdsCode('browser'), await holdsCode('node')]).toEqual([false, true]);
});
