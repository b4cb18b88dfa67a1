// What a sink does for particular Writables: the standard streams, large batches, and chunks that lose their memory.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { WritableStream } from 'byob-streams';
import { toText } from 'byob-streams/bytes';
import { connect, fromNodeDuplex, fromNodeWritable, toNodeWritable } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deno, host, MiB, reasonOf, temporaryFolder } from '../socket-support.js';
import { bytes, probeWritable, settle } from '../streams.js';

const detach = (view) => structuredClone(view.buffer, { transfer: [view.buffer] });

describe('the standard streams', () => {
  function start(...args) {
    const program = fileURLToPath(new URL('standard-streams.js', import.meta.url));
    return spawn(process.execPath, [...(deno ? ['run', '-A'] : []), program, ...args]);
  }

  async function run(...args) {
    const child = start(...args);
    const [stdout, stderr, [code]] = await Promise.all([
      toText(child.stdout),
      toText(child.stderr),
      once(child, 'exit'),
    ]);
    return { stdout, stderr, code };
  }

  test.each([
    ['stdout', 'as it is'],
    ['stderr', 'as it is'],
    ['stdout', 'replaced'],
  ])('%s, with its write %s, outlasts closes, aborts and bad chunks', async (name, write) => {
    const printed = 'first\nbetween\nsecond\naborted\nlast\nlisteners added: 0\n';
    expect(await run('outlast', name, write)).toEqual({ stdout: '', stderr: '', [name]: printed, code: 0 });
  });

  test('all has been written when the close resolves', async () => {
    const { stdout, code } = await run('exit', 'stdout');
    expect([stdout.length, code]).toEqual([4 * MiB, 0]);
  });

  test('a reader that leaves fails the write, and nothing else', async () => {
    const child = start('endless', 'stdout');
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await Promise.all([toText(child.stderr), once(child, 'exit')])).toEqual(['EPIPE\n', [0, null]]);
  });
});

/** Resolves to the port of a server that gives each socket to `handler`. */
async function listen(handler) {
  const server = net.createServer((socket) => {
    onTestFinished(() => void socket.destroy());
    handler(socket.on('error', () => {}));
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, host), 'listening');
  return server.address().port;
}

const sockets = {
  fromNodeWritable: (port) => fromNodeWritable(net.connect(port, host)),
  fromNodeDuplex: (port) => fromNodeDuplex(net.connect(port, host)).writable,
  connect: async (port) => (await connect({ host, port })).writable,
};

describe('queued strings', () => {
  const TEXT = 'x'.repeat(MiB);

  test.each([false, true])('leave in batches of a bounded size (objectMode: %s)', async (objectMode) => {
    const sizes = [];
    const writev = (writes, done) => (sizes.push(writes.length), setImmediate(done));
    const writer = fromNodeWritable(new Writable({ objectMode, decodeStrings: false, writev })).getWriter();
    await Promise.all([...Array.from({ length: 720 }, () => writer.write(TEXT)), writer.close()]);
    expect([Math.max(...sizes), sizes.reduce((sum, size) => sum + size)]).toEqual([16, 720]);
  });

  test.each(Object.keys(sockets))('that are too many for one call of Node go out through %s', async (name) => {
    const writer = (await sockets[name](await listen((socket) => socket.resume()))).getWriter();
    const writes = Array.from({ length: 720 }, () => writer.write(TEXT));
    const outcomes = Promise.allSettled(writes);
    await expect(writes[40]).resolves.toBe(undefined);
    await writer.abort();
    await outcomes;
  });
});

describe('a chunk that the caller detaches', () => {
  const LOST = { name: 'TypeError', message: expect.stringMatching(/detached or shrunk/) };

  test('while a file waits to write it fails the stream, and nothing follows it', async () => {
    const path = join(temporaryFolder(), 'file');
    const writer = fromNodeWritable(createWriteStream(path)).getWriter();
    const chunk = bytes('lost');
    const writes = [writer.write(chunk), writer.write('0123456789')].map(reasonOf);
    detach(chunk);
    const [first, second] = await Promise.all(writes);
    expect([first, second]).toEqual([expect.any(Error), first]);
    await settle();
    expect(readFileSync(path, 'latin1')).toBe('');
  });

  test.each(Object.keys(sockets))('while a socket writes it fails the stream of %s', async (name) => {
    let peer;
    const writer = (await sockets[name](await listen((socket) => (peer = socket)))).getWriter();
    await writer.write('connected');
    const chunk = new Uint8Array(32 * MiB);
    const writes = [writer.write(chunk), writer.write('next')].map(reasonOf);
    await settle();
    const kept = detach(chunk);
    peer.resume();
    expect(await Promise.all(writes)).toMatchObject([LOST, LOST]);
    expect(kept.byteLength).toBe(32 * MiB);
  });

  test('or shrinks before its turn fails the stream after the chunks before it', async () => {
    const writable = probeWritable({ slow: true });
    const writer = fromNodeWritable(writable).getWriter();
    const chunk = new Uint8Array(new ArrayBuffer(4, { maxByteLength: 4 }));
    const writes = [writer.write('first'), reasonOf(writer.write(chunk))];
    chunk.buffer.resize(2);
    writable.pending.shift()();
    expect(await Promise.all(writes)).toMatchObject([undefined, LOST]);
    expect(writable.calls).toMatchObject(['first', ['destroy', LOST]]);
  });

  test('is told from one that the Writable transfers', async () => {
    const lengths = [];
    const sink = new WritableStream({ write: (chunk) => settle().then(() => lengths.push(detach(chunk).byteLength)) });
    const writer = fromNodeWritable(toNodeWritable(sink)).getWriter();
    await Promise.all([writer.write(bytes('one')), writer.write(bytes('three')), writer.close()]);
    expect(lengths).toEqual([3, 5]);
  });
});
