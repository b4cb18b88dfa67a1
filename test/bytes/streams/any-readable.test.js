import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { isDisturbed, Readable } from 'node:stream';
import { ReadableStream } from 'byob-streams';
import { ByteReader, toBytes, toByteStream, toText } from 'byob-streams/bytes';
import { Minipass } from 'minipass';
import readableStream3 from 'readable-stream-3';
import readableStream4 from 'readable-stream';
import streamx from 'streamx';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as polyfill from 'web-streams-polyfill';
import { chunksOf, idle, stateOf } from '../../support/probes.js';
import { boom, latin1, utf8 } from '../sources.js';

describe.each([
  ['a native byte stream', globalThis.ReadableStream],
  ["web-streams-polyfill's byte stream", polyfill.ReadableStream],
])('%s', (_, Stream) => {
  /** Its source works only with a BYOB request. */
  function byobOnly(texts, end) {
    const pull = (controller) => {
      if (texts.length === 0) return end(controller);
      const { byobRequest } = controller;
      byobRequest.respond(new TextEncoder().encodeInto(texts.shift(), byobRequest.view).written);
    };
    return new Stream({ type: 'bytes', pull });
  }

  describe.each([
    ['responds to its last request', (controller) => (controller.close(), controller.byobRequest.respond(0))],
    ['leaves its last request unanswered', (controller) => controller.close()],
  ])('whose source %s', (_, end) => {
    test('is read by BYOB, and earlier chunks stay as they were', async () => {
      expect((await chunksOf(toByteStream(byobOnly(['one', 'two'], end)))).map(latin1)).toEqual(['one', 'two']);
      expect(await toText(byobOnly(['one', 'two'], end))).toBe('onetwo');
      const reader = new ByteReader(byobOnly(['o', 'ne\ntw', 'o'], end));
      expect([await reader.readLine(), await reader.readLine(), await reader.readLine()]).toEqual(['one', 'two', null]);
    });
  });

  test('gives its bytes before its error', async () => {
    const reader = new ByteReader(byobOnly(['ab'], (controller) => controller.error(boom)));
    await expect(reader.readExactly(3)).rejects.toBe(boom);
    expect(latin1(await reader.readExactly(2))).toBe('ab');
  });

  test('gives all of a long chunk that was queued before it closed', async () => {
    const bytes = Uint8Array.from({ length: 200_000 }, (_, index) => index % 251);
    const start = (controller) => (controller.enqueue(bytes.slice()), controller.close());
    expect(Buffer.compare(await toBytes(new Stream({ type: 'bytes', start })), bytes)).toBe(0);
  });

  test('is cancelled during a read', async () => {
    const reasons = [];
    const source = new Stream({ type: 'bytes', cancel: (reason) => void reasons.push(reason) });
    const reader = toByteStream(source).getReader();
    const read = reader.read();
    await idle();
    await reader.cancel(boom);
    expect([(await read).done, reasons, source.locked]).toEqual([true, [boom], true]);
  });
});

test.each([ReadableStream, globalThis.ReadableStream])('a used stream stays used (%#)', async (Stream) => {
  const source = Stream.from([utf8('a'), utf8('b')]);
  const reader = source.getReader();
  await reader.read();
  reader.releaseLock();
  expect([source, Stream.from([])].map((stream) => isDisturbed(toByteStream(stream)))).toEqual([true, false]);
});

