// The entry points are listed once, in the `exports` of package.json. The build, the checks and the tests read them here.
import { readFileSync } from 'node:fs';

export const manifest = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

/** Holds one compiled file for each source file, at the same path. */
export const MODULES = 'dist/modules';

/**
 * For each entry: the `specifier` that users import, the `name` of its joined files in dist/ and dist/cjs/, its
 * compiled `module` and its `source`.
 */
export const entries = Object.entries(manifest.exports)
  .filter(([, conditions]) => conditions.module)
  .map(([path, { module }]) => ({
    specifier: manifest.name + path.slice(1),
    name: path.slice(2) || 'index',
    module,
    source: module.replace(`./${MODULES}/`, '').replace(/\.js$/, '.ts'),
  }));
