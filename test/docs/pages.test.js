import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findSnippets, PROJECT, runSnippet } from './snippets.js';

const pages = ['', 'docs/'].flatMap((folder) =>
  readdirSync(new URL(folder, PROJECT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => folder + name),
);

for (const page of pages) {
  for (const snippet of findSnippets(readFileSync(new URL(page, PROJECT), 'utf8'))) {
    test(`${page}:${snippet.line} ${snippet.runs ? 'prints what it says' : 'parses'}`, async () => {
      expect(await runSnippet(snippet)).toBe(snippet.runs ? snippet.output : '');
    });
  }
}