describe('a cancel', () => {
  describe.each([
    ["Node's Readable", () => new Readable({ read() {} }), 'push'],
    ['readable-stream 3', () => new readableStream3.Readable({ read() {} }), 'push'],
    ['readable-stream 4', () => new readableStream4.Readable({ read() {} }), 'push'],
    ['streamx', () => new streamx.Readable(), 'push'],
    ['Minipass', () => new Minipass(), 'write'],
  ])('destroys %s', (_, create, push) => {
    test.each(['before a read', 'during a read', 'between reads'])('%s', async (when) => {
      const source = create();
      const reader = toByteStream(source).getReader();
      if (when === 'between reads') source[push](Buffer.from('a'));
      const read = when === 'before a read' ? undefined : reader.read();
      await idle();
      await reader.cancel(boom);
      await read;
      await idle();
      expect(source.destroyed).toBe(true);
    });
  });

  test('does not wait for a generator that waits, and closes it when it goes on', async () => {
    let resume;
    let isClosed = false;
    async function* generate() {
      try {
        yield await new Promise((resolve) => (resume = resolve));
      } finally {
        isClosed = true;
      }
    }
    const reader = toByteStream(generate()).getReader();
    reader.read();
    expect(await stateOf(reader.cancel())).toEqual({ value: undefined });
    resume(utf8('late'));
    await idle();
    expect(isClosed).toBe(true);
  });

  test("between reads gives the iterator's failure to close", async () => {
    const iterator = { next: async () => ({ value: utf8('a') }), return: () => Promise.reject(boom) };
    await expect(toByteStream({ [Symbol.asyncIterator]: () => iterator }).cancel()).rejects.toBe(boom);
  });

  test('of a stalled upload leaves the server able to answer', async () => {
    const server = createServer(async (incoming, response) => {
      const { name } = await toBytes(incoming, { signal: AbortSignal.timeout(20) }).catch((error) => error);
      await idle();
      response.writeHead(408).end(`${name} ${incoming.destroyed}`);
    });
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const upload = request({ host: '127.0.0.1', port: server.address().port, method: 'POST' }).on('error', () => {});
    upload.write('the start');
    const [response] = await once(upload, 'response');
    expect(await toText(response)).toBe('TimeoutError true');
  });
});

test('a rejected promise in an iterable fails the stream and closes the iterator', async () => {
  let isClosed = false;
  function* generate() {
    try {
      yield Promise.reject(boom);
    } finally {
      isClosed = true;
    }
  }
  await expect(toBytes(generate())).rejects.toBe(boom);
  expect(isClosed).toBe(true);
});

describe('arrays of chunks', () => {
  const batches = () => [['a', 'bc'], [], ['', 'd'], ['e']].map((texts) => texts.map(utf8));
  const queued = (chunks) =>
    new ReadableStream({ start: (c) => (chunks.forEach((chunk) => c.enqueue(chunk)), c.close()) });

  test.each([
    ['an iterable', (chunks) => chunks],
    ['a stream that answers at once', queued],
    ['a native stream', (chunks) => globalThis.ReadableStream.from(chunks)],
  ])('from %s keep their order', async (_, makeInput) => {
    expect(await toText(makeInput(batches()))).toBe('abcde');
    const reader = toByteStream(makeInput(batches())).getReader({ mode: 'byob' });
    const reads = await Promise.all([2, 2, 2].map((min) => reader.read(new Uint8Array(2), { min })));
    expect(reads.map(({ value }) => latin1(value))).toEqual(['ab', 'cd', 'e']);
  });

  test('give the bytes before an element that is not bytes', async () => {
    const reader = new ByteReader([[utf8('a'), 1]]);
    await expect(reader.readExactly(2)).rejects.toThrow(/A chunk must be bytes.*but is 1/);
    expect(latin1(await reader.readExactly(1))).toBe('a');
  });

  const flag = '--experimental-stream-iter';
  test.runIf(process.allowedNodeEnvironmentFlags.has(flag))('come from node:stream/iter', () => {
    const script = `
      import { from, fromSync } from 'node:stream/iter';
      import { toText } from 'byob-streams/bytes';
      console.log(await toText(from(['one ', Buffer.from('two')])), await toText(fromSync(['three'])));`;
    const args = [flag, '--no-warnings', '--input-type=module', '--eval', script];
    expect(execFileSync(process.execPath, args, { encoding: 'utf8' })).toBe('one two three\n');
  });
});
