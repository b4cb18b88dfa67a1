// What the tests run in a process of its own. Usage: programs.js NAME ARGUMENT...
import { once } from 'node:events';
import fs from 'node:fs';
import process from 'node:process';
import { fromFile, toFile } from 'byob-streams/node';

async function save(path, options) {
  const writer = toFile(path, options).getWriter();
  await writer.write('new');
  await writer.close();
}

/** Has a worker run one of the programs, and resolves once that has printed. */
async function startWorker(...argv) {
  const { Worker } = await import('node:worker_threads');
  const worker = new Worker(new URL(import.meta.url), { argv, stdout: true });
  await once(worker.stdout, 'data');
  return worker;
}

const PROGRAMS = {
  save: (path, options) => save(path, JSON.parse(options)),

  async copy(from, to) {
    await fromFile(from).pipeTo(toFile(to, { atomic: true }));
  },

  /** Prints whether a file that must be flushed is written with `O_SYNC`. Linux only. */
  async printSync(path) {
    const writer = toFile(path, { flush: true }).getWriter();
    await writer.write('new');
    const flagsOf = (fd) => parseInt(/flags:\s+(\d+)/.exec(fs.readFileSync(`/proc/self/fdinfo/${fd}`))[1], 8);
    const isSynced = (fd) => fs.existsSync(`/proc/self/fdinfo/${fd}`) && (flagsOf(fd) & fs.constants.O_SYNC) !== 0;
    console.log(fs.readdirSync('/proc/self/fdinfo').some(isSynced));
    await writer.close();
  },

  async saveAs(path, user, ...groups) {
    process.setgroups(groups.map(Number));
    process.setgid(Number(user));
    process.setuid(Number(user));
    await save(path, { atomic: true }).catch((error) => console.log(error.code));
  },

  async exit(path, how) {
    if (how === 'a listener that exits') process.on('exit', () => process.exit());
    await toFile(path, { atomic: true }).getWriter().write('new');
    if (how === 'process.exit()') process.exit();
    if (how === 'Deno.exit()') globalThis.Deno.exit();
    if (how === 'an uncaught exception') throw new Error('boom');
  },

  /** Exits as soon as the thread pool has been asked to create the temporary file. */
  exitWhileCreating(path) {
    process.on('newListener', (name) => name === 'exit' && queueMicrotask(() => process.exit()));
    toFile(path, { atomic: true });
  },

  /** Uses `path` until the stream has had to wait, and then ends the stream or leaves it waiting. */
  async use(path, direction, ending) {
    const stream = direction === 'read' ? fromFile(path).getReader() : toFile(path).getWriter();
    const next = () => (direction === 'read' ? stream.read() : stream.write('line\n'.repeat(200_000)));
    // The last call waits, because nobody is at the other end.
    (async () => {
      for (;;) if ((await next())?.done) return;
    })().catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, 100));
    if (ending === 'ended') await (direction === 'read' ? stream.cancel() : stream.abort());
    console.log('used');
    setInterval(() => {}, 1000);
  },

  /** Prints how many descriptors of this thread a worker has closed, and how many of its own it has left open. */
  async afterWorker(path, direction, ending) {
    const worker = await startWorker('use', path, direction, ending);
    // These take the numbers that the worker has freed.
    const mine = Array.from({ length: 8 }, () => fs.openSync(process.execPath));
    await worker.terminate();
    const link = (fd) => fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`);
    const left = fs.readdirSync('/proc/self/fd').filter((fd) => link(fd) === path);
    console.log(`${mine.filter((fd) => !link(fd)).length} closed, ${left.length} left`);
  },
};

const [name, ...args] = process.argv.slice(2);
await PROGRAMS[name](...args);
