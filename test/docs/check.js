// Checks that the public API has TSDoc and examples, and that all code in the documentation has the right types.
// Usage: npm run check:docs -- [TEXT...]   Reports only on the files whose path contains a TEXT.
import { readdirSync, readFileSync } from 'node:fs';
import { buildIfStale } from '../support/build.js';
import { findDeclarations, findUndocumented } from './declarations.js';
import { PAGES, PROJECT } from './snippets.js';
import { addImports, blocksOf, ENTRY_FILES, findTypeErrors } from './typecheck.js';

const filters = process.argv.slice(2);
const isWanted = (path) => filters.length === 0 || filters.some((text) => path.includes(text));

buildIfStale({ withTypes: true });
const declarationsByEntry = findDeclarations(ENTRY_FILES);
const declarations = Object.values(declarationsByEntry).flat();
const exportsByEntry = Object.fromEntries(
  Object.entries(declarationsByEntry).map(([entry, found]) => [
    entry,
    [...new Set(found.map(({ name }) => name).filter((name) => !name.includes('.')))],
  ]),
);

const blocks = [
  ...PAGES.flatMap((page) => blocksOf(page, readFileSync(new URL(page, PROJECT), 'utf8'))),
  ...declarations
    .flatMap(({ file, comment, line }) => blocksOf(file, comment, line))
    .map((block) => addImports(block, exportsByEntry)),
];
const examples = readdirSync(new URL('examples', PROJECT), { recursive: true })
  .filter((name) => /\.[cm]?[jt]s$/.test(name))
  .map((name) => `examples/${name}`);

const wantedBlocks = blocks.filter(({ file }) => isWanted(file));
const wantedExamples = examples.filter(isWanted);
const wantedDeclarations = declarations.filter(({ file }) => isWanted(file));
const faults = [...findUndocumented(wantedDeclarations), ...findTypeErrors(wantedBlocks, wantedExamples)];

for (const fault of faults) console.log(fault);
console.log(
  `${faults.length} faults in ${wantedDeclarations.length} declarations, ${wantedBlocks.length} code blocks and ${wantedExamples.length} examples`,
);
process.exitCode = faults.length === 0 ? 0 : 1;
