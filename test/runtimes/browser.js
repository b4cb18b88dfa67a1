// Runs testharness.js files in a browser, with the same results as `runInProcess` gives.
import { readFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { DEFAULT_TIMEOUT } from '../../wpt/processes.js';
import { harnessFile, readScript } from '../../wpt/upstream.js';
import { launch } from './launch.js';
import { startServer } from './server.js';

const PROJECT = new URL('../..', import.meta.url).href;
const ENTRIES = ['byob-streams', 'byob-streams/bytes', 'byob-streams/native', 'byob-streams/polyfill'];

const served = (url) => url?.replace(PROJECT, '/');

function page() {
  const imports = Object.fromEntries(ENTRIES.map((entry) => [entry, served(import.meta.resolve(entry))]));
  return `<!doctype html><meta charset="utf-8"><title>Tests</title>
<script type="importmap">${JSON.stringify({ imports })}</script>
<script type="module" src="/test/runtimes/page.js"></script>`;
}

/** @param {{ name: string, scripts?: string[], module?: string, implementation?: string }[]} tests */
export async function runInBrowser(name, executable, tests) {
  const harness = readFileSync(harnessFile('testharness.js'), 'utf8');
  const results = new Map();
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  const watchdog = setTimeout(finish, 2 * DEFAULT_TIMEOUT, 'The browser stopped reporting');

  const server = await startServer({
    '/': (request, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(page()),
    '/count': (request, response) => response.end(String(tests.length)),
    '/job'(request, response, url) {
      const { scripts = [], module, implementation } = tests[url.searchParams.get('index')];
      const job = { harness, scripts: scripts.map(readScript), module: served(module), implementation };
      response.end(JSON.stringify({ ...job, origin: server.origin, timeout: DEFAULT_TIMEOUT }));
    },
    async '/result'(request, response, url) {
      results.set(tests[url.searchParams.get('index')], await json(request));
      response.end();
      watchdog.refresh();
      if (results.size === tests.length) finish();
    },
  });

  const browser = launch(name, executable, `${server.origin}/`);
  const cause = await Promise.race([finished, browser.ended.then((output) => `The browser ended early\n${output}`)]);
  clearTimeout(watchdog);
  await browser.close();
  server.close();
  return tests.map((test) => ({ name: test.name, ...(results.get(test) ?? { subtests: [], errors: [cause] }) }));
}
