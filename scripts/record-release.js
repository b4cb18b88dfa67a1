// Keeps the declarations of a release, joined and without their comments, for test/package/released.test.js. Each release
// gets the next number, and the earlier records stay.
// Usage: node scripts/record-release.js [--records FOLDER] [CHECKOUT]   CHECKOUT must be built; by default, it is this one.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { build } from 'tsup';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

const readFiles = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));

/** Resolves to the text of a file for each entry, and of the files that they share, by name. */
async function joinDeclarations(checkout) {
  const { exports } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  const entry = Object.fromEntries(
    Object.entries(exports)
      .filter(([, conditions]) => conditions.default)
      .map(([path, conditions]) => [
        path.slice(2) || 'index',
        join(checkout, conditions.default.replace(/js$/, 'd.ts')),
      ]),
  );
  if (!existsSync(entry.index)) throw new Error(`${checkout} has no declarations. Run "npm run build" there first.`);

  const outDir = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  try {
    await build({ entry, outDir, format: 'esm', dts: { only: true }, config: false, silent: true });
    return readFiles(outDir);
  } finally {
    rmSync(outDir, { recursive: true });
  }
}

async function withoutComments(name, text) {
  const source = ts.createSourceFile(name, text, ts.ScriptTarget.Latest);
  const filepath = join(ROOT, name);
  const options = { ...(await resolveConfig(filepath)), filepath };
  return format(ts.createPrinter({ removeComments: true }).printFile(source), options);
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { records: { type: 'string' } } });
const checkout = resolve(positionals[0] ?? ROOT);
const records = resolve(values.records ?? join(ROOT, 'test/package/released'));
process.chdir(ROOT);

const files = await joinDeclarations(checkout);
for (const name in files) files[name] = await withoutComments(name, files[name]);

const last = Math.max(0, ...readdirSync(records).map(Number));
if (last > 0 && isDeepStrictEqual(files, readFiles(join(records, String(last))))) {
  console.log(`The declarations are those of record ${last}, so nothing was written.`);
} else {
  const folder = join(records, String(last + 1));
  mkdirSync(folder);
  for (const name in files) writeFileSync(join(folder, name), files[name]);
  console.log(`Recorded the declarations in ${folder}.`);
}
