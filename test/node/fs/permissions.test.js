import { chmodSync, chownSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { toFile } from 'byob-streams/node';
import { describe, expect, test } from 'vitest';
import { bun, deno, isNode, reasonOf, send } from '../socket-support.js';
import { failure, fileOf, handleOf, linux, newPath, posix, runProgram, spyOn } from './support.js';

const isRoot = process.getuid?.() === 0;
const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
const textOf = (path) => readFileSync(path, 'utf8');
const modeOf = (path) => (statSync(path).mode & 0o7777).toString(8);
const ownersOf = (path) => `${statSync(path).uid}:${statSync(path).gid}`;

function oldFile(mode, owners) {
  const path = fileOf('old');
  if (owners) chownSync(path, ...owners.split(':').map(Number));
  chmodSync(path, parseInt(mode, 8));
  return path;
}

test.runIf(posix).each(['4755', '1644'])('the mode %s is kept, but not while the file is written', async (mode) => {
  const path = oldFile(mode);
  const writer = toFile(path, { atomic: true }).getWriter();
  await writer.write('new');
  const temporary = readdirSync(dirname(path)).find((name) => name.endsWith('.tmp'));
  expect(modeOf(`${dirname(path)}/${temporary}`)).toBe(mode.slice(1));
  await writer.close();
  expect(modeOf(path)).toBe(mode);
});

test.runIf(posix)('a file system without modes is written, but another failure to set one is reported', async () => {
  const path = oldFile('644');
  const chmod = spyOn(Object.getPrototypeOf(await handleOf(path)), 'chmod').mockRejectedValue(failure('EIO'));
  expect((await reasonOf(send(toFile(path, { atomic: true }), 'new'))).code).toBe('EIO');
  expect([readdirSync(dirname(path)), textOf(path)]).toEqual([['data'], 'old']);
  chmod.mockRejectedValue(failure('ENOTSUP'));
  await send(toFile(path, { atomic: true }), 'new');
  expect(textOf(path)).toBe('new');
});

// Only root can make the files of other users, and become one.
describe.runIf(isRoot && isNode)('the user 1000, who is also in the group 50,', () => {
  async function saveAsUser(path) {
    chmodSync(dirname(path), 0o777);
    return runProgram(['saveAs', path, '1000', '50']);
  }

  test.each([
    ['640', '1000:60', '600', '1000:1000'],
    ['604', '1000:60', '600', '1000:1000'],
    ['664', '1000:60', '644', '1000:1000'],
    ['6755', '1000:60', '4755', '1000:1000'],
    ['640', '1000:50', '640', '1000:50'],
    ['6755', '1000:50', '6755', '1000:50'],
    ['6775', '2000:50', '2775', '1000:50'],
    ['6777', '2000:60', '777', '1000:1000'],
  ])('turns a file %s of %s into one %s of %s', async (mode, owners, ...expected) => {
    const path = oldFile(mode, owners);
    expect([await saveAsUser(path), textOf(path), modeOf(path), ownersOf(path)]).toEqual(['', 'new', ...expected]);
  });

  test('cannot replace a file that it may not write', async () => {
    const path = oldFile('444', '1000:50');
    expect([await saveAsUser(path), textOf(path)]).toEqual(['EACCES\n', 'old']);
  });

  test('can save to a folder that it may not list', async () => {
    const path = oldFile('644', '1000:50');
    chmodSync(dirname(path), 0o733);
    expect([await runProgram(['saveAs', path, '1000']), textOf(path)]).toEqual(['', 'new']);
  });
});

describe.runIf(posix && !bun)('with permission only to read and write the folder', () => {
  function runRestricted(folder, ...args) {
    if (deno) return runProgram(args, [`--allow-read=${folder}`, `--allow-write=${folder}`]);
    const project = fileURLToPath(new URL('../../..', import.meta.url));
    return runProgram(args, [
      PERMISSION,
      `--allow-fs-read=${project}`,
      `--allow-fs-read=${folder}`,
      `--allow-fs-write=${folder}`,
    ]);
  }

  test.each(['644', '2755'])('a file is rewritten, and keeps its mode %s and its owners', async (mode) => {
    const path = oldFile(mode, isRoot && '1000:50');
    const owners = ownersOf(path);
    await runRestricted(dirname(path), 'save', path, '{ "atomic": true }');
    expect([textOf(path), modeOf(path), ownersOf(path)]).toEqual(['new', mode, owners]);
    expect(readdirSync(dirname(path))).toEqual(['data']);
  });

  test.each([{ atomic: true }, { atomic: true, flags: 'wx' }, { flush: true }])(
    'a file is made with %j',
    async (options) => {
      const path = newPath();
      await runRestricted(dirname(path), 'save', path, JSON.stringify(options));
      expect([readdirSync(dirname(path)), textOf(path)]).toEqual([['data'], 'new']);
    },
  );

  test.runIf(isNode && linux)('each write waits for the disk, since `fsync` may be refused', async () => {
    const flags = [PERMISSION, '--allow-fs-read=*', '--allow-fs-write=*'];
    expect(await runProgram(['printSync', newPath()], flags)).toBe('true\n');
    expect(await runProgram(['printSync', newPath()])).toBe('false\n');
  });

  test('a file is copied', async () => {
    const path = fileOf('text');
    await runRestricted(dirname(path), 'copy', path, `${path}-copy`);
    expect(textOf(`${path}-copy`)).toBe('text');
  });
});
