// Streams of other libraries that resemble Node's own, and Node's own under a library that replaces their methods.
import { once } from 'node:events';
import http from 'node:http';
import { Readable, Writable } from 'node:stream';
import { toBytes, toText } from 'byob-streams/bytes';
import { fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { toNodeReadable, toNodeWritable } from 'byob-streams/node';
import compression from 'compression';
import express from 'express';
import fastify from 'fastify';
import FormData from 'form-data';
import { Minipass } from 'minipass';
import version4 from 'readable-stream';
import version2 from 'readable-stream-2';
import version3 from 'readable-stream-3';
import streamx from 'streamx';
import tar from 'tar-stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { chunksOf, gate, probeSink, probeSource, stateOf } from '../support/probes.js';
import {
  boom,
  byob,
  bytes,
  drain,
  fills,
  pattern,
  PREMATURE,
  probeWritable,
  settle,
  text,
  webSource,
} from './streams.js';

const data = pattern(300_000);

/** Gives `whole` in pieces, each in memory of its own. */
function piecesOf(whole, size = 7000) {
  let start = 0;
  const pull = (controller) =>
    start < whole.length
      ? controller.enqueue(new Uint8Array(whole.subarray(start, (start += size))))
      : controller.close();
  return probeSource({ pull }).stream;
}

/** Writes `whole` from one buffer, which it refills as soon as a write has resolved. */
async function writeByRefilling(stream, whole) {
  const writer = stream.getWriter();
  const buffer = Buffer.alloc(1000);
  for (let start = 0; start < whole.length; start += buffer.length) {
    await writer.write(buffer.subarray(0, whole.copy(buffer, 0, start)));
  }
  await writer.close();
}

describe.each([
  ['streamx', (options) => new streamx.PassThrough(options)],
  ['minipass', (options) => new Minipass(options)],
  ['an asynchronous minipass', (options) => new Minipass({ ...options, async: true })],
  ['readable-stream 2', (options) => new version2.PassThrough(options)],
  ['readable-stream 3', (options) => new version3.PassThrough(options)],
  ['readable-stream 4', (options) => new version4.PassThrough(options)],
])('a pass-through of %s', (_, make) => {
  test.each([
    ['default reads', (stream) => stream],
    ['BYOB reads', (stream) => byob(stream, 5000)],
  ])('carries a pipe to %s', async (_, consume) => {
    expect(data.equals(await toBytes(consume(piecesOf(data).pipeThrough(fromNodeDuplex(make())))))).toBe(true);
  });

  test('carries an empty stream', async () => {
    expect(await drain(webSource([]).pipeThrough(fromNodeDuplex(make())))).toEqual({ text: '' });
  });

  test('carries objects with `objectMode`', async () => {
    const { readable, writable } = fromNodeDuplex(make({ objectMode: true }), { objectMode: true });
    const writer = writable.getWriter();
    const values = [{ a: 1 }, [2], 'three'];
    const [chunks] = await Promise.all([
      chunksOf(readable),
      ...values.map((value) => writer.write(value)),
      writer.close(),
    ]);
    expect(chunks).toEqual(values);
  });

  test('holds a pipe back while nobody reads', async () => {
    let made = 0;
    const pull = (controller) => (++made < 1000 ? controller.enqueue(new Uint8Array(10_000)) : controller.close());
    const stream = probeSource({ pull }).stream.pipeThrough(fromNodeDuplex(make()));
    for (let turn = 0; turn < 10; turn++) await settle();
    expect(made).toBeLessThan(40);
    expect((await toBytes(stream)).length).toBe(999 * 10_000);
  });

  test('gives what was written before the conversion', async () => {
    const through = make();
    through.write(Buffer.from('early'));
    through.end();
    await settle();
    expect(await drain(fromNodeReadable(through))).toEqual({ text: 'early' });
  });

  test.each([
    ['with an error', boom, { message: 'boom' }],
    ['without an error', undefined, PREMATURE],
  ])('fails both sides when it is destroyed %s', async (_, reason, error) => {
    const through = make();
    const { readable, writable } = fromNodeDuplex(through);
    const [reader, writer] = [readable.getReader(), writable.getWriter()];
    const [, { value }] = await Promise.all([writer.write(bytes('part')), reader.read()]);
    const outcomes = Promise.allSettled([reader.read(), writer.closed]);
    through.destroy(reason);
    expect([text(value), ...(await outcomes)]).toMatchObject(['part', { reason: error }, { reason: error }]);
  });

  test.each([boom, undefined])('is destroyed by a cancel with %s', async (reason) => {
    const through = make();
    await fromNodeReadable(through).cancel(reason);
    await settle();
    expect(through.destroyed).toBe(true);
  });

  test.each([boom, undefined])('settles a write that is stuck at an abort with %s', async (reason) => {
    const writer = fromNodeWritable(make()).getWriter();
    const writes = Promise.allSettled([1, 2, 3, 4].map(() => writer.write(data)));
    expect(await stateOf(writes)).toBe('pending');
    await writer.abort(reason);
    expect((await writes).at(-1).status).toBe('rejected');
  });

  test('is not taken for whole or writable if it was destroyed long ago', async () => {
    const through = make();
    through.destroy();
    await settle();
    const { readable, writable } = fromNodeDuplex(through);
    await expect(writable.getWriter().write('a')).rejects.toMatchObject(PREMATURE);
    expect((await drain(readable)).error).toMatchObject(PREMATURE);
  });

  test('gives its error if it was destroyed just before the conversion', async () => {
    const through = make().on('error', () => {});
    through.destroy(boom);
    expect((await drain(fromNodeReadable(through))).error).toBe(boom);
  });

  test('fails a write with its error if it was destroyed just before the conversion', async () => {
    const through = make().on('error', () => {});
    through.destroy(boom);
    await expect(fromNodeWritable(through).getWriter().write('a')).rejects.toBe(boom);
  });

  test('ends at once if it has ended long ago', async () => {
    const through = make().on('data', () => {});
    through.end();
    await settle();
    expect(await drain(fromNodeReadable(through))).toEqual({ text: '' });
  });

  test('is read by readInto', async () => {
    const through = make();
    const piped = piecesOf(data).pipeTo(fromNodeWritable(through));
    expect(data.equals(await toBytes(fills((buffer) => readInto(through, buffer), 3000)))).toBe(true);
    await piped;
  });

  test('keeps what readInto has left', async () => {
    const through = make();
    const head = Buffer.alloc(4);
    const call = readInto(through, head);
    through.end(Buffer.from('headbody'));
    expect([await call, text(head)]).toEqual([4, 'head']);
    expect(await drain(fromNodeReadable(through))).toEqual({ text: 'body' });
  });

  test('fails a call of readInto that waits', async () => {
    const through = make();
    const call = readInto(through, Buffer.alloc(4));
    through.destroy(boom);
    await expect(call).rejects.toBe(boom);
  });

  test('takes a pipe from toNodeReadable, and pipes to toNodeWritable', async () => {
    const sink = probeSink();
    await once(toNodeReadable(piecesOf(data)).pipe(make()).pipe(toNodeWritable(sink.stream)), 'finish');
    expect(Buffer.concat(sink.calls.slice(0, -1).map(([, chunk]) => chunk)).equals(data)).toBe(true);
  });
});

test.each([
  [2, version2],
  [3, version3],
])('readable-stream %i does not end cleanly if it failed long ago', async (_, library) => {
  const through = new library.PassThrough().on('error', () => {});
  through.destroy(boom);
  await settle();
  expect((await drain(fromNodeReadable(through))).error).toMatchObject(PREMATURE);
});

test('an object from a stream that does not tell its mode is an error that names the option', async () => {
  const { error } = await drain(fromNodeReadable(streamx.Readable.from([{}])));
  expect(error.message).toMatch(/`objectMode`/);
});

test.each([
  ['fromNodeReadable', (stream) => fromNodeReadable(stream)],
  ['readInto', (stream) => fills((buffer) => readInto(stream, buffer), 3)],
])('%s sees the end of a minipass that was paused', async (_, consume) => {
  const through = new Minipass();
  through.pause();
  const result = drain(consume(through));
  through.write('abcd');
  await settle();
  through.end();
  expect(await result).toEqual({ text: 'abcd' });
});

test('the strings of streamx are read as UTF-8', async () => {
  const [converted, direct] = [1, 2].map(() => streamx.Readable.from(['é', '€uro']));
  expect(await toText(fromNodeReadable(converted))).toBe('é€uro');
  expect(await drain(fills((buffer) => readInto(direct, buffer), 2))).toEqual({ text: 'é€uro' });
});

test('readInto refuses an object of streamx, and leaves it there', async () => {
  const stream = streamx.Readable.from([{ a: 1 }]);
  await expect(readInto(stream, Buffer.alloc(4))).rejects.toThrow(/must be bytes, but is an object/);
  expect(stream.read()).toEqual({ a: 1 });
});

test('a minipass with an encoding gives strings', async () => {
  expect(await chunksOf(fromNodeReadable(new Minipass({ encoding: 'utf8' }).end('é')))).toEqual(['é']);
});

describe('a Writable whose `write` was replaced', () => {
  function make(replace) {
    const received = [];
    const write = (chunk, _, done) => setImmediate(() => (received.push(Buffer.from(chunk)), done()));
    const writable = new Writable({ highWaterMark: 4000, write });
    writable.write = replace(writable.write.bind(writable));
    return { writable, received };
  }

  test.each([
    ['drops the callback', (write) => (chunk) => write(chunk)],
    [
      'declares the callback and drops it',
      (write) => Object.defineProperty((chunk) => write(chunk), 'length', { value: 3 }),
    ],
    ['passes the callback on', (write) => write],
    ['returns nothing', (write) => (chunk) => void write(chunk)],
  ])('and %s gets every byte of a buffer that is refilled', async (_, replace) => {
    const { writable, received } = make(replace);
    await writeByRefilling(fromNodeWritable(writable), data);
    expect(Buffer.concat(received).equals(data)).toBe(true);
  });
});

test('a subclass that passes the callback on has its writes resolve and fail at the callback', async () => {
  class Counting extends Writable {
    write(...args) {
      return super.write(...args);
    }
  }
  const writable = probeWritable({ slow: true }, Counting);
  const write = fromNodeWritable(writable).getWriter().write('a');
  expect(await stateOf(write)).toBe('pending');
  writable.pending.shift()(boom);
  await expect(write).rejects.toBe(boom);
});

describe('tar-stream', () => {
  function pack() {
    const archive = tar.pack();
    archive.entry({ name: 'empty' }, '');
    archive.entry({ name: 'data' }, data);
    archive.finalize();
    return archive;
  }

  function extract() {
    const entries = {};
    const archive = tar.extract().on('entry', ({ name }, entry, next) => {
      toBytes(fromNodeReadable(entry)).then((body) => ((entries[name] = Buffer.from(body)), next()), next);
    });
    return { entries, writable: fromNodeWritable(archive) };
  }

  test('an archive is piped from pack() to extract()', async () => {
    const { entries, writable } = extract();
    await fromNodeReadable(pack()).pipeTo(writable);
    expect([entries.empty.length, entries.data.equals(data)]).toEqual([0, true]);
  });

  test('extract() may be written from a buffer that is refilled', async () => {
    const { entries, writable } = extract();
    await writeByRefilling(writable, Buffer.from(await toBytes(fromNodeReadable(pack()))));
    expect(entries.data.equals(data)).toBe(true);
  });

  test('a truncated archive fails the pipe', async () => {
    const start = (await toBytes(fromNodeReadable(pack()))).subarray(0, 100_000);
    await expect(piecesOf(start).pipeTo(extract().writable)).rejects.toThrow(/Unexpected end/);
  });
});

describe('form-data, a combined-stream, which has no `read`', () => {
  function form(file) {
    const result = new FormData();
    result.append('name', 'value');
    result.append('file', file);
    return result;
  }

  test('gives its strings and its files as bytes', async () => {
    const body = await toText(fromNodeReadable(form(Readable.from(['one ', 'two'], { objectMode: false }))));
    expect(body).toMatch(/"name"\r\n\r\nvalue\r\n.*"file".*\r\n\r\none two\r\n--.*--\r\n$/s);
  });

  test('fails with a file', async () => {
    const file = new Readable({ read: () => file.destroy(boom) });
    expect(await drain(fromNodeReadable(form(file)))).toMatchObject({
      text: expect.stringMatching(/value/),
      error: boom,
    });
  });

  test('is refused by readInto', async () => {
    await expect(readInto(form('text'), Buffer.alloc(1))).rejects.toThrow(/no `read` method/);
  });
});

describe("a response behind Express's compression", () => {
  async function serve(respond) {
    const served = gate();
    const app = express()
      .use(compression())
      .use((request, response) => served.resolve(respond(fromNodeWritable(response.type('text')))));
    const server = http.createServer(app).listen(0, '127.0.0.1');
    onTestFinished(() => {
      server.closeAllConnections();
      server.close();
    });
    await once(server, 'listening');
    return { url: `http://127.0.0.1:${server.address().port}/`, served: served.promise };
  }

  describe.each(['gzip', 'identity'])('with the encoding %s', (encoding) => {
    const headers = { 'accept-encoding': encoding };

    test.each([
      ['a pipe', (stream) => piecesOf(data, 50_000).pipeTo(stream)],
      ['a buffer that is refilled', (stream) => writeByRefilling(stream, data)],
    ])('takes %s', async (_, respond) => {
      const { url, served } = await serve(respond);
      const response = await fetch(url, { headers });
      expect(response.headers.get('content-encoding') ?? 'identity').toBe(encoding);
      expect(data.equals(new Uint8Array(await response.arrayBuffer()))).toBe(true);
      await served;
    });

    test('cancels the source when the client leaves', async () => {
      const pull = (controller) => controller.enqueue(crypto.getRandomValues(new Uint8Array(60_000)));
      const source = probeSource({ pull });
      const { url, served } = await serve((stream) => source.stream.pipeTo(stream).catch((error) => error));
      const [response] = await once(http.get(url, { headers, agent: false }), 'response');
      response.destroy();
      const error = await served;
      expect(source.calls.at(-1)).toEqual(['cancel', error]);
    });
  });
});

test("the request and the response of Fastify's inject(), which are light-my-request's, echo a body", async () => {
  const served = gate();
  const app = fastify().addContentTypeParser('*', (request, payload, done) => done(null));
  app.post('/', (request, reply) => {
    served.resolve(fromNodeReadable(request.raw).pipeTo(fromNodeWritable(reply.hijack().raw)));
  });
  const headers = { 'content-type': 'application/octet-stream' };
  const { rawPayload } = await app.inject({ method: 'POST', url: '/', headers, payload: data });
  expect(rawPayload.equals(data)).toBe(true);
  await served.promise;
});
