import { expect, test } from 'vitest';
import { findSnippets, runSnippet } from './snippets.js';

const block = (info, code) => `\`\`\`${info}\n${code}\n\`\`\`\n`;
const run = (markdown, timeout) => runSnippet(findSnippets(markdown)[0], timeout);

test('finds the JavaScript blocks, with their lines and their output', () => {
  const page = `# Title\n${block('sh', 'ls')}${block('js', 'a(); // => 1\n// => 2')}\n${block('cjs no-run', 'b();')}`;
  const expected = [
    { line: 5, extension: 'mjs', runs: true, code: 'a(); // => 1\n// => 2\n', output: '1\n2\n', setupLines: 0 },
    { line: 10, extension: 'cjs', runs: false, code: 'b();\n', output: '', setupLines: 0 },
  ];
  expect(findSnippets(page)).toEqual(expected);
  expect(findSnippets(page.replaceAll('\n', '\r\n'))).toEqual(expected);
});

test('finds a block in a list', () => {
  expect(findSnippets('- Item\n\n  ```js\n  a();\n  ```\n')).toMatchObject([{ line: 3, code: '  a();\n' }]);
});

test('puts hidden code before the next block only', () => {
  const page = `<!-- setup\nconst a = 1;\n-->\n\n${block('js', 'a;')}${block('js', 'b;')}`;
  expect(findSnippets(page).map(({ code }) => code)).toEqual(['const a = 1;\na;\n', 'b;\n']);
});

test('runs a snippet with the package installed', async () => {
  expect(await run(block('js', "console.log((await import('byob-streams/bytes')).toText.name)"))).toBe('toText\n');
  expect(await run(block('cjs', "console.log(require('byob-streams/bytes').toText.name)"))).toBe('toText\n');
});

test('fails a snippet that throws, stalls, never ends or does not parse', async () => {
  await expect(run(block('js', 'missing();'))).rejects.toThrow('missing is not defined');
  await expect(run(block('js', 'await new Promise(() => {});'))).rejects.toMatchObject({ code: 13 });
  await expect(run(block('js', 'setInterval(() => {}, 1000);'), 200)).rejects.toThrow('did not end');
  await expect(run(block('js no-run', 'const = 1;'))).rejects.toThrow('SyntaxError');
  expect(await run(block('js no-run', 'missing();'))).toBe('');
});
