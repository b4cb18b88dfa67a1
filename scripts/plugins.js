import { resolve } from 'node:path';
import { applyShortNames, planShortNames } from './short-names/index.js';
import { tighten } from './tighten.js';

/** An entry that imports another gets the built file, so no chunk has to hold the other's namespace object. */
function importBuiltEntries(entry) {
  const built = new Map(Object.entries(entry).map(([name, path]) => [resolve(path).replace(/\.ts$/, '.js'), name]));
  return {
    name: 'import-built-entries',
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const name = built.get(resolve(resolveDir, path));
        return name && { path: `./${name}.js`, external: true };
      });
    },
  };
}

/** The plugins for tsup. Shortening names takes the compiler some seconds, so a quick build can go without. */
export function createPlugins(entry, { shortNames }) {
  const esbuildPlugins = [importBuiltEntries(entry)];
  let plan;
  if (shortNames) {
    esbuildPlugins.push({
      name: 'mark-internal-names',
      setup(build) {
        plan = planShortNames(process.cwd(), Object.values(entry));
        build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: plan.sources.get(path), loader: 'ts' }));
      },
    });
  }
  const renderChunk = async (code) => ({
    code: plan ? await applyShortNames(tighten(code), plan.names) : tighten(code),
  });
  return { esbuildPlugins, plugins: [{ name: 'finish-chunks', renderChunk }] };
}
