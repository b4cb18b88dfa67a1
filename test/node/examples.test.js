import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ByteReader } from 'byob-streams/bytes';
import { connect, createServer } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate } from '../support/probes.js';
import {
  deno,
  echo,
  expectBytes,
  host,
  listen,
  MiB,
  owned,
  payload,
  reasonOf,
  receive,
  receiveAll,
  receiveText,
  send,
  temporaryFolder,
  until,
  withPlainPeer,
} from './socket-support.js';

function start(name, args, options) {
  const script = fileURLToPath(new URL(`../../examples/${name}.js`, import.meta.url));
  const flags = deno ? ['run', '-A', '--no-lock'] : [];
  const child = spawn(process.execPath, [...flags, script, ...args], { timeout: 25_000, ...options });
  const run = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (run[name] += text));
  const done = once(child, 'close').then(([code]) => ({ code, stdout: run.stdout, stderr: run.stderr }));
  onTestFinished(() => (child.kill(), done));
  return Object.assign(run, { done });
}

async function startServer(name, ...args) {
  const run = start(name, args);
  await until(() => run.stdout.endsWith('\n'));
  const port = Number(/^Listening on 127\.0\.0\.1:(\d+)\n$/.exec(run.stdout)[1]);
  return { run, open: async () => owned(await connect({ host, port })) };
}

describe('hash-file', () => {
  const figures = ({ stdout }) =>
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => /^(\S+) +sha256 (\w+) +(\d+) bytes(?: +\d+ MiB\/s)?$/.exec(line)?.slice(1));

  test.each([0, 1, 3 * MiB + 5, 16 * MiB])('prints the hash and the count of %i bytes twice', async (length) => {
    const bytes = payload(length);
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'a file'), bytes);
    // As npm runs it: in the package's folder, with a path relative to the user's.
    const env = { ...process.env, npm_lifecycle_event: 'start', INIT_CWD: folder };
    const result = await start('hash-file', ['a file'], { env }).done;
    const expected = [createHash('sha256').update(bytes).digest('hex'), `${length}`];
    expect(figures(result)).toEqual([
      ['reader.read(view)', ...expected],
      ['toNodeReadable', ...expected],
    ]);
    // Only the largest is large enough to time.
    expect(result.stdout.match(/MiB\/s/g) ?? []).toHaveLength(length === 16 * MiB ? 2 : 0);
    expect(result).toMatchObject({ code: 0, stderr: '' });
  });

  test('reads the running executable by default', async () => {
    const [first, second] = figures(await start('hash-file', []).done);
    expect(Number(first[2])).toBe(statSync(process.execPath).size);
    expect(second.slice(1)).toEqual(first.slice(1));
  });

  const failsWith = async (path, cause) =>
    expect(await start('hash-file', [path]).done).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(new RegExp(`^hash-file: .*${cause}.*\n$`)),
    });

  test('gives one line for a missing file', () => failsWith(join(temporaryFolder(), 'none'), 'no such file.*none'));
  test('gives one line for a directory', () => failsWith(temporaryFolder(), 'it is a directory'));

  // Root can read any file.
  test.skipIf(!process.getuid?.())('gives one line for an unreadable file', async () => {
    const path = join(temporaryFolder(), 'secret');
    writeFileSync(path, 'x');
    chmodSync(path, 0);
    await failsWith(path, 'permission denied');
  });
});

describe('echo-server', () => {
  function frame(length, body = payload(length)) {
    const header = Buffer.alloc(4);
    header.writeUInt32BE(length);
    return Buffer.concat([header, body]);
  }

  test('echoes messages however they are cut, resets a bad client, and goes on', async () => {
    const { run, open } = await startServer('echo-server');
    for (const bad of [frame(MiB + 1, Buffer.alloc(0)), frame(5).subarray(0, 2), frame(5).subarray(0, 8)]) {
      const { readable, writable } = await open();
      const [result] = await Promise.all([receive(readable), send(writable, bad).catch(() => {})]);
      expect(result).toEqual({ bytes: Buffer.alloc(0), error: expect.any(Error) });
    }
    const sent = Buffer.concat([5, 0, MiB, 70_000, 1].map((length) => frame(length)));
    const pieces = [sent.subarray(0, 1), sent.subarray(1, 11), sent.subarray(11)];
    const { readable, writable } = await open();
    expectBytes((await Promise.all([receiveAll(readable), send(writable, ...pieces)]))[0], sent);
    await until(() => /longer than the limit.*\n(.*middle of a message\n){2}$/.test(run.stderr));
  });
});

describe('tcp-proxy', () => {
  test('carries bytes both ways, and half-closes', async () => {
    const { open } = await startServer('tcp-proxy', `${(await listen(createServer(echo))).port}`);
    const exchange = async (sent) => {
      const { readable, writable } = await open();
      expectBytes((await Promise.all([receiveAll(readable), send(writable, sent)]))[0], sent);
    };
    await Promise.all([1, MiB, 8 * MiB].map(payload).map(exchange));
  });

  test.each(['client', 'target'])('passes on a reset by the %s', async (side) => {
    const accepted = gate();
    const { open } = await startServer('tcp-proxy', `${(await listen(createServer(accepted.resolve))).port}`);
    const ends = [await open(), await accepted.promise];
    const [stopper, peer] = side === 'client' ? ends : ends.reverse();
    const writer = stopper.writable.getWriter();
    const reader = new ByteReader(peer.readable);
    await writer.write('part\n');
    expect(await reader.readLine()).toBe('part');
    await writer.abort();
    expect((await reasonOf(reader.ready())).code).toBe('ECONNRESET');
  });

  test('resets the client if the target refuses', async () => {
    // A port that we hold, but on which nobody listens.
    const [holder] = await withPlainPeer();
    const { run, open } = await startServer('tcp-proxy', `${holder.socket.localPort}`);
    expect((await reasonOf(open().then(({ readable }) => receiveText(readable)))).code).toBe('ECONNRESET');
    await until(() => run.stderr.includes('ECONNREFUSED'));
  });
});

test.each(['echo-server', 'tcp-proxy'])('%s shows its usage for a bad port', async (name) => {
  expect(await start(name, ['70000']).done).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(/^Usage/) });
});
