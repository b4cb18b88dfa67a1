import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { tarHeader } from './tar-header.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/list-tar.js', import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'byob-streams-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const sizes = {
  'short/empty': 0,
  'short/one block': 512,
  'short/größe-東京': 513,
  'short/large': 300_001,
  [`split/${'d'.repeat(90)}/${'f'.repeat(90)}`]: 1,
  [`long/${'東'.repeat(70)}`]: 7,
};
for (const [path, size] of Object.entries(sizes)) {
  mkdirSync(dirname(join(cwd, path)), { recursive: true });
  writeFileSync(join(cwd, path), Buffer.alloc(size, 'x'));
}
// Windows lets only privileged users make links, and gives a file all of its size on the disk.
const windows = process.platform === 'win32';
if (!windows) symlinkSync('t'.repeat(150), join(cwd, 'long/link'));

const env = { ...process.env, LC_ALL: 'C.UTF-8', COPYFILE_DISABLE: '1' };
const tar = (...args) => execFileSync('tar', args, { cwd, env, encoding: 'utf8' });
const isGnuTar = tar('--version').includes('GNU');
const list = (args, input) =>
  spawnSync(process.execPath, [EXAMPLE, ...args], { cwd, input, encoding: 'utf8', timeout: 25_000 });

function archive(format, ...folders) {
  tar(`--format=${format}`, '-cf', 'archive.tar', ...folders);
  const paths = tar('-tf', 'archive.tar').trimEnd().split(/\r?\n/);
  return {
    bytes: readFileSync(join(cwd, 'archive.tar')),
    stdout: paths.map((path) => `${String(sizes[path] ?? 0).padStart(12)} ${path}\n`).join(''),
  };
}

test.each([
  ['ustar', ['short', 'split']],
  ['pax', ['short', 'split', 'long']],
  [isGnuTar ? 'gnu' : 'gnutar', ['short', 'split', 'long']],
])('lists a %s archive as tar does', (format, folders) => {
  const { stdout } = archive(format, ...folders);
  expect(stdout).toContain('300001 short/large');
  expect(list(['archive.tar'])).toMatchObject({ status: 0, stdout, stderr: '' });
});

test.skipIf(!isGnuTar).each(['gnu', 'pax'])('lists a sparse file of a %s archive, and what follows', (format) => {
  // The map of this many holes takes more than one further block.
  writeFileSync(join(cwd, 'holes'), '');
  for (let index = 1; index <= 30; index++) {
    writeFileSync(join(cwd, 'holes'), 'x', { flag: 'a' });
    truncateSync(join(cwd, 'holes'), index * 2 ** 14);
  }
  tar(`--format=${format}`, '--sparse', '-cf', 'holes.tar', 'holes', 'short/large');
  expect(list(['holes.tar'])).toMatchObject({ status: 0, stdout: '      491520 holes\n      300001 short/large\n' });
});

test.skipIf(!isGnuTar)('lists an archive that has a volume label', () => {
  tar('--format=gnu', '--label=backup', '-cf', 'label.tar', 'short/large');
  expect(list(['label.tar'])).toMatchObject({ status: 0, stdout: '           0 backup\n      300001 short/large\n' });
});

test.skipIf(windows)('seeks past the bodies of large files', () => {
  // Reading this sparse archive would take far longer than the test may.
  const size = 2 ** 40;
  const next = archive('ustar', 'short/large');
  const path = join(cwd, 'sparse.tar');
  writeFileSync(path, tarHeader('short/empty', size));
  truncateSync(path, 512 + size);
  writeFileSync(path, next.bytes, { flag: 'a' });
  expect(list([path])).toMatchObject({ status: 0, stdout: `${size} short/empty\n${next.stdout}` });
});

test('reads standard input, gzipped or not', () => {
  const { bytes, stdout } = archive('pax', 'short', 'long');
  expect(list([], bytes)).toMatchObject({ status: 0, stdout });
  expect(list([], gzipSync(bytes))).toMatchObject({ status: 0, stdout });
});

test('lists what came before the damage, and names it', () => {
  const { bytes, stdout } = archive('ustar', 'short/large');
  const failure = (stdout, cause) => ({ status: 1, stdout, stderr: expect.stringMatching(cause) });
  expect(list([], bytes.subarray(0, 5000))).toMatchObject(failure(stdout, /middle of an entry/));
  expect(list([], bytes.subarray(0, 100))).toMatchObject(failure('', /middle of a header/));
  expect(list([], gzipSync(bytes).subarray(0, -4))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/unexpected end of file/),
  });
  expect(list([], 'text '.repeat(200))).toMatchObject(failure('', /not a tar archive/));
  expect(list([], bytes.subarray(0, 512 + 300_032))).toMatchObject(failure(stdout, /before its end marker/));
  expect(list([], '')).toMatchObject(failure('', /is empty/));
  expect(list(['missing.tar'])).toMatchObject(failure('', /missing\.tar: ENOENT/));
});
