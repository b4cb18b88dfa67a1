// Runs the tests of one file of this folder in a new temporary folder, and prints their results as JSON.
import { mkdtempSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { runTest } from '../portable/support.js';

const TIMEOUT = 20_000;

if (process.platform !== 'win32') throw new Error('These tests are for Windows.');
const { tests } = await import(`./${process.argv[2]}`);
const root = mkdtempSync(join(tmpdir(), 'byob-streams-'));
const timeOut = () => setTimeout(TIMEOUT).then(() => Promise.reject(new Error(`Not done after ${TIMEOUT} ms`)));

const results = [];
for (const [name, test] of Object.entries(tests)) {
  results.push(await runTest(name, () => Promise.race([test(mkdtempSync(join(root, 'test-'))), timeOut()])));
}
writeSync(1, JSON.stringify(results));
// A test that has failed may have left a file open, which cannot be removed then.
if (results.every(({ passed }) => passed)) rmSync(root, { recursive: true });
process.exit();
