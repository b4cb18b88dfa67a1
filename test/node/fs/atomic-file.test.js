import { spawn, spawnSync } from 'node:child_process';
import fs, { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ReadableStream } from 'byob-streams';
import { fromFile, toFile } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expectBytes, isNode, MiB, payload, reasonOf, send, until } from '../socket-support.js';
import { failure, fifo, fileOf, handleOf, linux, newPath, posix, spyOn } from './support.js';

const boom = new Error('boom');
const isRoot = process.getuid?.() === 0;
const atomically = (path, options) => toFile(path, { atomic: true, ...options });
const textOf = (path) => readFileSync(path, 'utf8');
const modeOf = (path) => statSync(path).mode & 0o7777;
/** All that the folder of `path` holds. */
const siblingsOf = (path) => readdirSync(dirname(path)).map((name) => join(dirname(path), name));

function expectOnly(path, text) {
  expect([siblingsOf(path), textOf(path)]).toEqual([[path], text]);
}

test('the path changes only at the close', async () => {
  for (const path of [fileOf('old'), newPath()]) {
    const state = () => existsSync(path) && textOf(path);
    const before = state();
    const writer = atomically(path).getWriter();
    await writer.write('new');
    expect(state()).toBe(before);
    await writer.close();
    expectOnly(path, 'new');
  }
});

test('the temporary file is hidden beside the path, and a hard link keeps the old bytes', async () => {
  const path = fileOf('old');
  const writer = atomically(path).getWriter();
  await writer.write('new');
  expect(readdirSync(dirname(path)).sort()).toEqual([expect.stringMatching(/^\.[0-9a-f]{24}\.tmp$/), 'data']);
  fs.linkSync(path, `${path}-link`);
  await writer.close();
  expect([path, `${path}-link`].map(textOf)).toEqual(['new', 'old']);
});

test('takes a URL, bytes, and a name of the greatest length', async () => {
  const path = fileOf('old', `größe #${'x'.repeat(246)}`);
  await send(atomically(pathToFileURL(path)), 'url');
  expectOnly(path, 'url');
  await send(atomically(Buffer.from(path)), 'bytes');
  expectOnly(path, 'bytes');
});

test('a file can be rewritten from itself', async () => {
  const bytes = payload(3 * MiB);
  const path = fileOf(bytes);
  await fromFile(path, { start: 1 }).pipeTo(atomically(path));
  expectBytes(readFileSync(path), bytes.subarray(1));
});

test('of streams that run at once, one wins whole', async () => {
  const path = newPath();
  await Promise.all([...'abc'].map((letter) => send(atomically(path), letter, letter, letter)));
  expectOnly(path, expect.stringMatching(/^(.)\1\1$/));
});

describe('the old file stays whole, and no temporary file is left', () => {
  test.each(['while it opens', 'during a write', 'after a write'])('on an abort %s', async (when) => {
    const path = fileOf('old');
    const writer = atomically(path).getWriter();
    if (when !== 'while it opens') await writer.write('new');
    if (when === 'during a write') writer.write(payload(MiB)).catch(() => {});
    await writer.abort();
    expectOnly(path, 'old');
  });

  test('when the source of a pipe fails', async () => {
    const path = fileOf('old');
    const source = new ReadableStream({
      start: (controller) => controller.enqueue('new'),
      pull: () => Promise.reject(boom),
    });
    expect(await reasonOf(source.pipeTo(atomically(path)))).toBe(boom);
    expectOnly(path, 'old');
  });

  test.each(['writev', 'sync'])('when %s fails', async (method) => {
    const path = fileOf('old');
    spyOn(Object.getPrototypeOf(await handleOf(path)), method).mockRejectedValue(boom);
    expect(await reasonOf(send(atomically(path), 'new'))).toBe(boom);
    expectOnly(path, 'old');
  });

  test.runIf(isNode && linux)('when the file grows past the limit of the process', () => {
    const path = fileOf('old');
    const script = `import { toFile } from 'byob-streams/node';
      const writer = toFile(process.argv[1], { atomic: true }).getWriter();
      await writer.write(new Uint8Array(100_000)).catch((error) => console.log(error.code));`;
    const command = [
      '-c',
      'ulimit -f 8 && exec "$@"',
      'sh',
      process.execPath,
      '--input-type=module',
      '-e',
      script,
      path,
    ];
    expect(spawnSync('sh', command, { encoding: 'utf8' }).stdout).toBe('EFBIG\n');
    expectOnly(path, 'old');
  });

  test('when the rename fails', async () => {
    const path = newPath();
    const writer = atomically(path).getWriter();
    await writer.write('new');
    fs.mkdirSync(path);
    expect((await reasonOf(writer.close())).code).toMatch(/EISDIR|EPERM/);
    expect(siblingsOf(path)).toEqual([path]);
  });

  test('when the stream is dropped', async () => {
    const path = fileOf('old');
    await (() => atomically(path).getWriter().write('new'))();
    await until(() => (globalThis.gc(), siblingsOf(path).length === 1));
    expectOnly(path, 'old');
  });
});

test.runIf(posix)('syncs the file before the rename and the folder after it, unless `flush` is false', async () => {
  const path = fileOf('old');
  const seen = [];
  spyOn(Object.getPrototypeOf(await handleOf(path)), 'sync').mockImplementation(async () => seen.push(textOf(path)));
  await send(atomically(path), 'new');
  await send(atomically(path, { flush: false }), 'newer');
  expect(seen).toEqual(['old', 'new']);
});

