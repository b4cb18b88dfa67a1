// A response that finishes with the body of its request unread, and the requests of HTTP/2.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { TransformStream } from 'byob-streams';
import { ByteReader, toBytes, toByteStream } from 'byob-streams/bytes';
import { fromNodeDuplex, fromNodeReadable, fromNodeWritable, readInto } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gate, probeSource } from '../support/probes.js';
import { deno } from './socket-support.js';
import { boom, closed, drain, pattern, PREMATURE, settle, webSource } from './streams.js';

const SMALL = pattern(1e6);
/** More than is read ahead after a response. */
const LARGE = Buffer.concat(Array(12).fill(SMALL));

async function listen(server) {
  onTestFinished(() => {
    server.closeAllConnections?.();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Sends uploads and then a GET over one connection, and resolves when the GET has been answered. */
async function uploadThenGet(handler, ...bodies) {
  // Without this timeout, a connection that stalls fails the test instead of closing.
  const server = http.createServer({ keepAliveTimeout: 0 }, (request, response) =>
    request.method === 'GET' ? response.end('served') : handler(request, response),
  );
  const socket = net.connect(await listen(server), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  for (const body of bodies) {
    socket.write(`POST / HTTP/1.1\r\nHost: test\r\nContent-Length: ${body.length}\r\n\r\n`);
    socket.write(body);
  }
  socket.write('GET / HTTP/1.1\r\nHost: test\r\n\r\n');
  let received = '';
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    if ((received += chunk).endsWith('served')) break;
  }
  return received.match(/answer|served/g);
}

async function readOnce(stream) {
  const reader = stream.getReader();
  await reader.read();
  return reader;
}

const waysToLeaveUnread = {
  'cancels at once': (request) => fromNodeReadable(request).cancel(),
  'reads a chunk and cancels': async (request) => (await readOnce(fromNodeReadable(request))).cancel(boom),
  async 'cancels once the buffer is full'(request) {
    const stream = fromNodeReadable(request);
    while (request.readableLength < request.readableHighWaterMark) await settle();
    await stream.cancel();
  },
  async 'cancels after its answer'(request, response) {
    const reader = await readOnce(fromNodeReadable(request));
    response.on('finish', () => reader.cancel());
  },
  async 'leaves a loop'(request) {
    for await (const chunk of fromNodeReadable(request)) if (chunk) break;
  },
  'exceeds a limit': (request) => toBytes(fromNodeReadable(request), { maxBytes: 10 }).catch(() => {}),
  'gives the request itself to toBytes, and exceeds a limit': (request) =>
    toBytes(request, { maxBytes: 10 }).catch(() => {}),
  'gives the request itself to a ByteReader, and cancels at once': (request) => new ByteReader(request).cancel(),
  async 'gives the request itself to a ByteReader, and cancels once the buffer is full'(request) {
    const reader = new ByteReader(request);
    await reader.readExactly(4);
    while (request.readableLength < request.readableHighWaterMark) await settle();
    await reader.cancel();
  },
  async 'gives the request itself to a ByteReader, and cancels during a read'(request) {
    const reader = new ByteReader(request);
    await Promise.all([reader.ready(), reader.cancel()]);
  },
  'gives the request itself to a ByteReader, and forgets it': (request) => new ByteReader(request).readExactly(4),
  'never reads': (request) => (fromNodeReadable(request), settle()),
  'keeps its reader': (request) => readOnce(fromNodeReadable(request)),
  'releases its reader': async (request) => (await readOnce(fromNodeReadable(request))).releaseLock(),
  'forgets a ByteReader': (request) => new ByteReader(fromNodeReadable(request)).readInto(new Uint8Array(4)),
  'forgets a pipe': (request) => readOnce(fromNodeReadable(request).pipeThrough(new TransformStream())),
  'calls readInto once': (request) => readInto(request, Buffer.alloc(4)),
};

describe.each([
  ['1 MB', SMALL],
  ['12 MB', LARGE],
])('with an upload of %s', (_, body) => {
  test.each(Object.entries(waysToLeaveUnread))(
    'the next request is served after a handler that %s',
    async (_, leave) => {
      const handler = async (request, response) => {
        await leave(request, response);
        response.end('answer');
      };
      expect(await uploadThenGet(handler, body)).toEqual(['answer', 'served']);
    },
  );

  test.each([fromNodeReadable, toByteStream])('a handler that answers first reads all by %o', async (convert) => {
    const read = gate();
    const handler = (request, response) => {
      const stream = convert(request);
      response.end('answer', () => read.resolve(toBytes(stream)));
    };
    expect(await uploadThenGet(handler, body)).toEqual(['answer', 'served']);
    expect(body.equals(await read.promise)).toBe(true);
  });

  test('a body that is read only after the next request is whole, or fails after a prefix', async () => {
    let stream;
    await uploadThenGet((request, response) => ((stream = fromNodeReadable(request)), response.end('answer')), body);
    const chunks = [];
    const read = async () => {
      for await (const chunk of stream) chunks.push(chunk);
    };
    if (body === SMALL) await read();
    else await expect(read()).rejects.toMatchObject({ ...PREMATURE, message: expect.stringMatching(/response/) });
    const received = Buffer.concat(chunks);
    expect(received.length).toBeGreaterThanOrEqual(SMALL.length);
    expect(received.equals(body.subarray(0, received.length))).toBe(true);
  });
});

test('an unread body of 4 MiB is kept whole while the next request is served', async () => {
  const body = LARGE.subarray(0, 4 * 2 ** 20);
  let stream;
  await uploadThenGet((request, response) => ((stream = fromNodeReadable(request)), response.end('answer')), body);
  expect(body.equals(await toBytes(stream))).toBe(true);
});

test('an answer with `Connection: close` refuses an upload that never ends', async () => {
  const server = http.createServer(async (request, response) => {
    await (await readOnce(fromNodeReadable(request))).cancel();
    response.writeHead(413, { connection: 'close' }).end();
  });
  const socket = net.connect(await listen(server), '127.0.0.1');
  socket.write(`POST / HTTP/1.1\r\nHost: test\r\nContent-Length: ${2 ** 40}\r\n\r\nstart`);
  expect(await drain(socket)).toEqual({ text: expect.stringMatching(/^HTTP\/1.1 413/) });
});

test('without keep-alive, a handler that answers first loses the rest of the body, and is told', async () => {
  const read = gate();
  const server = http.createServer((request, response) => {
    read.resolve(drain(fromNodeReadable(request)));
    response.end('answer');
  });
  const socket = net.connect(await listen(server), '127.0.0.1');
  socket.write('POST / HTTP/1.1\r\nHost: test\r\nConnection: close\r\nContent-Length: 100\r\n\r\nstart');
  expect(await drain(socket)).toEqual({ text: expect.stringMatching(/answer$/) });
  expect(await read.promise).toEqual({ text: 'start', error: expect.any(Error) });
});

test('a body is kept for as long as its response has not finished', async () => {
  let whole;
  const handler = async (request, response) => {
    const stream = fromNodeReadable(request);
    response.write('an early part');
    await sleep(1200);
    whole = LARGE.equals(await toBytes(stream));
    response.end('answer');
  };
  await uploadThenGet(handler, LARGE);
  expect(whole).toBe(true);
});

test('an unread body is found behind a response that is still open', async () => {
  const second = gate();
  const handler = async (request, response) => {
    if (request.headers['content-length'] === '1') await second.promise;
    else second.resolve(await readOnce(fromNodeReadable(request)));
    response.end('answer');
  };
  expect(await uploadThenGet(handler, Buffer.of(1), SMALL)).toEqual(['answer', 'answer', 'served']);
});

test('a body that Node began to discard before the conversion does not end cleanly', async () => {
  const read = gate();
  const handler = (request, response) =>
    response.end('answer').on('close', () => read.resolve(drain(fromNodeReadable(request))));
  expect(await uploadThenGet(handler, LARGE)).toEqual(['answer', 'served']);
  const { text, error } = await read.promise;
  // Deno keeps the body.
  if (deno) expect([text === LARGE.toString(), error]).toEqual([true, undefined]);
  else expect(error).toMatchObject(PREMATURE);
});

test('a slow reader that has answered first gets the whole body', async () => {
  const read = gate();
  const handler = async (request, response) => {
    const reader = new ByteReader(fromNodeReadable(request));
    response.end('answer');
    let total = 0;
    for (const start = Date.now(); Date.now() - start < 2500; await sleep(50)) {
      total += await reader.readInto(new Uint8Array(65536), { min: 65536 });
    }
    reader.releaseLock();
    read.resolve(toBytes(reader.stream).then(({ length }) => total + length));
  };
  await uploadThenGet(handler, LARGE);
  expect(await read.promise).toBe(LARGE.length);
});

test('a read fails when the client leaves after the answer, in the middle of its upload', async () => {
  const read = gate();
  const server = http.createServer((request, response) => {
    read.resolve(drain(fromNodeReadable(request)));
    response.end('answer');
  });
  const socket = net.connect(await listen(server), '127.0.0.1');
  socket.write('POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 100\r\n\r\nstart');
  await once(socket, 'data');
  socket.destroy();
  expect(await read.promise).toEqual({ text: 'start', error: expect.any(Error) });
});

test('many unread bodies on one connection leave no pile of listeners on it', async () => {
  const counts = [];
  const handler = (request, response) => {
    counts.push(request.socket.listenerCount('close'));
    fromNodeReadable(request);
    response.end('answer');
  };
  await uploadThenGet(handler, ...Array(15).fill(SMALL));
  expect(Math.max(...counts) - counts[0]).toBeLessThanOrEqual(1);
});

describe('HTTP/2', () => {
  /** Starts a POST. Resolves to its stream, with `served` for what the handler returns and `abort` to reset it. */
  async function post(handler, event = 'request') {
    const served = gate();
    const server = http2.createServer().on(event, (...args) => served.resolve(handler(...args)));
    const session = http2.connect(`http://127.0.0.1:${await listen(server)}`);
    onTestFinished(() => void session.destroy());
    const controller = new AbortController();
    const stream = session.request({ ':method': 'POST' }, { signal: controller.signal }).on('error', () => {});
    return { stream, served: served.promise, abort: () => controller.abort() };
  }

  test('a body is echoed through a request and a response', async () => {
    const { stream, served } = await post((request, response) =>
      fromNodeReadable(request).pipeTo(fromNodeWritable(response)),
    );
    const { readable, writable } = fromNodeDuplex(stream);
    const writer = writable.getWriter();
    const [echo] = await Promise.all([toBytes(readable), writer.write(SMALL), writer.close(), served]);
    expect(SMALL.equals(echo)).toBe(true);
  });

  test.each([
    ['a request', 'request', (_, response) => response.write('answer')],
    ['a request that has been answered', 'request', (_, response) => response.end('answer')],
    ['a stream', 'stream', (stream) => (stream.respond(), stream.write('answer'))],
  ])('an upload that is reset fails %s after its bytes', async (_, event, answer) => {
    const { stream, served, abort } = await post((request, response) => {
      async function* answerAfterChunk() {
        for await (const chunk of fromNodeReadable(request)) {
          yield chunk;
          answer(request, response);
        }
      }
      return drain(answerAfterChunk());
    }, event);
    stream.once('data', abort).write('start');
    expect(await served).toEqual({ text: 'start', error: expect.any(Error) });
  });

  test('a whole body ends cleanly when it is read after the exchange has closed', async () => {
    const { stream, served } = await post(async (request, response) => {
      const body = fromNodeReadable(request);
      await closed(response.end('answer').stream);
      await settle();
      return drain(body);
    });
    stream.end('body').resume();
    expect(await served).toEqual({ text: 'body' });
  });

  test.each([fromNodeReadable, toByteStream])(
    'an upload that the server cancels through %o comes to its end',
    async (convert) => {
      const { stream } = await post(async (request, response) => {
        await (await readOnce(convert(request))).cancel();
        await webSource(['answer']).pipeTo(fromNodeWritable(response));
      });
      const [answer] = await Promise.all([
        drain(stream.end(SMALL).iterator({ destroyOnReturn: false })),
        closed(stream),
      ]);
      expect(answer).toEqual({ text: 'answer' });
    },
  );

  test('a client that leaves fails the pipe into the response', async () => {
    const { stream, served, abort } = await post((request, response) => {
      const source = probeSource().stream;
      response.write('start');
      return source.pipeTo(fromNodeWritable(response)).catch((error) => error);
    });
    stream.once('data', abort);
    expect(await served).toMatchObject(PREMATURE);
  });
});
