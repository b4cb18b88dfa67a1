// Builds dist/. Usage: npm run build -- [--no-types]   The type declarations take most of the time.
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { writeJoinedFiles, writeModules, writeSingleFiles } from './formats.js';

async function step(what, write) {
  const start = performance.now();
  await write();
  console.log(`Built ${what} in ${((performance.now() - start) / 1000).toFixed(1)} s`);
}

const { values } = parseArgs({ options: { 'no-types': { type: 'boolean' } } });
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
try {
  await step('a file for each module', writeModules);
  await step('the joined files', writeJoinedFiles);
  await step('the minified files', writeSingleFiles);
  // TypeScript is slow to load, so a build without types does not import it.
  if (!values['no-types']) await step('the types', async () => (await import('./declarations.js')).writeDeclarations());
} catch (error) {
  // esbuild has already printed its `errors`.
  if (!error.errors) console.error(error);
  process.exitCode = 1;
}
