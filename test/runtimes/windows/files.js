import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs, { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ByteReader, toBytes, toText } from 'byob-streams/bytes';
import { fromFile, toFile } from 'byob-streams/node';
import { send } from './support.js';

const save = (path, chunk, options) => send(toFile(path, { atomic: true, ...options }), chunk);
const expectOnly = (folder, text) =>
  assert.deepEqual([readdirSync(folder), readFileSync(join(folder, 'data'), 'utf8')], [['data'], text]);

function fileOf(folder, content) {
  writeFileSync(join(folder, 'data'), content);
  return join(folder, 'data');
}

export const tests = {
  async 'a file is copied'(folder) {
    const bytes = randomBytes(3_000_001);
    const copy = pathToFileURL(join(folder, 'größe #1'));
    await fromFile(fileOf(folder, bytes)).pipeTo(toFile(copy, { flush: true }));
    assert.ok(bytes.equals(await toBytes(fromFile(copy))));
  },

  async 'a range is read, and a skip lands on the right byte'(folder) {
    const path = fileOf(folder, `${'-'.repeat(1_000_000)}found\r\nrest`);
    assert.equal(await toText(fromFile(path, { start: 1_000_001, end: 1_000_003 })), 'oun');
    const reader = new ByteReader(fromFile(path));
    assert.deepEqual([await reader.skip(1_000_000), await reader.readLine()], [1_000_000, 'found']);
    await reader.cancel();
  },

  async 'a file is appended to, and written at an offset'(folder) {
    const path = fileOf(folder, '0123');
    await send(toFile(path, { flags: 'a' }), 'a\n', 'b');
    await send(toFile(path, { flags: 'r+', start: 1 }), 'x', 'y');
    expectOnly(folder, '0xy3a\nb');
  },

  async 'a missing file and a folder are errors'(folder) {
    await assert.rejects(toText(fromFile(join(folder, 'none'))), { code: 'ENOENT' });
    await assert.rejects(toText(fromFile(folder)), { code: 'EISDIR' });
    await assert.rejects(save(folder, 'new'), { code: 'EISDIR' });
  },

  async 'an atomic save makes a file and replaces it, and an abort leaves it'(folder) {
    const path = join(folder, 'data');
    await save(path, 'first', { flags: 'wx' });
    await assert.rejects(save(path, 'second', { flags: 'wx' }), { code: 'EEXIST' });
    await save(path, 'third');
    const writer = toFile(path, { atomic: true }).getWriter();
    await writer.write('fourth');
    await writer.abort();
    expectOnly(folder, 'third');
  },

  async 'a file is rewritten from itself'(folder) {
    const path = fileOf(folder, 'old text');
    await fromFile(path, { start: 4 }).pipeTo(toFile(path, { atomic: true }));
    expectOnly(folder, 'text');
  },

  async 'saves of one name in two spellings take effect in order'(folder) {
    await Promise.all([save(join(folder, 'DATA'), new Uint8Array(2_000_000)), save(join(folder, 'data'), 'last')]);
    assert.equal(readFileSync(join(folder, 'data'), 'utf8'), 'last');
  },

  async 'an atomic save waits for a reader that holds the file for a moment'(folder) {
    const path = fileOf(folder, 'old');
    setTimeout(fs.closeSync, 300, fs.openSync(path));
    await save(path, 'new');
    expectOnly(folder, 'new');
  },

  async 'an atomic save gives up on a reader that stays'(folder) {
    const path = fileOf(folder, 'old');
    const fd = fs.openSync(path);
    await assert.rejects(save(path, 'new'), { code: 'EPERM' });
    fs.closeSync(fd);
    expectOnly(folder, 'old');
  },
};
