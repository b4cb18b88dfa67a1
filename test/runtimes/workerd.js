// Serves the portable tests from workerd, on loopback and with no outbound network, and sends it concurrent requests.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { DEFAULT_TIMEOUT } from '../../wpt/processes.js';
import { runTest } from './portable/support.js';

const IDS = Array.from({ length: 16 }, (_, index) => `request-${index}`);

// A Worker's own requests go to the service named "internet", which here allows no address.
const configFor = (compatibilityDate) => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "tests", worker = (
      modules = [(name = "worker.js", esModule = embed "worker.js")],
      compatibilityDate = "${compatibilityDate}",
      compatibilityFlags = ["nodejs_als"],
    )),
    (name = "internet", network = (allow = [])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "tests")],
);`;

const concurrentTests = {
  async 'concurrent requests keep their async contexts'(request) {
    const storesOf = async (id) => (await request('/stores', { id, count: IDS.length })).json();
    assert.deepEqual(
      await Promise.all(IDS.map(storesOf)),
      IDS.map((id) => [id]),
    );
  },

  async 'concurrent requests decode and write their own messages'(request) {
    const exchange = async (id) => {
      const lines = Array.from({ length: 5000 }, (_, index) => `${id}:${index}`);
      const body = lines.map((line) => `${line}\n`).join('');
      const response = await request('/lines', { id, count: IDS.length }, { method: 'POST', body });
      const expected = lines.map((line) => `${line} ${id} ${id}\n`).join('');
      assert.ok((await response.text()) === expected, `The answer to ${id} has another's lines or context`);
    };
    await Promise.all(IDS.map(exchange));
  },

  async 'concurrent requests get their own bytes back'(request) {
    const echo = async (id) => {
      const body = randomBytes(300_000);
      const response = await request('/echo', { id, count: IDS.length }, { method: 'POST', body });
      assert.ok(body.equals(Buffer.from(await response.arrayBuffer())), `The answer to ${id} differs from its body`);
    };
    await Promise.all(IDS.map(echo));
  },
};

async function runTests(port) {
  async function request(path, query, options) {
    const url = `http://127.0.0.1:${port}${path}?${new URLSearchParams(query)}`;
    const response = await fetch(url, { ...options, signal: AbortSignal.timeout(DEFAULT_TIMEOUT) });
    if (!response.ok) throw new Error(`${url} was answered with status ${response.status}`);
    return response;
  }
  const names = await (await request('/names')).json();
  const subtests = await Promise.all(names.map(async (name) => (await request('/test', { name })).json()));
  for (const [name, test] of Object.entries(concurrentTests)) subtests.push(await runTest(name, () => test(request)));
  return subtests;
}

/** Resolves to `{ subtests, errors }`. `folder` is for temporary files. */
export async function runInWorkerd(executable, { compatibilityDate }, folder) {
  await build({
    entryPoints: [fileURLToPath(new URL('portable/worker.js', import.meta.url))],
    outfile: join(folder, 'worker.js'),
    bundle: true,
    format: 'esm',
    logLevel: 'silent',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:async_hooks'],
  });
  await writeFile(join(folder, 'config.capnp'), configFor(compatibilityDate));

  const child = spawn(executable, ['serve', 'config.capnp', '--control-fd=3'], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  const stop = () => child.kill('SIGKILL');
  process.once('exit', stop);
  const log = text(child.stderr);
  const result = { subtests: [], errors: [] };
  try {
    const ended = log.then(() => Promise.reject(new Error('workerd ended before it listened')));
    const [message] = await Promise.race([once(child.stdio[3], 'data'), ended]);
    result.subtests = await runTests(JSON.parse(message).port);
  } catch (error) {
    result.errors.push(error.message);
  }
  process.off('exit', stop);
  stop();
  // Only uncaught errors and warnings are logged.
  if (await log) result.errors.push(`workerd logged:\n${(await log).slice(0, 2000)}`);
  return result;
}
