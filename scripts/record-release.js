// Keeps the declarations of a release, without their comments, for test/package/released.test.js.
// Usage: node scripts/record-release.js [FOLDER]   FOLDER is a built checkout of the release; by default, this one.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';

const from = join(process.argv[2] ?? '.', 'dist/cjs');
const to = 'test/package/released';
const names = readdirSync(from).filter((name) => name.endsWith('.d.ts'));
if (names.length === 0) throw new Error(`${from} has no declarations. Run "npm run build" there first.`);

const printer = ts.createPrinter({ removeComments: true });
rmSync(to, { recursive: true, force: true });
mkdirSync(to);
for (const name of names) {
  const source = ts.createSourceFile(name, readFileSync(join(from, name), 'utf8'), ts.ScriptTarget.Latest);
  const filepath = join(to, name);
  writeFileSync(filepath, await format(printer.printFile(source), { ...(await resolveConfig(filepath)), filepath }));
}
