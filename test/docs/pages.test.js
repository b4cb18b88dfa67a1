import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findSnippets, PAGES, PROJECT, runSnippet } from './snippets.js';

for (const page of PAGES) {
  for (const snippet of findSnippets(readFileSync(new URL(page, PROJECT), 'utf8'))) {
    test(`${page}:${snippet.line} ${snippet.runs ? 'prints what it says' : 'parses'}`, async () => {
      expect(await runSnippet(snippet)).toBe(snippet.runs ? snippet.output : '');
    });
  }
}
