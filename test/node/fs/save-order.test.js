import { readFileSync, symlinkSync } from 'node:fs';
import { ByteWriter } from 'byob-streams/bytes';
import { toFile } from 'byob-streams/node';
import { expect, test } from 'vitest';
import { gate } from '../../support/probes.js';
import { MiB, reasonOf, send, sleep } from '../socket-support.js';
import { fileOf, handleOf, newPath, posix, spyOn } from './support.js';

const boom = new Error('boom');
const atomically = (path, options) => toFile(path, { atomic: true, ...options });
const textOf = (path) => readFileSync(path, 'utf8');

/** Makes the write of the text 'slow' wait for the returned gate. */
async function holdSlowWrite() {
  const held = gate();
  const prototype = Object.getPrototypeOf(await handleOf(fileOf('')));
  const { writev } = prototype;
  spyOn(prototype, 'writev').mockImplementation(async function (views, position) {
    if (`${Buffer.from(views[0])}` === 'slow') await held.promise;
    return writev.call(this, views, position);
  });
  return held;
}

test('a small save that is closed after a large one stays', async () => {
  const path = newPath();
  for (let round = 0; round < 5; round++) {
    await Promise.all([send(atomically(path), new Uint8Array(2 * MiB)), send(atomically(path), `${round}`)]);
    expect(textOf(path)).toBe(`${round}`);
  }
});

test.each([
  ['a writer', (path, text) => send(atomically(path), text)],
  ['a ByteWriter', (path, text) => new ByteWriter(atomically(path)).writeText(text).close()],
])('a save by %s waits for one that was closed before it', async (_, save) => {
  const held = await holdSlowWrite();
  const path = fileOf('old');
  const saves = [save(path, 'slow'), save(path, 'fast')];
  await sleep(50);
  expect(textOf(path)).toBe('old');
  held.resolve();
  await Promise.all(saves);
  expect(textOf(path)).toBe('fast');
});

test('the order is that of the closes, and not of the opens', async () => {
  const path = newPath();
  const first = atomically(path).getWriter();
  await first.write('opened first');
  await send(atomically(path), 'opened second');
  await first.close();
  expect(textOf(path)).toBe('opened first');
});

test.runIf(posix)('two names of one path share the order, and other paths do not wait', async () => {
  const held = await holdSlowWrite();
  const [path, link] = [newPath(), newPath()];
  symlinkSync(path, link);
  const saves = [send(atomically(link), 'slow'), send(atomically(path), 'fast')];
  await send(atomically(newPath()), 'other');
  await sleep(20);
  held.resolve();
  await Promise.all(saves);
  expect(textOf(path)).toBe('fast');
});

test("with 'wx', the save that was closed first wins", async () => {
  const held = await holdSlowWrite();
  const path = newPath();
  const [first, second] = ['slow', 'fast'].map((text) => send(atomically(path, { flags: 'wx' }), text));
  setTimeout(held.resolve, 50);
  expect([(await reasonOf(second)).code, await first, textOf(path)]).toEqual(['EEXIST', undefined, 'slow']);
});

test.each([
  ['fails to open', (path) => send(atomically(path, { flags: 'wx' }), 'bad')],
  ['fails to write', (path) => send(atomically(path), 5)],
  [
    'is aborted',
    (path) => {
      const writer = atomically(path).getWriter();
      return Promise.all([writer.write('bad'), writer.close(), writer.abort(boom)]);
    },
  ],
])('a save that %s neither holds up the next nor lets it overtake', async (_, saveBadly) => {
  const held = await holdSlowWrite();
  const path = fileOf('old');
  const saves = [send(atomically(path), 'slow'), reasonOf(saveBadly(path)), send(atomically(path), 'last')];
  await saves[1];
  await sleep(20);
  held.resolve();
  await Promise.all(saves);
  expect(textOf(path)).toBe('last');
});

test('an abort is too late for a save that only waits for its turn', async () => {
  const held = await holdSlowWrite();
  const path = fileOf('old');
  const first = send(atomically(path), 'slow');
  const writer = atomically(path).getWriter();
  await writer.write('last');
  const endings = [writer.close(), writer.abort(boom)];
  held.resolve();
  await Promise.all([first, ...endings]);
  expect(textOf(path)).toBe('last');
});
