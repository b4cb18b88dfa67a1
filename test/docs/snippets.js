// Finds the JavaScript in a Markdown page, and runs it as a user of the package would.
//
// - A `js` block is a whole ES module, and a `cjs` block a CommonJS one. With `no-run` only its syntax is checked.
// - With `on=deno` or `on=chromium` it runs in `test:runtimes`, and with `on=node-iter` where Node has that module.
// - Its standard input is the lines `one` and `two`.
// - Its `// => text` comments are the lines that it must print.
// - An HTML comment that starts with `setup`, right before the block, holds code to put in front of it.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const PROJECT = new URL('../..', import.meta.url);

/** The pages that people write. The reference in docs/api/ is generated. */
export const PAGES = ['', 'docs/'].flatMap((folder) =>
  readdirSync(new URL(folder, PROJECT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => folder + name),
);

const EXTENSIONS = { js: 'mjs', javascript: 'mjs', mjs: 'mjs', cjs: 'cjs' };
const BLOCK =
  /(?:<!-- setup\n(?<setup>(?:(?!-->)[^])*)-->\s*?)?^ *(?<fence>`{3,})(?<info>.*)\n(?<code>[^]*?)^ *\k<fence>$/dgm;

/** Returns `{ line, extension, runs, on, code, setupLines, output }` for each block of JavaScript or of `moreLanguages`. */
export function findSnippets(markdown, moreLanguages = {}) {
  const extensions = { ...EXTENSIONS, ...moreLanguages };
  const text = markdown.replaceAll('\r\n', '\n');
  return [...text.matchAll(BLOCK)].flatMap(({ groups: { setup = '', info, code }, indices }) => {
    const [language, ...flags] = info.trim().split(/\s+/);
    if (!Object.hasOwn(extensions, language)) return [];
    return {
      line: text.slice(0, indices.groups.fence[0]).split('\n').length,
      extension: extensions[language],
      runs: !flags.includes('no-run'),
      on: flags.find((flag) => flag.startsWith('on='))?.slice(3),
      code: setup + code,
      setupLines: setup.split('\n').length - 1,
      output: [...code.matchAll(/\/\/ => ?(.*)/g)].map(([, line]) => `${line}\n`).join(''),
    };
  });
}

/** Resolves to what the snippet prints, in an empty folder where only this package is installed. */
export async function runSnippet({ extension, runs, code }, timeout = 20_000, [program, ...args] = [process.execPath]) {
  const cwd = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  try {
    const file = `snippet.${extension}`;
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(fileURLToPath(PROJECT), join(cwd, 'node_modules/byob-streams'), 'junction');
    writeFileSync(join(cwd, file), code);
    writeFileSync(join(cwd, 'package.json'), '{}');
    const env = { ...process.env, PROJECT: PROJECT.href, FORCE_COLOR: '0' };
    const running = promisify(execFile)(program, [...args, ...(runs ? [] : ['--check']), file], { cwd, env, timeout });
    // A block that reads no input may have ended before it is written.
    running.child.stdin.on('error', () => {}).end('one\ntwo\n');
    return (await running).stdout;
  } catch (error) {
    throw error.killed ? new Error(`The snippet did not end by itself within ${timeout} ms.`) : error;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
