import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../runtimes/scratch.js';
import { findDeclarations, findUndocumented } from './declarations.js';
import { addImports, blocksOf, findTypeErrors } from './typecheck.js';

const block = (language, code) => `\`\`\`${language}\n${code}\n\`\`\`\n`;

test('finds exports, members and options without TSDoc, and functions without an example', () => {
  const example = '\n * @example\n * ```js\n * run();\n * ```\n ';
  const folder = scratchFolder({
    'index.ts': "export { bare, good, plain, Thing } from './things.js';",
    'things.ts': `
      interface HiddenOptions {
        /** Documented. */
        known?: 1;
        unknown?: 1;
      }
      export function bare(): void {}
      /** Has no example. */
      export function plain(options: HiddenOptions): void {}
      /** Has one.${example}*/
      export function good(): void;
      /** Another overload. */
      export function good(value: number): void;
      export function good(): void {}
      /** A class.${example}*/
      export class Thing {
        #secret = 1;
        private helper(): void {}
        /** @returns Only a tag. */
        method(): void {}
      }`,
  });
  const faults = findUndocumented(findDeclarations({ index: join(folder, 'index.ts') }).index);
  expect(faults.map((fault) => fault.replace(/^.*: /, ''))).toEqual([
    'bare has no TSDoc.',
    'plain has no @example with code.',
    'HiddenOptions.unknown has no TSDoc.',
    'Thing.method has no TSDoc.',
  ]);
});

test('finds type errors under strict, at their lines in the page', { timeout: 120_000 }, () => {
  const page = [
    block('js', "import { toText } from 'byob-streams/bytes';\nawait toText([]);\nawait toText(1);"),
    `<!-- setup\nconst known = 1;\n-->\n${block('js no-run', 'const add = (value) => value + known;')}`,
    block('ts', 'const text: string = null;'),
  ].join('');
  const example = addImports(blocksOf('source.ts', block('js', 'toText([]);\ntoBytes([]);'), 10)[0], {
    'byob-streams/bytes': ['toText'],
  });
  expect(findTypeErrors([...blocksOf('page.md', page), example])).toEqual([
    expect.stringMatching(/^page\.md:4: .*not assignable to parameter of type 'AnySource'/),
    expect.stringMatching(/^page\.md:10: .*implicitly has an 'any' type/),
    expect.stringMatching(/^page\.md:13: .*'null'/),
    expect.stringMatching(/^source\.ts:12: .*'toBytes'/),
  ]);
});
