// The runtimes we test on, and where to find each on this machine.
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cacheFolder } from '../../wpt/upstream.js';

/** An npm project whose dependencies are the runtimes, and the parent of one conda environment for each version of Node. */
export const RUNTIMES_FOLDER = join(cacheFolder(), 'runtimes');
export const RUNTIME_MODULES = join(RUNTIMES_FOLDER, 'node_modules');

export function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

const childrenOf = (folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []);

/** Finds a binary that comes in a package for this platform under `scope`. An install script, if run, moves it. */
function installed(scope, file, moved) {
  return [
    ...childrenOf(join(RUNTIME_MODULES, scope)).map((folder) => join(folder, file)),
    join(RUNTIME_MODULES, moved),
  ].find(existsSync);
}

function node(version) {
  const major = version.split('.')[0];
  const name = `node${major}`;
  return {
    name,
    conda: `nodejs=${version}`,
    find: () =>
      process.versions.node.startsWith(`${major}.`)
        ? process.execPath
        : [join(RUNTIMES_FOLDER, name, 'bin/node')].find(existsSync),
    flags: ['--expose-gc'],
  };
}

/** Debian keeps WebKitGTK's small browser out of the PATH, in /usr/lib/ARCHITECTURE/webkit2gtk-VERSION. */
function findMiniBrowser() {
  return childrenOf('/usr/lib')
    .flatMap((folder) => ['webkit2gtk-4.1', 'webkit2gtk-4.0'].map((name) => join(folder, name, 'MiniBrowser')))
    .find(existsSync);
}

const HERMES = { linux: 'linux64-bin/hermes', darwin: 'osx-bin/hermes', win32: 'win64-bin/hermes.exe' };

/**
 * Node comes in a `conda` package, another runtime in its makers' npm `packages`, and a browser in `debian` packages.
 * One that runs a script as Node does has the `flags` for that. Hermes and workerd have neither flags nor pages, and run
 * only a bundle of the portable tests. `wine` is Node for Windows, which runs its own suite under Wine.
 */
export const CATALOG = [
  node('20.20.2'),
  node('22.22.3'),
  node('24.16.0'),
  node('26.10.0'),
  {
    name: 'wine',
    conda: 'nodejs=22.22.2',
    platform: 'win-64',
    find: () => [join(RUNTIMES_FOLDER, 'wine', 'node.exe')].find(existsSync),
  },
  {
    name: 'deno',
    packages: ['deno@2.9.6'],
    find: () => installed('@deno', 'deno', 'deno/deno') ?? onPath('deno'),
    flags: ['run', '--allow-all', '--no-lock', '--v8-flags=--expose-gc'],
  },
  {
    name: 'bun',
    packages: ['bun@1.5.0'],
    find: () => installed('@oven', 'bin/bun', 'bun/bin/bun.exe') ?? onPath('bun'),
    flags: ['--no-install', '--expose-gc'],
  },
  {
    name: 'hermes',
    packages: [
      'hermes-engine-cli@0.12.0',
      '@react-native/babel-preset@0.86.3',
      '@babel/core@7',
      '@babel/runtime@7',
      'abort-controller@3.0.0',
      'text-encoding-polyfill@0.6.7',
    ],
    find: () => [join(RUNTIME_MODULES, 'hermes-engine-cli', HERMES[process.platform])].find(existsSync),
  },
  {
    name: 'workerd',
    packages: ['workerd@1.20261211.1'],
    find: () => installed('@cloudflare', 'bin/workerd', 'workerd/bin/workerd'),
  },
  { name: 'chromium', debian: 'chromium', find: () => onPath('chromium', 'chromium-browser', 'google-chrome') },
  { name: 'firefox', debian: 'firefox-esr', find: () => onPath('firefox-esr', 'firefox') },
  { name: 'webkit', debian: 'webkit2gtk-driver xvfb xauth', find: () => onPath('xvfb-run') && findMiniBrowser() },
];

/** The environment variable that can name a runtime's executable. */
export const variableFor = (runtime) => `BYOB_STREAMS_${runtime.name.toUpperCase()}`;

/** The executable: the one that a variable such as `BYOB_STREAMS_DENO` names, or else the one we can find. */
export function locate(runtime) {
  return process.env[variableFor(runtime)] || runtime.find();
}
