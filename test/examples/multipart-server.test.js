import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { toText } from 'byob-streams/bytes';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createUploadServer, readParts } from '../../examples/multipart-server.js';

const host = '127.0.0.1';
const TYPE = 'multipart/form-data; boundary=edge';
const part = (disposition, body) => `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${body}\r\n`;
const filePart = (body) => part('name="file"; filename="a.txt"', body);

/** The uploads lie two levels down, so that a name which climbs out of their folder would still be found in `root`. */
function makeFolders() {
  const root = mkdtempSync(join(tmpdir(), 'byob-streams-'));
  const folder = join(root, 'data', 'uploads');
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(root, { recursive: true }));
  return { root, folder };
}

async function startServer(limits) {
  const { root, folder } = makeFolders();
  const server = createUploadServer(folder, limits);
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  async function post(body, type) {
    const response = await fetch(`http://${host}:${port}`, {
      method: 'POST',
      duplex: 'half',
      body,
      headers: type && { 'content-type': type },
    });
    return { status: response.status, json: await response.json() };
  }
  return { server, root, folder, port, post };
}

function formOf(...entries) {
  const form = new FormData();
  for (const entry of entries) form.append(...entry);
  return form;
}

describe('with fetch and FormData', () => {
  test('reports the fields, and stores the files', async () => {
    const { folder, post } = await startServer();
    const contents = [
      randomBytes(3_000_000),
      Buffer.alloc(0),
      Buffer.from('\r\n--\r\n------formdata-undici-\r'.repeat(9999)),
    ];
    const files = contents.map((bytes, index) => ['file', new Blob([bytes], { type: 'image/png' }), `ä ${index}.png`]);
    const { status, json } = await post(formOf(['title', '\ufeffwörld\r\n--'], ...files, ['__proto__', '']));
    expect(status).toBe(200);
    expect(json).toEqual([
      { name: 'title', value: '\ufeffwörld\r\n--' },
      ...contents.map((_, index) => {
        return { name: 'file', filename: `ä ${index}.png`, type: 'image/png', storedAs: expect.any(String) };
      }),
      { name: '__proto__', value: '' },
    ]);
    for (const [index, bytes] of contents.entries()) {
      expect(readFileSync(join(folder, json[index + 1].storedAs)).equals(bytes)).toBe(true);
    }
    expect(readdirSync(folder)).toHaveLength(3);
  });

  test("never makes a path of a file's name", async () => {
    const { root, folder, post } = await startServer();
    const names = [
      '../out',
      '..\\out',
      join(root, 'out'),
      '..',
      'NUL',
      'a\0b',
      'x'.repeat(300),
      'same',
      'same',
      'a"; name="b',
    ];
    const { json } = await post(formOf(...names.map((name) => ['file', new Blob([name]), name])));
    expect(json.map(({ name, filename }) => [name, filename])).toEqual(
      names.map((name) => ['file', name.replaceAll('"', '%22')]),
    );
    expect(json.map(({ storedAs }) => readFileSync(join(folder, storedAs), 'utf8'))).toEqual(names);
    expect(readdirSync(root, { recursive: true })).toHaveLength(2 + names.length);
  });

  const file = (length) => ['file', new Blob([new Uint8Array(length)]), 'a'];

  test.each([
    ['the form', [file(8_000_000)]],
    ['a field', [['field', 'x'.repeat(11)]]],
    ['a field, with much still to come,', [['field', 'x'.repeat(7_000_000)]]],
    ['a header', [['x'.repeat(9000), '']]],
    ['the number of parts', [file(1), file(1), file(1)]],
  ])('answers 413 if %s is over its limit, and keeps no file', async (_, entries) => {
    const { folder, post } = await startServer({ parts: 3, fieldBytes: 10, formBytes: 8_000_000 });
    expect((await post(formOf(file(5), ...entries))).status).toBe(413);
    expect(readdirSync(folder)).toEqual([]);
    expect((await post(formOf(file(100_000), ['field', 'x'.repeat(10)], file(1)))).status).toBe(200);
  });

  test('answers 411 if the length is not declared', async () => {
    const { post } = await startServer();
    expect((await post(new Blob([`${filePart('a')}--edge--`]).stream(), TYPE)).status).toBe(411);
  });

  test('answers 500 without a path if a file cannot be stored', async () => {
    const { folder, post } = await startServer();
    rmSync(folder, { recursive: true });
    expect(await post(formOf(file(200_000)))).toEqual({
      status: 500,
      json: { error: 'The form could not be stored.' },
    });
  });

  test('runs as a program', async () => {
    const { folder } = makeFolders();
    const script = fileURLToPath(new URL('../../examples/multipart-server.js', import.meta.url));
    const child = spawn(process.execPath, [script, folder], { timeout: 25_000 });
    onTestFinished(() => void child.kill());
    const [url] = /http:\S+/.exec(await once(child.stdout, 'data'));
    const [{ storedAs }] = await (await fetch(url, { method: 'POST', body: formOf(file(7)) })).json();
    expect(statSync(join(folder, storedAs)).size).toBe(7);
  });
});