describe.runIf(posix)('the sync of the folder', () => {
  async function saveWithFailure(code) {
    const path = fileOf('old');
    const sync = spyOn(Object.getPrototypeOf(await handleOf(path)), 'sync');
    sync.mockResolvedValueOnce().mockRejectedValueOnce(failure(code));
    const error = await send(atomically(path), 'new').catch((reason) => reason);
    expectOnly(path, 'new');
    return error;
  }

  test.each(['EIO', 'ENOSPC'])('fails the close with %s, and says that the new file is in place', async (code) => {
    expect(await saveWithFailure(code)).toMatchObject({ code, message: expect.stringMatching(/is in place, but/) });
  });

  test('is left out on a file system that has none', async () => {
    expect(await saveWithFailure('EINVAL')).toEqual(undefined);
  });
});

test.runIf(linux)('replaces a program that is running', async () => {
  const path = fileOf(readFileSync('/bin/sleep'), 'sleep');
  fs.chmodSync(path, 0o755);
  const child = spawn(path, ['20']);
  onTestFinished(() => child.kill());
  await send(atomically(path), 'new');
  expectOnly(path, 'new');
});

test("with 'wx', never replaces a file", async () => {
  const path = newPath();
  const late = atomically(path, { flags: 'wx' }).getWriter();
  await late.write('late');
  await send(atomically(path, { flags: 'wx' }), 'first');
  expect((await reasonOf(late.close())).code).toBe('EEXIST');
  expect((await reasonOf(atomically(path, { flags: 'wx' }).getWriter().closed)).code).toBe('EEXIST');
  expectOnly(path, 'first');
});

describe.runIf(posix)('permissions', () => {
  test('of the old file are kept, also while the new one is written', async () => {
    const path = fileOf('old');
    fs.chmodSync(path, 0o660);
    const writer = atomically(path, { mode: 0o644 }).getWriter();
    await writer.write('new');
    expect(siblingsOf(path).map(modeOf)).toEqual([0o660, 0o660]);
    await writer.close();
    expect(modeOf(path)).toBe(0o660);
  });

  test('of a new file are those that it would have without `atomic`', async () => {
    for (const mode of [undefined, 0o600]) {
      const [plain, path] = [newPath(), newPath()];
      await Promise.all([send(toFile(plain, { mode })), send(atomically(path, { mode }))]);
      expect(modeOf(path)).toBe(modeOf(plain));
    }
  });

  test.runIf(isRoot)('include the owner and the group', async () => {
    const path = fileOf('old');
    fs.chownSync(path, 1234, 5678);
    await send(atomically(path), 'new');
    expect(statSync(path)).toMatchObject({ uid: 1234, gid: 5678 });
  });

  // Root can write to any file.
  test.skipIf(isRoot)('that forbid writing are obeyed', async () => {
    const path = fileOf('old');
    fs.chmodSync(path, 0o444);
    expect((await reasonOf(send(atomically(path), 'new'))).code).toBe('EACCES');
    expectOnly(path, 'old');
  });
});

describe.runIf(posix)('a symbolic link', () => {
  test.each([true, false])('stays, and the file at the end of the chain is written (it exists: %s)', async (exists) => {
    const folder = dirname(newPath());
    const at = (name) => `${folder}/${name}`;
    fs.mkdirSync(at('real/inner'), { recursive: true });
    if (exists) writeFileSync(at('real/data'), 'old');
    symlinkSync('real/inner', at('shortcut'));
    // This `..` leads to `real`, which the text of the path does not show.
    symlinkSync('shortcut/../data', at('second'));
    symlinkSync(at('second'), at('first'));
    await send(atomically(at('first')), 'new');
    expect([fs.readlinkSync(at('first')), textOf(at('real/data'))]).toEqual([at('second'), 'new']);
    expect(readdirSync(at('real')).sort()).toEqual(['data', 'inner']);
  });

  test('that leads to itself is an error', async () => {
    const path = newPath();
    symlinkSync(path, path);
    expect((await reasonOf(send(atomically(path)))).code).toBe('ELOOP');
  });
});

test.runIf(posix)('replaces nothing but a regular file', async () => {
  const path = fifo();
  const codeOf = async (target) => (await reasonOf(atomically(target).getWriter().closed)).code;
  expect(await codeOf(path)).toBe('EINVAL');
  expect(await codeOf(dirname(path))).toBe('EISDIR');
  expect(await codeOf(`${dirname(path)}/none/`)).toBe('EISDIR');
  expect(await codeOf(`${dirname(path)}/none/data`)).toBe('ENOENT');
  expect(await codeOf('')).toBe('ENOENT');
  expect([siblingsOf(path), statSync(path).isFIFO()]).toEqual([[path], true]);
});

test('refuses what contradicts it', async () => {
  const path = fileOf('old');
  for (const flags of ['a', 'ax', 'r+', fs.constants.O_WRONLY]) {
    expect(() => atomically(path, { flags })).toThrow(/With `atomic`, the option `flags` must be 'w' or 'wx'/);
  }
  const handle = await handleOf(path);
  expect(() => atomically(handle)).toThrow(/FileHandle.*no path/);
  expect(() => atomically(Buffer.from([0xff]))).toThrow(/not valid UTF-8/);
  expectOnly(path, 'old');
});
