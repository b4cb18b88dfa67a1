// Where upstream's Web Platform Tests live on this machine, and which of them we run.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const REPOSITORY = 'https://github.com/web-platform-tests/wpt.git';
export const COMMIT = '0cc6a7e1904a69dae98c86412b15bc81256279f8';
/** How many subtests the selected files hold at `COMMIT`. */
export const SUBTESTS = 1166;

// Proposals, `postMessage` of streams (only a runtime can do that), and pages that assert nothing. The IDL checks are in test/idl.
const LEFT_OUT = /tentative|transferable\/|crashtests|idlharness/;

/** The folder outside the checkout for everything this project downloads. */
export function cacheFolder() {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'byob-streams');
}

export function cachedRoot(commit = COMMIT) {
  return join(cacheFolder(), 'wpt', commit);
}

export function wptRoot() {
  return process.env.WPT_ROOT ? resolve(process.env.WPT_ROOT) : cachedRoot();
}

export function isPresent(root) {
  return existsSync(join(root, 'streams'));
}

/** The path of a file of wpt-runner's copy of the harness. */
export function harnessFile(name) {
  return createRequire(import.meta.url).resolve(`wpt-runner/testharness/${name}`);
}

/**
 * The test files whose name contains one of `filters` (all, without any), each with the scripts to evaluate in order.
 * @returns {{ name: string, scripts: string[] }[]}
 */
export function findTests(root, filters = []) {
  const folder = join(root, 'streams');
  return readdirSync(folder, { recursive: true })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => name.endsWith('.any.js') && !LEFT_OUT.test(name))
    .filter((name) => filters.length === 0 || filters.some((filter) => `streams/${name}`.includes(filter)))
    .sort()
    .map((name) => {
      const file = join(folder, name);
      const helpers = [...readFileSync(file, 'utf8').matchAll(/^\/\/ META: script=(\S+)/gm)].map(([, path]) =>
        join(path.startsWith('/') ? root : dirname(file), path),
      );
      return { name, scripts: [...helpers, file] };
    });
}

/** A test's script is the path of a file, or already a `{ name, source }`. */
export function readScript(script) {
  return typeof script === 'string' ? { name: script, source: readFileSync(script, 'utf8') } : script;
}
