// A Node Readable keeps its guarantees whichever function gets it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { isDisturbed, PassThrough, Readable } from 'node:stream';
import { ByteReader, pacedTee, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { ByteReadable, fromNodeReadable, readInto, toNodeDuplex } from 'byob-streams/node';
import { Minipass } from 'minipass';
import streamx from 'streamx';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deno } from './socket-support.js';
import { boom, drain, fills, listeners, manualReadable, PREMATURE, settle } from './streams.js';

/** Each takes the Readable at once, and returns an async iterable that reads it later. */
const takers = {
  fromNodeReadable: (readable) => fromNodeReadable(readable, { type: 'bytes' }),
  toByteStream,
  ByteReader(readable) {
    const reader = new ByteReader(readable);
    return fills((buffer) => reader.readInto(buffer), 3);
  },
  pacedTee: (readable) => pacedTee(readable)[0],
};

const run = (script) => spawn(process.execPath, [deno ? 'eval' : '--eval', script]);

describe.each(Object.entries(takers))('%s', (_, take) => {
  test('keeps the output of a child that exits before the first read', async () => {
    const child = run('console.log("1 2 3")');
    const chunks = take(child.stdout);
    await once(child, 'exit');
    await settle();
    expect(await drain(chunks)).toEqual({ text: '1 2 3\n' });
  });

  describe.each([false, true])('with objectMode: %s', (objectMode) => {
    test.each([
      ['its error', boom, boom],
      ['a premature close', undefined, expect.objectContaining(PREMATURE)],
    ])('gives the bytes and then %s, if that comes before the first read', async (_, reason, error) => {
      const readable = manualReadable({ objectMode });
      const chunks = take(readable);
      for (const text of ['one ', 'two']) readable.push(Buffer.from(text));
      readable.destroy(reason);
      await settle();
      expect(await drain(chunks)).toEqual({ text: 'one two', error });
      expect(listeners(readable)).toEqual({});
    });
  });

  test("lets a child emit 'close' before the first read", async () => {
    const child = run('console.log("x".repeat(70_000))');
    const chunks = take(child.stdout);
    await once(child, 'close');
    expect(await drain(chunks)).toEqual({ text: `${'x'.repeat(70_000)}\n` });
  });

  test('goes on where readInto has left the output of a child that has exited since', async () => {
    const child = run('console.log("1 2 3")');
    const closed = once(child, 'close');
    await readInto(child.stdout, Buffer.alloc(2));
    await closed;
    expect(await drain(take(child.stdout))).toEqual({ text: '2 3\n' });
  });
});

describe.each(
  Object.entries({
    'a PassThrough': () => new PassThrough(),
    'a PassThrough in object mode': () => new PassThrough({ objectMode: true }),
    'the result of toNodeDuplex': () => toNodeDuplex(new TransformStream()),
    streamx: () => new streamx.PassThrough(),
    minipass: () => new Minipass(),
  }),
)('%s', (_, create) => {
  test.each(Object.entries(takers))('is read by %s after ByteReaders that were left', async (_, take) => {
    const readable = create();
    for (const line of ['one', 'two']) {
      readable.write(Buffer.from(`${line}\n`));
      await settle();
      expect(await new ByteReader(readable).readLine()).toBe(line);
    }
    readable.end(Buffer.from('rest'));
    await settle();
    expect(await drain(take(readable))).toEqual({ text: 'rest' });
  });

  test("shows what toText reads to a pipe and to a later 'data' listener", async () => {
    const readable = create();
    const piped = drain(readable.pipe(new PassThrough()));
    const text = toText(readable);
    let seen = '';
    readable.on('data', (chunk) => (seen += chunk));
    await settle();
    readable.end(Buffer.from('all'));
    expect([await text, await piped, seen]).toEqual(['all', { text: 'all' }, 'all']);
  });
});

test('toText takes a Readable that fromNodeReadable has converted and nobody reads', async () => {
  const readable = new PassThrough().end('all');
  fromNodeReadable(readable);
  expect(await toText(readable)).toBe('all');
});

test.each([undefined, 'utf8'])('a pipe that was resumed gives its bytes before its error (%s)', async (encoding) => {
  const readable = Object.assign(manualReadable({ encoding }), { unref() {} });
  const stream = fromNodeReadable(readable);
  readable.resume().push('before');
  await settle();
  readable.destroy(boom);
  await settle();
  expect(await drain(stream)).toEqual({ text: 'before', error: boom });
});

