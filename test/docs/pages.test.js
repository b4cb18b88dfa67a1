import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findSnippets, PAGES, PROJECT, runSnippet } from './snippets.js';

const ITER_FLAG = '--experimental-stream-iter';

for (const page of PAGES) {
  for (const snippet of findSnippets(readFileSync(new URL(page, PROJECT), 'utf8'))) {
    const flags = snippet.on === 'node-iter' && process.allowedNodeEnvironmentFlags.has(ITER_FLAG) ? [ITER_FLAG] : [];
    const runs = snippet.runs && (snippet.on === undefined || flags.length > 0);
    test(`${page}:${snippet.line} ${runs ? 'prints what it says' : 'parses'}`, async () => {
      expect([undefined, 'node-iter', 'deno', 'chromium']).toContain(snippet.on);
      const printed = await runSnippet({ ...snippet, runs }, undefined, [process.execPath, ...flags]);
      expect(printed).toBe(runs ? snippet.output : '');
    });
  }
}
