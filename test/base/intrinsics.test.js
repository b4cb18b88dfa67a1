// Each test damages the globals, so each gets a process of its own.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { expected } from './realm/workout.js';

/** Runs `before`, loads the package as `streams`, and prints what the function body `after` returns. */
async function run(after, before = '') {
  const script = `
    import { writeSync } from 'node:fs';
    import { workout } from './realm/workout.js';
    ${before}
    const streams = await import('byob-streams');
    const { ReadableStream, WritableStream, TransformStream } = streams;
    const idle = () => new Promise(setImmediate);
    writeSync(1, '' + await (async () => { ${after} })());
    process.reallyExit(0);`;
  const options = { cwd: import.meta.dirname, timeout: 25_000 };
  return (await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], options)).stdout;
}

const sabotage = (owner, ...keys) =>
  keys.map((key) => `${owner}.${key} = () => { throw new Error('called ${owner}.${key}'); };`).join('');

describe('the core', () => {
  test('loads and works with no native streams, and defines no global', async () => {
    const before = `
      for (const name of Object.getOwnPropertyNames(globalThis)) {
        if (/Stream|QueuingStrategy/.test(name)) delete globalThis[name];
      }
      const globals = Object.getOwnPropertyNames(globalThis);`;
    const after = `return await workout(streams) +
      Object.getOwnPropertyNames(globalThis).filter((name) => !globals.includes(name));`;
    expect(await run(after, before)).toBe(expected);
  });

  test.each([
    ['Promise.prototype', sabotage('Promise.prototype', 'catch', 'finally')],
    ['the statics of Promise', sabotage('Promise', 'resolve', 'reject', 'all', 'race', 'withResolvers')],
    ['the global Promise', sabotage('globalThis', 'Promise')],
    ['queueMicrotask', sabotage('globalThis', 'queueMicrotask')],
    ['call, apply and bind', sabotage('Function.prototype', 'call', 'apply', 'bind')],
  ])('is not affected by later patches to %s', async (_, patch) => {
    expect(await run(`${patch} return await workout(streams);`)).toBe(expected);
  });

  test('is not affected by accessors on Object.prototype that are named like dictionary members', async () => {
    const names = `abort autoAllocateChunkSize cancel close flush highWaterMark min mode preventAbort preventCancel
      preventClose pull readable signal size start transform type writable write`.split(/\s+/);
    const after = `
      for (const name of ${JSON.stringify(names)}) Object.defineProperty(Object.prototype, name, { __proto__: null, get() {} });
      return await workout(streams);`;
    expect(await run(after)).toBe(expected);
  });

  test('does not use the public members of its own classes', async () => {
    const after = `
      const calls = [];
      for (const { name, prototype } of Object.values(streams)) {
        for (const [key, { value, get }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
          if (key === 'constructor') continue;
          function spy(...args) {
            calls.push(key);
            return (value ?? get).apply(this, args);
          }
          Object.defineProperty(prototype, key, value ? { value: spy } : { get: spy });
        }
      }
      const pair = new TransformStream();
      const [branch] = ReadableStream.from([1, 2]).tee();
      await branch.pipeThrough(pair).pipeTo(new WritableStream());
      for await (const chunk of ReadableStream.from([1]));
      return calls.join(' ');`;
    expect(await run(after)).toBe('tee pipeThrough readable writable pipeTo');
  });
});

describe('a byte stream detaches a chunk, and refuses the Buffer pool,', () => {
  const enqueueBoth = `
    let controller;
    const reader = new ReadableStream({ type: 'bytes', start: (c) => void (controller = c) }).getReader();
    const [own, pooled] = [Uint8Array.of(7), Buffer.from('pooled')];
    let refusal;
    try { controller.enqueue(pooled); } catch (error) { refusal = error.name; }
    controller.enqueue(own);
    return [(await reader.read()).value, own.length, refusal, pooled].join(' ');`;
  const inertClone = 'globalThis.structuredClone = (buffer) => buffer.slice(0);';

  test.each([
    ["after SES's lockdown()", "await import('ses'); lockdown();", ''],
    ['when SES locks down after the package has loaded', "await import('ses');", 'lockdown();'],
    ['with a `transfer` that only throws', sabotage('ArrayBuffer.prototype', 'transfer'), ''],
    ['with a `structuredClone` that only copies', `delete ArrayBuffer.prototype.transfer; ${inertClone}`, ''],
    [
      'with accessors on Object.prototype',
      '',
      `for (const name of ['close', 'start', 'writable', 'write'])
        Object.defineProperty(Object.prototype, name, { __proto__: null, get() {} });`,
    ],
  ])('%s', async (_, before, after) => {
    expect(await run(after + enqueueBoth, before)).toBe('7 0 TypeError pooled');
  });
});

