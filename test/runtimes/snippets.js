// Runs the blocks of the documentation that are marked for Deno or for Chromium.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { findSnippets, PAGES, PROJECT, runSnippet } from '../docs/snippets.js';
import { chromiumFlags } from './launch.js';
import { startServer } from './server.js';

async function printedInChromium(executablePath, { code }) {
  const { chromium } = await import('playwright-core');
  const stdin = { contents: code, resolveDir: fileURLToPath(PROJECT) };
  const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
  const serve = (type, body) => (request, response) => response.writeHead(200, { 'content-type': type }).end(body);
  const server = await startServer({
    '/': serve('text/html', '<link rel="icon" href="data:,">'),
    '/snippet.js': serve('text/javascript', outputFiles[0].text),
  });
  let browser;
  try {
    browser = await chromium.launch({ executablePath, args: chromiumFlags(new URL(server.origin)) });
    const page = await browser.newPage();
    await page.goto(server.origin);
    return await page.evaluate(async () => {
      let printed = '';
      console.log = (...values) => (printed += `${values.join(' ')}\n`);
      await import('/snippet.js');
      return printed;
    });
  } finally {
    await browser?.close();
    server.close();
  }
}

export const PRINTERS = {
  chromium: printedInChromium,
  deno: (executable, snippet) =>
    runSnippet(snippet, undefined, [executable, 'run', '--no-lock', '--allow-net=127.0.0.1']),
};

export function snippetTests(runtime) {
  return PAGES.flatMap((page) =>
    findSnippets(readFileSync(new URL(page, PROJECT), 'utf8'))
      .filter(({ on }) => on === runtime.name)
      .map((snippet) => ({
        name: `${page}:${snippet.line}`,
        async run(executable) {
          assert.equal(await PRINTERS[runtime.name](executable, snippet), snippet.output);
          return { subtests: [{ name: 'prints what it says', passed: true }], errors: [] };
        },
      })),
  );
}
