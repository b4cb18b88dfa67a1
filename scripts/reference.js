// Generates the reference in docs/api/ from the built declarations, with TypeDoc.
// Usage: npm run docs:api -- [--check]   With --check it writes nothing, and fails if the pages are stale.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildIfStale } from '../test/support/build.js';
import { toolCommand } from '../test/support/commands.js';

const REFERENCE = 'docs/api';

const generate = (folder) => execFileSync(...toolCommand('typedoc', ['--out', folder]), { stdio: 'inherit' });
const readPages = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));

function findStalePages() {
  const folder = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  try {
    generate(folder);
    const [expected, actual] = [folder, REFERENCE].map(readPages);
    return Object.keys({ ...expected, ...actual }).filter((name) => expected[name] !== actual[name]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
buildIfStale({ withTypes: true });
if (values.check) {
  const stale = findStalePages();
  if (stale.length === 0) console.log(`${REFERENCE} is up to date.`);
  else console.error(`${REFERENCE} is stale: ${stale.join(', ')}. Run "npm run docs:api" and commit the result.`);
  process.exitCode = stale.length === 0 ? 0 : 1;
} else {
  generate(REFERENCE);
}
