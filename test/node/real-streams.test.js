// The adapters on the streams of fs, zlib, http and child_process, and on the body of a fetch.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { toBytes } from 'byob-streams/bytes';
import {
  fromNodeDuplex,
  fromNodeReadable,
  fromNodeWritable,
  readInto,
  toNodeDuplex,
  toNodeReadable,
} from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate, probeSource } from '../support/probes.js';
import { boom, byob, closed, drain, fills, pattern, settle, text, webSource } from './streams.js';

const data = pattern(1_000_003);
const isData = async (source) => data.equals(await toBytes(source));

function dataStream(bytes = data) {
  const { stream, controller } = probeSource();
  for (let start = 0; start < bytes.length; start += 30_000) controller.enqueue(bytes.subarray(start, start + 30_000));
  controller.close();
  return stream;
}

function newPath() {
  const folder = fs.mkdtempSync(join(tmpdir(), 'byob-streams-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}

describe('fs', () => {
  test('a file makes a round trip, and both descriptors are closed', async () => {
    const path = newPath();
    const output = fs.createWriteStream(path);
    await dataStream().pipeTo(fromNodeWritable(output));
    const input = fs.createReadStream(path);
    expect(await isData(byob(fromNodeReadable(input), 10_000))).toBe(true);
    expect([output.closed, input.closed]).toEqual([true, true]);
    const again = fs.createReadStream(path);
    expect(await isData(fills((buffer) => readInto(again, buffer), 100_000))).toBe(true);
  });

  test('a buffer may be refilled once its write has finished', async () => {
    const path = newPath();
    const writer = fromNodeWritable(fs.createWriteStream(path)).getWriter();
    const buffer = Buffer.alloc(4);
    for (const letter of 'abc') await writer.write(buffer.fill(letter));
    await writer.close();
    expect(fs.readFileSync(path, 'utf8')).toBe('aaaabbbbcccc');
  });

  test('a file that cannot be opened fails the first read or write', async () => {
    const path = join(newPath(), 'missing');
    expect((await drain(fromNodeReadable(fs.createReadStream(path)))).error.code).toBe('ENOENT');
    await expect(readInto(fs.createReadStream(path), Buffer.alloc(1))).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(fromNodeWritable(fs.createWriteStream(path)).getWriter().write('a')).rejects.toMatchObject({
      code: 'ENOENT',
    });
  });

  test.each(['opening', 'open'])('cancel and abort close a file that is %s', async (state) => {
    const path = newPath();
    fs.writeFileSync(path, data);
    const [input, output] = [fs.createReadStream(path), fs.createWriteStream(`${path}.out`)];
    const [reader, writer] = [fromNodeReadable(input).getReader(), fromNodeWritable(output).getWriter()];
    if (state === 'open') await Promise.all([reader.read(), writer.write('a')]);
    await Promise.all([reader.cancel(boom), writer.abort(boom)]);
    expect([input.closed, input.fd, output.closed, output.fd]).toEqual([true, null, true, null]);
  });
});

describe('zlib', () => {
  test('compresses and expands in a chain', async () => {
    const stream = dataStream()
      .pipeThrough(fromNodeDuplex(zlib.createGzip()))
      .pipeThrough(fromNodeDuplex(zlib.createGunzip()));
    expect(await isData(stream)).toBe(true);
  });

  test('a truncated input gives a prefix, then an error', async () => {
    const message = Array.from({ length: 20_000 }, (_, index) => index).join();
    const packed = zlib.gzipSync(message);
    const result = await drain(dataStream(packed.subarray(0, -100)).pipeThrough(fromNodeDuplex(zlib.createGunzip())));
    expect(result.error.code).toBe('Z_BUF_ERROR');
    expect(result.text.length).toBeGreaterThan(message.length / 2);
    expect(message.startsWith(result.text)).toBe(true);
  });

  test("the runtime's CompressionStream serves a pipeline", async () => {
    const path = newPath();
    await pipeline(
      toNodeReadable(dataStream()),
      toNodeDuplex(new CompressionStream('gzip')),
      zlib.createGunzip(),
      fs.createWriteStream(path),
    );
    expect(fs.readFileSync(path).equals(data)).toBe(true);
  });
});

describe('http', () => {
  async function serve(handler) {
    const server = http.createServer(handler).listen(0, '127.0.0.1');
    onTestFinished(() => {
      server.closeAllConnections();
      server.close();
    });
    await once(server, 'listening');
    return `http://127.0.0.1:${server.address().port}/`;
  }

  const get = async (url) => (await once(http.get(url, { agent: false }), 'response'))[0];

  /** Sends the start of a body, and drops the connection when the test says so. */
  async function serveCut() {
    const cut = gate();
    const url = await serve((request, response) => {
      response.write('start');
      cut.promise.then(() => response.destroy());
    });
    return { url, cut: cut.resolve };
  }

  test('a body is echoed through all four kinds of message', async () => {
    const served = gate();
    const url = await serve((request, response) =>
      served.resolve(fromNodeReadable(request).pipeTo(fromNodeWritable(response))),
    );
    const request = http.request(url, { method: 'POST', agent: false });
    const received = once(request, 'response').then(([response]) => isData(byob(fromNodeReadable(response), 50_000)));
    expect(await Promise.all([received, dataStream().pipeTo(fromNodeWritable(request)), served.promise])).toEqual([
      true,
      undefined,
      undefined,
    ]);
  });

  test('a response that is cut gives its bytes, then an error', async () => {
    const { url, cut } = await serveCut();
    const response = await get(url);
    const stream = fromNodeReadable(response);
    if (response.readableLength === 0) await once(response, 'readable');
    cut();
    await closed(response);
    expect(await drain(stream)).toEqual({ text: 'start', error: expect.any(Error) });
  });

  test('a client that leaves cancels the source of the response', async () => {
    const source = probeSource({ pull: (controller) => settle().then(() => controller.enqueue(data)) });
    const piped = gate();
    const url = await serve((request, response) =>
      source.stream.pipeTo(fromNodeWritable(response)).then(piped.reject, piped.resolve),
    );
    await fromNodeReadable(await get(url)).cancel();
    const error = await piped.promise;
    expect(source.calls.at(-1)).toEqual(['cancel', error]);
  });

  test('a source that fails does not end the response cleanly', async () => {
    const source = probeSource();
    source.controller.enqueue('start');
    const url = await serve((request, response) => source.stream.pipeTo(fromNodeWritable(response)).catch(() => {}));
    const reader = fromNodeReadable(await get(url)).getReader();
    expect(text((await reader.read()).value)).toBe('start');
    source.controller.error(boom);
    await expect(reader.read()).rejects.toThrow();
  });

  test('a server can still respond after it has cancelled the request', async () => {
    const url = await serve(async (request, response) => {
      await fromNodeReadable(request).cancel(boom);
      response.writeHead(413).end('too large');
    });
    const request = http.request(url, { method: 'POST', agent: false }).on('error', () => {});
    request.write('start');
    const [response] = await once(request, 'response');
    expect([response.statusCode, await drain(response)]).toEqual([413, { text: 'too large' }]);
    request.destroy();
  });

  test('a response without a body takes writes', async () => {
    const served = gate();
    const url = await serve((request, response) =>
      served.resolve(webSource(['a', 'b']).pipeTo(fromNodeWritable(response.writeHead(204)))),
    );
    expect(await drain(fromNodeReadable(await get(url)))).toEqual({ text: '' });
    await served.promise;
  });

  test("a fetch body is read by 'data' and by readInto", async () => {
    const url = await serve((request, response) => response.end(data));
    const path = newPath();
    await pipeline(toNodeReadable((await fetch(url)).body), fs.createWriteStream(path));
    expect(fs.readFileSync(path).equals(data)).toBe(true);
    const readable = toNodeReadable((await fetch(url)).body);
    expect(await isData(fills((buffer) => readInto(readable, buffer), 7000))).toBe(true);
  });

  test("a fetch body that is cut gives its bytes, 'error' and 'close'", async () => {
    const { url, cut } = await serveCut();
    const readable = toNodeReadable((await fetch(url)).body);
    expect(await drain(readable.once('data', cut))).toEqual({ text: 'start', error: expect.any(Error) });
    expect(readable.closed).toBe(true);
  });

  test('destroying a fetch body ends its connection', async () => {
    const left = gate();
    const url = await serve((request, response) =>
      response.on('close', () => left.resolve(response.writableEnded)).write('start'),
    );
    const readable = toNodeReadable((await fetch(url)).body);
    await closed(readable.once('data', () => readable.destroy()));
    expect(await left.promise).toBe(false);
  });
});

describe('child_process', () => {
  function run(source) {
    const path = `${newPath()}.cjs`;
    fs.writeFileSync(path, source);
    const child = spawn(process.execPath, [...(process.versions.deno ? ['run', '-A', '--no-lock'] : []), path]);
    onTestFinished(() => void child.kill());
    return child;
  }

  test('bytes go through stdin and stdout', async () => {
    const child = run('process.stdin.pipe(process.stdout)');
    const [same] = await Promise.all([
      isData(fromNodeReadable(child.stdout)),
      dataStream().pipeTo(fromNodeWritable(child.stdin)),
    ]);
    expect(same).toBe(true);
  });

  test('a child that exits fails the pipe to it', async () => {
    const child = run('process.exit()');
    const source = probeSource({ pull: (controller) => controller.enqueue(data) });
    await expect(source.stream.pipeTo(fromNodeWritable(child.stdin))).rejects.toThrow();
    expect(source.calls.at(-1)[0]).toBe('cancel');
  });

  const twoParts = "process.stdout.write('a'); process.stdin.on('end', () => process.stdout.write('rest')).resume()";

  test('output that is not read until after the exit is kept', async () => {
    const child = run(twoParts);
    const stream = fromNodeReadable(child.stdout);
    child.stdin.end();
    await once(child, 'exit');
    await settle();
    expect(await drain(stream)).toEqual({ text: 'arest' });
  });

  test('output that comes between two calls of readInto is kept over the exit', async () => {
    const child = run(twoParts);
    expect(await readInto(child.stdout, Buffer.alloc(1))).toBe(1);
    child.stdin.end();
    await once(child, 'exit');
    await settle();
    expect(await drain(fills((buffer) => readInto(child.stdout, buffer), 3))).toEqual({ text: 'rest' });
  });

  test('output can be discarded after readInto', async () => {
    const child = run('process.stdout.write(Buffer.alloc(10e6))');
    await readInto(child.stdout, Buffer.alloc(1));
    await once(child.stdout.resume(), 'end');
    expect(await readInto(child.stdout, Buffer.alloc(1))).toBe(0);
  });
});