test('a runtime with no way to detach a buffer gets a copy', async () => {
  const before = `
    delete ArrayBuffer.prototype.transfer;
    globalThis.structuredClone = (buffer) => buffer.slice(0);
    delete globalThis.MessageChannel;`;
  expect(await run('return await workout(streams);', before)).toBe(expected);
});

describe('a patched Promise.prototype.then', () => {
  // Resolving a promise with another one looks up `then`, so the standard itself calls the patch in places.
  test('is never called for synchronous sources and sinks', async () => {
    const after = `
      ${sabotage('Promise.prototype', 'then')}
      let report = '';
      let next = 0;
      const source = () => new ReadableStream({ pull: (c) => (next < 2 ? c.enqueue(next++) : c.close()) });
      const sink = () => new WritableStream({ write: (chunk) => void (report += chunk) });
      await source().tee()[0].pipeTo(sink());
      next = 0;
      for await (const chunk of source()) report += chunk;
      const writer = sink().getWriter();
      await writer.write('w');
      await writer.close();
      await new ReadableStream().cancel();
      await sink().abort();
      return report;`;
    expect(await run(after)).toBe('0101w');
  });
});

describe('a patched Object.prototype.then', () => {
  test('sees no chunk of a pipe or a tee', async () => {
    const after = `
      let [seen, report] = [0, ''];
      const bytes = new ReadableStream({ type: 'bytes', start: (c) => (c.enqueue(Uint8Array.of(1)), c.close()) });
      const values = new ReadableStream({ start: (c) => (c.enqueue([2]), c.close()) });
      Object.defineProperty(Object.prototype, 'then', { get: () => void seen++ });
      for (const branch of [...bytes.tee(), ...values.tee()]) {
        const sink = new WritableStream({ write: (chunk) => void (report += chunk[0]) });
        await branch.pipeThrough(new TransformStream()).pipeTo(sink);
      }
      return report + ' ' + seen;`;
    expect(await run(after)).toBe('1122 0');
  });

  test('runs only after every waiting BYOB read has been filled', async () => {
    const after = `
      let controller;
      const reader = new ReadableStream({ type: 'bytes', start: (c) => void (controller = c) }).getReader({ mode: 'byob' });
      const reads = [reader.read(new Uint8Array(1)), reader.read(new Uint8Array(1))];
      const requests = [];
      Object.defineProperty(Object.prototype, 'then', { configurable: true, get: () => void requests.push(controller.byobRequest) });
      controller.enqueue(Uint8Array.of(1, 2));
      delete Object.prototype.then;
      return JSON.stringify([requests, (await reads[0]).value[0], (await reads[1]).value[0]]);`;
    expect(await run(after)).toBe('[[null,null],1,2]');
  });
});

describe('unhandled rejections', () => {
  const count = (body) => `
    let count = 0;
    process.on('unhandledRejection', () => count++);
    const failing = { start: (controller) => controller.error('why') };
    ${body}
    await idle();
    await idle();
    return count;`;

  test('do not come from `closed`, `ready`, pipeThrough() or tee()', async () => {
    const body = `
      for (const source of [failing, {}, { start: () => Promise.reject() }]) {
        const [reader, writer] = [new ReadableStream(source).getReader(), new WritableStream(source).getWriter()];
        const touch = () => [reader.closed, writer.closed, writer.ready];
        touch();
        await idle();
        touch();
        reader.releaseLock();
        writer.releaseLock();
        touch();
        new ReadableStream(source).pipeThrough(new TransformStream(source)).tee();
        new ReadableStream({ ...source, type: 'bytes' }).tee();
      }`;
    expect(await run(count(body))).toBe('0');
  });

  test('do come from a read, a write and a pipe that nobody handles', async () => {
    const body = `
      new ReadableStream(failing).getReader().read();
      new WritableStream({ write: () => Promise.reject() }).getWriter().write();
      new ReadableStream(failing).pipeTo(new WritableStream());`;
    expect(await run(count(body))).toBe('3');
  });
});
