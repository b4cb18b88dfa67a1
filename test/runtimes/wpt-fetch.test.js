import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isInstalled } from '../support/commands.js';
import { runNode, scratchFolder } from './scratch.js';

const testWithGit = test.runIf(isInstalled('git'));

/** A repository whose first commit is the one to fetch, and an empty cache. */
function setUp() {
  const repository = scratchFolder({
    'streams/a.any.js': 'pinned',
    'common/gc.js': '',
    'css/large.html': '',
  });
  const git = (...args) =>
    execFileSync(
      'git',
      ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgSign=false', ...args],
      {
        cwd: repository,
        encoding: 'utf8',
        stdio: 'pipe',
      },
    ).trim();
  git('init');
  git('config', 'uploadpack.allowFilter', 'true');
  git('add', '.');
  git('commit', '-m', 'First');
  const commit = git('rev-parse', 'HEAD');
  writeFileSync(join(repository, 'streams/a.any.js'), 'later');
  git('commit', '-am', 'Second');

  const cache = scratchFolder();
  const fetch = (hash, from = repository) =>
    runNode(['wpt/fetch.js', '--repository', from, '--commit', hash], { XDG_CACHE_HOME: cache });
  return { commit, fetch, cache, folder: join(cache, 'byob-streams/wpt') };
}

testWithGit('checks out only the folders we need, at the commit asked for', async () => {
  const { commit, fetch, folder } = setUp();
  expect(await fetch(commit)).toMatchObject({ status: 0 });
  expect(readdirSync(folder)).toEqual([commit]);
  expect(readdirSync(join(folder, commit)).sort()).toEqual(['.git', 'common', 'streams']);
  expect(readFileSync(join(folder, commit, 'streams/a.any.js'), 'utf8')).toBe('pinned');
});

testWithGit('does not fetch twice', async () => {
  const { commit, fetch, cache } = setUp();
  await fetch(commit);
  expect(await fetch(commit, join(cache, 'absent'))).toEqual({ status: 0, output: expect.stringContaining('already') });
});

testWithGit('a failed fetch says why and leaves nothing behind', async () => {
  const { fetch, folder } = setUp();
  expect(await fetch('1'.repeat(40))).toEqual({
    status: 1,
    output: expect.stringMatching(/^Cannot fetch the Web Platform Tests: .*1{40}/s),
  });
  expect(readdirSync(folder)).toEqual([]);
});

testWithGit('refuses anything but a full hash', async () => {
  expect(await setUp().fetch('../main')).toEqual({ status: 1, output: expect.stringContaining('not a full commit') });
});
