// The runtimes we test on, and where to find each on this machine.
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cacheFolder } from '../../wpt/upstream.js';

/** An npm project whose dependencies are the runtimes. */
export const RUNTIMES_FOLDER = join(cacheFolder(), 'runtimes');

function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

const MODULES = join(RUNTIMES_FOLDER, 'node_modules');
const childrenOf = (folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []);

/** Deno's and Bun's binaries come in a package for this platform under `scope`. Their install script, if run, moves it. */
function installed(scope, file, moved) {
  return [...childrenOf(join(MODULES, scope)).map((folder) => join(folder, file)), join(MODULES, moved)].find(
    existsSync,
  );
}

function node(version) {
  const major = version.split('.')[0];
  const name = `node${major}`;
  return {
    name,
    package: `${name}@npm:node-${process.platform}-${process.arch}@${version}`,
    find: () =>
      process.versions.node.startsWith(`${major}.`)
        ? process.execPath
        : [join(MODULES, name, 'bin/node')].find(existsSync),
    flags: ['--expose-gc'],
  };
}

/** Debian keeps WebKitGTK's small browser out of the PATH, in /usr/lib/ARCHITECTURE/webkit2gtk-VERSION. */
function findMiniBrowser() {
  return childrenOf('/usr/lib')
    .flatMap((folder) => ['webkit2gtk-4.1', 'webkit2gtk-4.0'].map((name) => join(folder, name, 'MiniBrowser')))
    .find(existsSync);
}

/** A runtime has an npm `package` and the `flags` that run a script. A browser has the `debian` packages that hold it. */
export const CATALOG = [
  node('20.20.2'),
  node('22.24.0'),
  node('24.24.0'),
  node('26.15.1'),
  {
    name: 'deno',
    package: 'deno@2.9.6',
    find: () => installed('@deno', 'deno', 'deno/deno') ?? onPath('deno'),
    flags: ['run', '--allow-all', '--no-lock', '--v8-flags=--expose-gc'],
  },
  {
    name: 'bun',
    package: 'bun@1.5.0',
    find: () => installed('@oven', 'bin/bun', 'bun/bin/bun.exe') ?? onPath('bun'),
    flags: ['--no-install', '--expose-gc'],
  },
  { name: 'chromium', debian: 'chromium', find: () => onPath('chromium', 'chromium-browser', 'google-chrome') },
  { name: 'firefox', debian: 'firefox-esr', find: () => onPath('firefox-esr', 'firefox') },
  { name: 'webkit', debian: 'webkit2gtk-driver xvfb xauth', find: () => onPath('xvfb-run') && findMiniBrowser() },
];

/** The executable: the one that a variable such as `BYOB_STREAMS_DENO` names, or else the one we can find. */
export function locate(runtime) {
  return process.env[`BYOB_STREAMS_${runtime.name.toUpperCase()}`] || runtime.find();
}
