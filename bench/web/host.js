// Runs cells in a browser or in Deno. Each gets a new page or a new process, which fetches its job from a server here.
import { execFile } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { launch } from '../../test/runtimes/launch.js';
import { versionOf } from '../../test/runtimes/version.js';
import { startPayloadServer } from './payload-server.js';

const TIME_LIMIT = 60_000;
const STARTUP = { warmup: 2000, time: 1 };
const PAGE = '<!doctype html><title>Benchmark</title><script type="module" src="/cell.js"></script>';

/** Bundles the rows and the package as an app would for production. Only Deno's rows load one of Node's modules. */
async function bundle() {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('cell.js', import.meta.url))],
    external: ['node:crypto', 'experimental-fast-webstreams'],
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    write: false,
  });
  return outputFiles[0].text;
}

/** Has the same result as `launch`. */
function launchDeno(executable, origin, code) {
  const flags = ['--allow-net=127.0.0.1', '--allow-read', '--allow-write', '--no-config', '--ext=js'];
  let child;
  const ended = new Promise((resolve) => {
    child = execFile(executable, ['run', ...flags, '-', origin], (error, stdout, stderr) => resolve(stderr));
  });
  child.stdin.end(code);
  return { ended, close: () => (child.kill(), ended) };
}

export class Host {
  #name;
  #executable;
  #code;
  #server;
  /** The browser, which serves many cells, or the process of Deno that serves the present one. */
  #running;
  #job;
  #events = new EventEmitter();

  constructor(name, executable) {
    this.#name = name;
    this.#executable = executable;
  }

  async describe() {
    return `${this.#name} ${await versionOf({ name: this.#name }, this.#executable)}`;
  }

  /** Resolves with `{ figures }` or `{ failure }`. */
  async runCell(row, implementation, timing) {
    // A browser is busy with itself for a while after its start, so its first result is dropped.
    if (this.#name !== 'deno' && this.#running === undefined) await this.#run(row, implementation, STARTUP);
    return this.#run(row, implementation, timing);
  }

  async #run(row, implementation, { warmup, time }) {
    const { origin, framesPort } = (this.#server ??= await this.#startServer());
    const isDeno = this.#name === 'deno';
    this.#job = { row, implementation, settings: { warmup, time, server: { origin, framesPort } } };
    this.#events.emit('job');
    this.#running ??= isDeno
      ? launchDeno(this.#executable, origin, this.#code)
      : launch(this.#name, this.#executable, `${origin}/`);
    const signal = AbortSignal.timeout(TIME_LIMIT + warmup + time);
    const [result] = await Promise.race([
      once(this.#events, 'result', { signal }).catch(() => [{ failure: 'not finished in time' }]),
      this.#running.ended.then((output) => [{ failure: `ended without a result\n${output}` }]),
    ]);
    if (result.failure) {
      await this.close();
    } else if (isDeno) {
      await this.#running.ended;
      this.#running = undefined;
    }
    return result;
  }

  async close() {
    await this.#running?.close();
    this.#server?.close();
    this.#events.removeAllListeners();
    this.#running = this.#server = undefined;
  }

  async #startServer() {
    this.#code ??= await bundle();
    const send = (type, text) => (request, response) => response.writeHead(200, { 'content-type': type }).end(text);
    return startPayloadServer({
      '/': send('text/html', PAGE),
      '/cell.js': send('text/javascript', this.#code),
      '/job': async (request, response) => {
        if (this.#job === undefined) await once(this.#events, 'job');
        response.setHeader('cache-control', 'no-store').end(JSON.stringify(this.#job));
        this.#job = undefined;
      },
      '/result': async (request, response) => {
        const result = await json(request);
        response.end();
        this.#events.emit('result', result);
      },
    });
  }
}
