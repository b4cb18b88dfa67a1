// Checks the generated pages in docs/api/. `npm run docs:api -- --check` shows that they are up to date.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { entries } from '../../scripts/entries.js';
import { findBrokenLinks } from './links.js';
import { PROJECT } from './snippets.js';

const FOLDER = new URL('docs/api/', PROJECT);
const read = (name) => readFileSync(new URL(name, FOLDER), 'utf8').replaceAll('\r\n', '\n');
const pages = entries
  .filter(({ name }) => name !== 'polyfill')
  .map(({ name }) => `${name === 'index' ? 'standard' : name}.md`);

/** The text from the heading of an export to that of the next. */
const sectionOf = (page, name) =>
  read(page)
    .split(/^### /m)
    .find((text) => new RegExp(`^${name}(\\(\\))?\n`).test(text));
const namesInRows = (text) => [...text.matchAll(/^\| (?:<a [^>]*><\/a> )?`(\w+)\??`/gm)].map(([, name]) => name);

test('has a page for each entry with exports, and no other', () => {
  expect(readdirSync(FOLDER).sort()).toEqual(['README.md', ...pages].sort());
});

test.for(pages)('%s starts with a link to all that is on it', (page) => {
  const text = read(page);
  const contents = text.split(/^## /m)[1];
  expect(contents).toMatch(/^Contents\n/);
  const names = [...text.matchAll(/^### (\w+)/gm)].map(([, name]) => name);
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name) => !contents.includes(`[\`${name}\`](#`))).toEqual([]);
});

test.for(pages)('the links of %s resolve', (page) => {
  expect(findBrokenLinks(new URL(page, FOLDER))).toEqual([]);
});

test.for(pages)('%s shows no name that serves only the compiler', (page) => {
  expect(
    read(page).match(
      /\w+\\?\$\d|Not.exported|Lockable|BufferOutput|SourceCallbacks|DisposeKey|ReadableStreamConstructor/g,
    ),
  ).toBe(null);
});

test.for(pages)('%s spells out the objects in signatures', (page) => {
  expect(read(page).match(/^.*(: object[,;)]|: object$|Partial<AsyncIterable).*$/gm)).toBe(null);
});

test("a Node stream's type cannot be taken for a web stream's", () => {
  expect(sectionOf('node.md', 'fromNodeReadable')).toContain('(readable: NodeJS.ReadableStream');
  expect(sectionOf('node.md', 'fromNodeWritable')).toContain('(writable: NodeJS.WritableStream');
});

test('ReadableStream is one class, with its constructors and its static method', () => {
  const classes = read('standard.md')
    .split(/^## /m)
    .find((text) => text.startsWith('Classes'));
  expect(read('standard.md').match(/^### ReadableStream$/gm)).toHaveLength(1);
  expect(classes).toContain('### ReadableStream\n');
  const section = sectionOf('standard.md', 'ReadableStream');
  expect(section).toMatch(/^new ReadableStream.*UnderlyingDefaultSource/m);
  expect(section).toMatch(/^new ReadableStream.*UnderlyingByteSource/m);
  expect(section).toMatch(/^static from/m);
  expect(section).toMatch(/^getReader\(/m);
});

test.for(['standard.md', 'bytes.md', 'node.md', 'native.md'])('%s lists the options under each call', (page) => {
  // Each piece starts with the code of one signature, and holds all that is said about it.
  const calls = read(page)
    .split(/^(?=```ts\n(?:function |new |static )?\w+(?:<.*>)?\()|^#+ (?=Call Signature|Constructor|\w+\(\)$)|^### /m)
    .map((text) => ({ text, type: text.match(/^\| `options\??` \| \[?`(\w+)`/m)?.[1] }))
    .filter(({ type }) => type);
  expect(calls.length).toBeGreaterThan(0);
  for (const { text, type } of calls) {
    const listed = text.split(/^#+ Options$/m)[1];
    expect(listed, text).toBeDefined();
    const properties = sectionOf(page, type)?.split(/^#### Properties$/m)[1] ?? '';
    expect(namesInRows(listed), text).toEqual(expect.arrayContaining(namesInRows(properties)));
  }
});

test.for([
  ['connect', ['highWaterMark', 'lingerTimeout']],
  ['createServer', ['highWaterMark', 'lingerTimeout']],
  ['connectTls', ['lingerTimeout', 'beforeHandshake', 'requireCloseNotify']],
  ['createTlsServer', ['lingerTimeout', 'requireCloseNotify']],
  ['startTls', ['isServer', 'beforeHandshake', 'requireCloseNotify']],
])('%s lists the options whose types are not exported', ([name, options]) => {
  expect(namesInRows(sectionOf('node.md', name))).toEqual(expect.arrayContaining(options));
});
