// The loopback server behind the interop tests: it gives `fetch` something to talk to, and browsers the project's files.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';

const PROJECT = new URL('../..', import.meta.url);
const PUBLIC_FILE = /^\/(dist|examples|test|wpt)\/[\w./-]+\.m?js$/;

const departures = new Map();

const FIXTURES = {
  /** `count` numbered lines, in writes that end mid-line. */
  '/lines'(request, response, url) {
    const count = Number(url.searchParams.get('count'));
    const text = Array.from({ length: count }, (_, index) => `line ${index}\n`).join('');
    for (let start = 0; start < text.length; start += 1001) response.write(text.slice(start, start + 1001));
    response.end();
  },

  /** A line now and then, for as long as the client stays. Firefox leaves a cancelled download only when bytes come. */
  '/endless'(request, response, url) {
    const timer = setInterval(() => response.write('next line\n'), 50);
    departures.set(
      url.search,
      once(response, 'close').finally(() => clearInterval(timer)),
    );
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'cache-control': 'no-store' });
    response.write('first line\n');
  },

  /** Answers once the client of `/endless` with the same query has left. */
  async '/left'(request, response, url) {
    await departures.get(url.search);
    response.end(String(departures.delete(url.search)));
  },

  /** The SHA-256 of the request's body. */
  async '/digest'(request, response) {
    const hash = createHash('sha256');
    for await (const chunk of request) hash.update(chunk);
    response.end(hash.digest('hex'));
  },
};

async function serveFile(request, response, { pathname }) {
  const text = PUBLIC_FILE.test(pathname) && (await readFile(new URL(`.${pathname}`, PROJECT)).catch(() => false));
  if (text) response.writeHead(200, { 'content-type': 'text/javascript' }).end(text);
  else response.writeHead(404).end();
}

/** @param {Record<string, Function>} routes More handlers, by path. */
export async function startServer(routes = {}) {
  const server = createServer(async (request, response) => {
    try {
      // A full URL is a browser's background request, sent here as its proxy so that it goes no further.
      if (!request.url.startsWith('/')) return response.writeHead(403).end();
      const url = new URL(request.url, 'http://127.0.0.1');
      // Isolation gives pages SharedArrayBuffer.
      response.setHeader('cross-origin-opener-policy', 'same-origin');
      response.setHeader('cross-origin-embedder-policy', 'require-corp');
      await (routes[url.pathname] ?? FIXTURES[url.pathname] ?? serveFile)(request, response, url);
    } catch (error) {
      response.destroy(error);
    }
  });
  // A connection is never closed under a client that is about to reuse it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
