import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { scratchFolder } from '../runtimes/scratch.js';
import { findBrokenLinks } from './links.js';
import { PAGES, PROJECT } from './snippets.js';

test.for(PAGES)('the links of %s resolve', (page) => {
  expect(findBrokenLinks(new URL(page, PROJECT))).toEqual([]);
});

test('finds a missing file and a missing heading', () => {
  const folder = scratchFolder({
    'other.md': '## `toBytes`, toText\n## Twice\n## Twice\n```sh\n# comment\n```\n',
    'page.md': `# Title
      [a](#title) [\`b\`](other.md#tobytes-totext) [c](other.md#twice-1) [d](https://example.com/#x) \`e[0](code)\`
      [f](#absent) ![g](absent.svg) [h](other.md#comment)`,
  });
  expect(findBrokenLinks(pathToFileURL(join(folder, 'page.md')))).toEqual([
    '#absent',
    'absent.svg',
    'other.md#comment',
  ]);
});

test('the README links to every other page', () => {
  const readme = readFileSync(new URL('README.md', PROJECT), 'utf8');
  expect(PAGES.filter((page) => !readme.includes(`](${page})`))).toEqual(['README.md']);
});
