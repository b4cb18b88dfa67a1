// Builds the portable tests as React Native builds an app, and runs them on the Hermes VM.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { DEFAULT_TIMEOUT } from '../../wpt/processes.js';
import { RUNTIME_MODULES } from './catalog.js';

const PROJECT = new URL('../..', import.meta.url);

/** Copies the tests and the package into `folder`. The preset turns every file into CommonJS, so none has a `type`. */
function createApp(folder, condition) {
  const manifest = JSON.parse(readFileSync(new URL('package.json', PROJECT), 'utf8'));
  const exports = Object.fromEntries(Object.entries(manifest.exports).map(([path, files]) => [path, files[condition]]));
  cpSync(new URL('portable', import.meta.url), folder, { recursive: true });
  cpSync(new URL('dist', PROJECT), join(folder, 'node_modules/byob-streams/dist'), { recursive: true });
  writeFileSync(
    join(folder, 'node_modules/byob-streams/package.json'),
    JSON.stringify({ exports, imports: manifest.imports }),
  );
}

/** Passes each file through React Native's stock preset, as Metro does. */
const reactNativePreset = {
  name: 'react-native',
  setup(bundler) {
    const require = createRequire(`${RUNTIME_MODULES}/`);
    const options = { presets: [require('@react-native/babel-preset')], configFile: false, babelrc: false };
    bundler.onLoad({ filter: /\.js$/ }, async ({ path }) => {
      // The preset's output imports these helpers, so they cannot import each other through it.
      if (path.includes('@babel')) return undefined;
      return { contents: (await require('@babel/core').transformFileAsync(path, options)).code };
    });
  },
};

/** Resolves to `{ subtests, errors }`. `condition` chooses among the package's exports; `folder` is temporary. */
export async function runInHermes(executable, { condition }, folder) {
  createApp(folder, condition);
  await build({
    absWorkingDir: folder,
    entryPoints: ['hermes-main.js'],
    outfile: 'bundle.js',
    bundle: true,
    logLevel: 'silent',
    nodePaths: [RUNTIME_MODULES],
    plugins: [reactNativePreset],
  });
  const args = ['-w', '-Xmicrotask-queue', 'bundle.js'];
  const { stdout } = await promisify(execFile)(executable, args, { cwd: folder, timeout: DEFAULT_TIMEOUT });
  const lines = stdout.trim().split('\n');
  return {
    subtests: lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line)),
    errors: lines.at(-1) === 'done' ? [] : [`The test after this one never finished: ${lines.at(-1)}`],
  };
}