describe('a ByteReader of the standard input', () => {
  const withReader = (body) =>
    run(`import('byob-streams/bytes').then(async ({ ByteReader }) => {
      const reader = new ByteReader(process.stdin);
      ${body}
    });`);

  test('does not keep the process alive before its first read', async () => {
    const child = withReader('');
    onTestFinished(() => void child.kill());
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test.each(['', 'process.stdin.resume();'])('loses nothing before a late read: %j', async (before) => {
    const child = withReader(`${before}
      await new Promise((resolve) => setTimeout(resolve, 20));
      console.log(await reader.readLine(), await reader.readLine());`);
    child.stdin.end('line\n');
    expect(await toText(child.stdout)).toBe('line null\n');
  });
});

describe('giving up on an HTTP message', () => {
  async function listen(server) {
    server.on('connection', (socket) => onTestFinished(() => void socket.destroy()));
    onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  }

  const ways = [
    ['toBytes', (response) => toBytes(response, { maxBytes: 3 }).catch(() => {})],
    ['fromNodeReadable', (response) => fromNodeReadable(response).cancel(boom)],
  ];

  test.each(ways)("by %s closes an HTTP/1 connection, and its request emits no 'error'", async (_, giveUp) => {
    const server = http.createServer((_, response) => response.write('too long'));
    const request = http.get(await listen(server));
    const errors = [];
    request.on('error', (error) => errors.push(error));
    const [[, served], [response]] = await Promise.all([once(server, 'request'), once(request, 'response')]);
    await Promise.all([giveUp(response), once(served, 'close')]);
    await settle();
    expect(errors).toEqual([]);
  });

  test.each(ways)('by %s resets an HTTP/2 stream with the code CANCEL', async (_, giveUp) => {
    const server = http2.createServer();
    const session = http2.connect(await listen(server)).on('error', () => {});
    onTestFinished(() => void session.destroy());
    const request = session.request();
    const [served] = await once(server, 'stream');
    served.respond();
    served.write('too long');
    await once(request, 'response');
    await Promise.all([giveUp(request), once(served.resume(), 'close')]);
    expect(served.rstCode).toBe(http2.constants.NGHTTP2_CANCEL);
  });

  test('leaves the client the complete answer of an HTTP/2 server that refuses an upload', async () => {
    const server = http2.createServer();
    const session = http2.connect(await listen(server)).on('error', () => {});
    onTestFinished(() => void session.destroy());
    const request = session.request({ ':method': 'POST' });
    const answer = toText(request);
    const [served] = await once(server, 'stream');
    const reader = new ByteReader(served);
    served.respond({ ':status': 413 });
    await once(served.end('refused'), 'finish');
    await reader.cancel(boom);
    expect(await answer).toBe('refused');
  });
});

test.each([toBytes, toText])('%o destroys the Readable with the error that it rejects with', async (collect) => {
  const readable = manualReadable();
  readable.push('too long');
  const error = await collect(readable, { maxBytes: 3 }).catch((error) => error);
  expect([error.code, readable.destroys]).toEqual(['ERR_LIMIT_EXCEEDED', [error]]);
});

test("a ByteReader over fromNodeReadable lends the caller's memory to a ByteReadable", async () => {
  const target = Buffer.alloc(100_000);
  const lent = [];
  const readInto = (buffer, offset, length, callback) => callback(null, (lent.push(buffer.buffer), length));
  await new ByteReader(fromNodeReadable(new ByteReadable({ readInto }))).readInto(target);
  expect(lent.map((buffer) => buffer === target.buffer)).toEqual([true]);
});

test.each([false, true])('a used Readable stays used (objectMode: %s)', (objectMode) => {
  const [used, unused] = [0, 1].map(() => manualReadable({ objectMode }));
  used.push(Buffer.of(1));
  used.read();
  expect([used, unused].map((readable) => isDisturbed(toByteStream(readable)))).toEqual([true, false]);
});

test('this holds for a program that imports only byob-streams/bytes', async () => {
  const child = run(`
    Promise.all([import('node:stream'), import('byob-streams/bytes')]).then(async ([{ Readable }, { ByteReader }]) => {
      const readable = new Readable({ read() {} });
      const reader = new ByteReader(readable);
      readable.push('before\\n');
      readable.destroy(new Error('failed'));
      await new Promise((resolve) => setTimeout(resolve));
      console.log(await reader.readLine(), await reader.readLine().catch(({ message }) => message));
    });`);
  expect(await Promise.all([toText(child.stdout), toText(child.stderr)])).toEqual(['before failed\n', '']);
});

test('a Readable with an iteration of its own is read by that', async () => {
  class Greeting extends Readable {
    async *[Symbol.asyncIterator]() {
      yield Buffer.from('hello');
    }
  }
  expect(await toText(new Greeting({ read() {} }))).toBe('hello');
});
