// Uses examples/list-tar.html in Chromium as a person would, with files on disk.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { appendFileSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { constants, deflateRawSync, gzipSync } from 'node:zlib';
import { tarHeader } from '../examples/tar-header.js';
import { chromiumFlags } from './launch.js';
import { startServer } from './server.js';

const END = Buffer.alloc(1024);
const entry = (path, body) => Buffer.concat([tarHeader(path, body.length), body, Buffer.alloc(-body.length & 511)]);
const SMALL = Buffer.concat([
  entry('<b>東京</b>', Buffer.from('x')),
  entry('large', randomBytes(300_001)),
  entry('last', Buffer.alloc(0)),
  END,
]);
const SMALL_ROWS = [
  ['<b>東京</b>', '1'],
  ['large', '300,001'],
  ['last', '0'],
];

/** The start of an archive whose one entry is 32 GiB of zeros. Deflate's blocks can be repeated after a full flush. */
function slowArchive() {
  const options = { finishFlush: constants.Z_FULL_FLUSH };
  const zeros = deflateRawSync(Buffer.alloc(2 ** 24), options);
  return Buffer.concat([gzipSync(tarHeader('zeros', 2 ** 35), options), ...Array(2 ** 11).fill(zeros)]);
}

class TarPage {
  constructor(page, folder) {
    this.page = page;
    this.folder = folder;
  }

  write(name, bytes) {
    const path = join(this.folder, name);
    writeFileSync(path, bytes);
    return path;
  }

  choose(path) {
    return this.page.setInputFiles('input', path);
  }

  /** Waits until the status matches `pattern`, and resolves with what the page shows then. */
  async shown(pattern) {
    const status = this.page.getByRole('status');
    await status
      .filter({ hasText: pattern })
      .waitFor()
      .catch(async () => assert.match(await status.textContent(), pattern));
    return this.page.evaluate(() => ({
      rows: [...document.querySelectorAll('tbody tr')].map(({ cells }) => [...cells].map((cell) => cell.textContent)),
      progress: document.querySelector('progress').value,
      canStop: !document.querySelector('button').disabled,
    }));
  }
}

const finished = (rows) => ({ rows, progress: 1, canStop: false });

const TESTS = {
  async 'lists a plain and a gzipped archive'(tar) {
    for (const [name, bytes] of [
      ['a.tar', SMALL],
      ['b.tgz', gzipSync(SMALL)],
    ]) {
      await tar.choose(tar.write(name, bytes));
      assert.deepEqual(await tar.shown(RegExp(`^${name} has 3 entries`)), finished(SMALL_ROWS));
    }
  },

  async 'takes a file that is dropped'(tar) {
    const session = await tar.page.context().newCDPSession(tar.page);
    const data = { items: [], files: [tar.write('dropped.tar', SMALL)], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await session.send('Input.dispatchDragEvent', { type, x: 20, y: 400, data });
    assert.deepEqual(await tar.shown(/^dropped.tar has 3 entries/), finished(SMALL_ROWS));
  },

  async 'seeks in a plain archive'(tar) {
    // Reading this sparse file would take far longer than the test may.
    const path = tar.write('sparse.tar', tarHeader('huge', 2 ** 40));
    truncateSync(path, 512 + 2 ** 40);
    appendFileSync(path, SMALL);
    await tar.choose(path);
    assert.deepEqual(await tar.shown(/has 4 entries/), finished([['huge', '1,099,511,627,776'], ...SMALL_ROWS]));
  },

  async 'names the damage, and keeps the entries before it'(tar) {
    const many = Buffer.concat(Array.from({ length: 2000 }, (_, index) => entry(`${index}`, Buffer.alloc(0))));
    for (const [name, bytes, count, cause] of [
      ['body.tar', SMALL.subarray(0, 5000), 2, 'in the middle of an entry'],
      ['header.tar', SMALL.subarray(0, 1100), 1, 'in the middle of a header'],
      ['between.tar', SMALL.subarray(0, 1024), 1, 'before its end marker'],
      ['body.tgz', gzipSync(SMALL).subarray(0, 100_000), 2, 'gzip data is cut or damaged'],
      ['checksum.tgz', gzipSync(many).subarray(0, -4), 2000, 'gzip data is cut or damaged'],
      ['notes.txt', 'text '.repeat(200), 0, 'not a tar archive'],
      ['notes.gz', gzipSync('text'), 0, 'not a tar archive'],
      ['empty.tar', '', 0, 'is empty'],
    ]) {
      await tar.choose(tar.write(name, bytes));
      const { rows, canStop } = await tar.shown(RegExp(`^Cannot list ${name}.*${cause}`));
      assert.deepEqual([name, rows.length, canStop], [name, count, false]);
    }
  },

  async 'does not take a file that starts with zeros for an archive'(tar) {
    await tar.choose(tar.write('disk.iso', Buffer.concat([END, Buffer.from('data')])));
    assert.deepEqual(await tar.shown(/^disk.iso is an empty archive, or not a tar archive/), finished([]));
  },

  async 'shows progress, and is stopped by the button or by another file'(tar) {
    const path = tar.write('slow.tgz', slowArchive());
    await tar.choose(path);
    const running = await tar.shown(/1 entry so far/);
    assert.ok(running.canStop && running.progress > 0 && running.progress < 1);
    await tar.page.getByRole('button', { name: 'Stop' }).click();
    const { rows, progress, canStop } = await tar.shown(/^Stopped after 1 entry/);
    assert.deepEqual([rows.length, progress < 1, canStop], [1, true, false]);

    await tar.choose(path);
    await tar.shown(/1 entry so far/);
    await tar.choose(tar.write('next.tar', SMALL));
    assert.deepEqual(await tar.shown(/^next.tar has 3 entries/), finished(SMALL_ROWS));
  },
};

/** Has the result of a file of tests. An error that the page does not catch fails its test. */
export async function runTarPage(executable, _, folder) {
  const { chromium } = await import('playwright-core');
  const html = readFileSync(new URL('../../examples/list-tar.html', import.meta.url));
  const server = await startServer({
    '/examples/list-tar.html': (request, response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end(html),
  });
  const subtests = [];
  let browser;
  try {
    browser = await chromium.launch({ executablePath: executable, args: chromiumFlags(new URL(server.origin)) });
    for (const [name, test] of Object.entries(TESTS)) {
      const page = await browser.newPage();
      const errors = [];
      page.on('pageerror', (error) => errors.push(error));
      await page.goto(`${server.origin}/examples/list-tar.html`);
      await test(new TarPage(page, folder)).catch((error) => errors.push(error));
      subtests.push({ name, passed: errors.length === 0, message: errors.join('\n') });
      await page.close();
    }
  } finally {
    await browser?.close();
    server.close();
  }
  return { subtests, errors: [] };
}