describe('a form that is not whole', () => {
  test.each([
    ['another type', '{}', 'application/json'],
    ['no boundary', '', 'multipart/form-data; charset=utf-8'],
    ['no part and no end', 'hello', TYPE],
    ['a part without a name', `${filePart('a')}${part('filename="name=a"', '')}--edge--`, TYPE],
    ['text after a boundary', `${filePart('a')}--edges\r\n\r\n\r\n--edge--`, TYPE],
    ['an end inside a file', `${filePart('a')}${filePart('b')}--edg`, TYPE],
    ['an end at a boundary', `${filePart('a')}--edge`, TYPE],
  ])('gets 400 for %s, and leaves no file', async (_, body, type) => {
    const { folder, post } = await startServer();
    expect(await post(body, type)).toEqual({ status: 400, json: { error: expect.any(String) } });
    expect(readdirSync(folder)).toEqual([]);
  });

  test.each(['end', 'resetAndDestroy'])(
    'is on disk while it arrives, and gone after the %s of its socket',
    async (cut) => {
      const { server, folder, port } = await startServer();
      const socket = net.connect({ host, port }).on('error', () => {});
      socket.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${TYPE}\r\nContent-Length: 9000000\r\n\r\n`);
      socket.resume().write(filePart('whole') + filePart('x'.repeat(300_000)));
      const stored = () => readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
      await expect.poll(stored, { timeout: 20_000 }).toBe(300_005);
      socket[cut]();
      await once(server, 'uploadError');
      expect(readdirSync(folder)).toEqual([]);
    },
  );
});

describe('readParts', () => {
  const whole = `preamble\r\n${part('name=a', '1\r\n--edg')}${part('name=skipped', 'x')}${filePart('\r')}--edge--`;
  const form = Buffer.from(whole.replace('edge\r\n', 'edge \t\r\n'));

  async function read(chunks) {
    const found = [];
    for await (const { name, body } of readParts(chunks, 'Multipart/Form-Data; Boundary="edge"')) {
      if (name !== 'skipped') found.push([name, await toText(body)]);
    }
    return found;
  }

  test('finds the same parts wherever the form is cut into chunks', async () => {
    const cuts = Array.from(form, (_, at) => [form.subarray(0, at), form.subarray(at), Buffer.from('\r\nepilogue')]);
    for (const chunks of [...cuts, Array.from(form, (byte) => Buffer.of(byte))]) {
      expect(await read(chunks)).toEqual([
        ['a', '1\r\n--edg'],
        ['file', '\r'],
      ]);
    }
  });

  test('rejects wherever the form ends early', async () => {
    for (let length = 0; length < form.length; length++) {
      const code = expect.stringMatching(/^ERR_(UNEXPECTED_END|BAD_FORM)$/);
      await expect(read([form.subarray(0, length)])).rejects.toMatchObject({ code });
    }
  });

  test('takes parts that have no body, not even an empty line', async () => {
    const bare = (name) => part(`name=${name}`, '').slice(0, -2);
    const bytes = Buffer.from(`${bare('a')}${part('name=b', '--edg')}${bare('c')}--edge--`);
    for (const chunks of [[bytes], Array.from(bytes, (byte) => Buffer.of(byte))]) {
      expect(await read(chunks)).toEqual([
        ['a', ''],
        ['b', '--edg'],
        ['c', ''],
      ]);
    }
  });

  test.each([
    [String.raw`name=a; filename="b\"c\\d.txt"`, 'a', String.raw`b"c\d.txt`],
    [String.raw`name="a"; filename="b\"; name=\"c"`, 'a', 'b"; name="c'],
    [String.raw`name="a\"; filename="C:\b\"`, 'a\\', 'C:\\b\\'],
  ])('reads the parameters %s', async (disposition, name, filename) => {
    const parts = readParts([Buffer.from(`${part(disposition, '')}--edge--`)], TYPE);
    expect((await parts.next()).value).toMatchObject({ name, filename });
    await parts.return();
  });

  test('takes a form without parts', async () => {
    expect(await read([Buffer.from('--edge--\r\n')])).toEqual([]);
  });
});
