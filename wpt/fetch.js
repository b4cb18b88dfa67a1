// Fills the cache folder with the part of upstream's Web Platform Tests that we run, by a sparse git checkout.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { cachedRoot, COMMIT, isPresent, REPOSITORY } from './upstream.js';

const USAGE = 'Usage: npm run wpt:fetch -- [--repository URL] [--commit HASH]';
const FOLDERS = ['streams', 'common'];

function checkOut(repository, commit, folder) {
  // Inside a git hook these point at this project's own repository.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR)$/.test(name)),
  );
  const git = (...args) => execFileSync('git', args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe'] });
  git('init');
  git('remote', 'add', '--', 'origin', repository);
  git('sparse-checkout', 'set', '--cone', ...FOLDERS);
  git('fetch', '--depth=1', '--filter=blob:none', 'origin', commit);
  git('checkout', '--detach', commit);
  if (!isPresent(folder)) throw new Error('that commit has no streams folder');
}

function fetchTests(repository, commit) {
  if (!/^[0-9a-f]{40}$/.test(commit)) throw new Error(`"${commit}" is not a full commit hash of 40 digits`);
  const root = cachedRoot(commit);
  if (isPresent(root)) return console.log(`The Web Platform Tests are already in ${root}`);

  // The folder appears whole or not at all, so an interrupted fetch never passes for a complete one.
  mkdirSync(dirname(root), { recursive: true });
  const partial = mkdtempSync(`${root}.partial-`);
  try {
    checkOut(existsSync(repository) ? pathToFileURL(repository).href : repository, commit, partial);
    renameSync(partial, root);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  console.log(`Fetched the Web Platform Tests into ${root}`);
}

try {
  const { values } = parseArgs({
    options: { repository: { type: 'string', default: REPOSITORY }, commit: { type: 'string', default: COMMIT } },
  });
  fetchTests(values.repository, values.commit);
} catch (error) {
  const cause =
    error.syscall === 'spawnSync git' ? 'git is not installed' : String(error.stderr ?? error.message).trim();
  console.error(`Cannot fetch the Web Platform Tests: ${cause}\nWPT_ROOT can name a checkout instead. ${USAGE}`);
  process.exitCode = 1;
}
