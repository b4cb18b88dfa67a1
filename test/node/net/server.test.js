import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { TransformStream, WritableStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, createTlsServer, startTls } from 'byob-streams/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, stateOf, throwing } from '../../support/probes.js';
import {
  ask,
  closed,
  echo,
  identity,
  listen,
  owned,
  plainClient,
  reasonOf,
  receive,
  receiveText,
  send,
  sleep,
  trust,
  until,
  watchSockets,
} from '../socket-support.js';

const kinds = {
  createServer: { make: createServer, Server: net.Server, open: async (address) => owned(await connect(address)) },
  createTlsServer: {
    make: (options, handler) => createTlsServer({ ...identity, ...options }, handler),
    Server: tls.Server,
    open: async (address) => owned(await connectTls({ ...address, ...trust })),
  },
};

function failuresOf(server) {
  const failures = [];
  server.on('connectionError', (error, socket) => failures.push({ error, socket }));
  return failures;
}

describe.each(Object.keys(kinds))('%s', (kind) => {
  const { make, Server, open } = kinds[kind];
  const failure = new Error('The handler failed');

  test("makes Node's own server, and needs a handler", () => {
    expect(make({}, echo)).toBeInstanceOf(Server);
    expect(() => make({})).toThrow(/The connection handler must be a function, but is undefined/);
  });

  test('serves many at once', async () => {
    const address = await listen(make({}, echo));
    const texts = Array.from({ length: 20 }, (_, index) => `client ${index}`.repeat(1000));
    expect(await Promise.all(texts.map(async (text) => ask(await open(address), text)))).toEqual(texts);
  });

  test.each([[[]], [['hello']]])('ends cleanly if the handler at once sends %j and closes', async (chunks) => {
    const address = await listen(make({}, ({ writable }) => send(writable, ...chunks)));
    expect(await receiveText((await open(address)).readable)).toBe(chunks.join(''));
  });

  test('counts its connections, and closes after the last', async () => {
    const server = make({}, echo);
    const address = await listen(server);
    const count = promisify(server.getConnections.bind(server));
    const clients = [await open(address), await open(address)];
    await vi.waitFor(async () => expect(await count()).toBe(2));
    expect(await ask(clients[0], 'one')).toBe('one');
    await vi.waitFor(async () => expect(await count()).toBe(1));
    const closing = promisify(server.close.bind(server))();
    await sleep(20);
    expect(await stateOf(closing)).toBe('pending');
    expect(await ask(clients[1], 'two')).toBe('two');
    await closing;
  });

  test('keeps to maxConnections', async () => {
    const server = Object.assign(make({}, echo), { maxConnections: 1 });
    const address = await listen(server);
    const accepted = once(server, 'connection');
    const first = await open(address);
    const [socket] = await accepted;
    expect(
      await open(address)
        .then((extra) => ask(extra, 'extra'))
        .catch(() => ''),
    ).toBe('');
    expect(await ask(first, 'one')).toBe('one');
    await closed(socket);
    expect(await ask(await open(address), 'two')).toBe('two');
  });

  test('reads although pauseOnConnect is set', async () => {
    const address = await listen(make({ pauseOnConnect: true }, echo));
    expect(await ask(await open(address), 'hello')).toBe('hello');
  });

  test('with allowHalfOpen off, ends when the client does', async () => {
    const address = await listen(make({ allowHalfOpen: false }, ({ readable }) => receive(readable)));
    expect(await ask(await open(address), 'hello')).toBe('');
  });

  test.each([
    ['throws', throwing(failure), failure],
    ['rejects', () => sleep(5).then(throwing(failure)), failure],
    ['rejects without a reason', () => Promise.reject(), undefined],
  ])('resets and reports a connection whose handler %s, and goes on', async (_, bad, expected) => {
    let handler = bad;
    const server = make({}, (connection) => handler(connection));
    const failures = failuresOf(server);
    const address = await listen(server);
    const allClosed = watchSockets();
    // The reset may come before the client knows that it is connected.
    expect(await reasonOf(open(address).then(({ readable }) => receiveText(readable)))).toBeInstanceOf(Error);
    await until(() => failures.length === 1);
    expect(failures[0].error).toBe(expected);
    expect(failures[0].socket.destroyed).toBe(true);
    handler = echo;
    expect(await ask(await open(address), 'next')).toBe('next');
    await allClosed();
  });

  test('warns of a failed handler when nobody listens', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const address = await listen(make({}, throwing(failure)));
    await reasonOf(open(address).then(({ readable }) => receiveText(readable)));
    await until(() => warn.mock.calls.length === 1);
    expect(warn.mock.calls[0]).toEqual([
      expect.stringContaining('connectionError'),
      { detail: expect.stringContaining(failure.message) },
    ]);
  });

  test('reports a client that resets, through the handler that reads', async () => {
    const server = make({}, echo);
    const failures = failuresOf(server);
    const address = await listen(server);
    const client = await open(address);
    const writer = client.writable.getWriter();
    await writer.write('x');
    await new ByteReader(client.readable).ready();
    await writer.abort();
    await until(() => failures.length === 1);
    expect(failures[0].error.code).toMatch(/^(ECONNRESET|ERR_STREAM_PREMATURE_CLOSE)$/);
    expect(await ask(await open(address), 'next')).toBe('next');
  });

  test('survives the reset of a connection that no handler watches', async () => {
    const accepted = gate();
    const client = await open(await listen(make({}, accepted.resolve)));
    const { socket } = await accepted.promise;
    await client.writable.abort();
    await closed(socket);
  });
});

test('a TLS handler can destroy the socket and the one under it at once', async () => {
  const raws = [];
  const server = createTlsServer(identity, ({ socket }) => [raws.pop(), socket].forEach((each) => each.destroy()));
  const address = await listen(server.on('connection', (raw) => raws.push(raw)));
  const allClosed = watchSockets();
  for (let round = 0; round < 5; round++) {
    const client = await kinds.createTlsServer.open(address);
    expect((await receive(client.readable)).bytes).toHaveLength(0);
    await client.close();
  }
  await allClosed();
});

test('createServer refuses options that are no object', () => {
  expect(() => createServer(8080, echo)).toThrow(/The options must be/);
});

test.each([
  ['speaks plain text', (socket) => socket.write('GET / HTTP/1.1\r\n\r\n')],
  ['ends without a word', (socket) => socket.end()],
  ['resets', (socket) => socket.resetAndDestroy()],
  ['stays silent', () => {}, { handshakeTimeout: 500 }],
])('createTlsServer closes and reports a client that %s, and goes on', async (_, misbehave, options) => {
  const server = createTlsServer({ ...identity, ...options }, echo);
  const failures = failuresOf(server);
  const address = await listen(server);
  const allClosed = watchSockets();
  const [socket] = await Promise.all([plainClient(address), once(server, 'connection')]);
  misbehave(socket.resume().on('end', () => socket.end()));
  await until(() => failures.length > 0);
  await allClosed();
  expect(failures.map(({ error }) => error)).toEqual([expect.any(Error)]);
  expect(await ask(await kinds.createTlsServer.open(address), 'next')).toBe('next');
});

const layered = {
  ...kinds,
  'startTls in createServer': {
    make: (options, handler) =>
      createServer(async (plain) => handler(await startTls(plain, { ...identity, ...options, isServer: true }))),
    open: kinds.createTlsServer.open,
  },
};

describe.each(Object.keys(layered))('a handler of %s', (kind) => {
  const { make, open } = layered[kind];
  const failure = new Error('The handler failed');

  /** Resolves to what a client receives for its request. */
  async function answerOf(handler) {
    const server = make({}, handler);
    const failures = failuresOf(server);
    const client = await open(await listen(server));
    await client.writable.getWriter().write('request');
    const { bytes, error } = await receive(client.readable);
    return { text: `${bytes}`, error, failures };
  }

  /** Writes for the first chunk of `readable`, and then calls `leave` inside the loop. */
  async function answerInLoop(readable, writable, leave = () => {}) {
    for await (const chunk of readable) {
      await writable.getWriter().write(chunk.subarray(0, 3));
      leave();
      break;
    }
  }

  test.each([
    ['', ({ readable, writable }) => answerInLoop(readable, writable, throwing(failure))],
    [
      ' over a transform',
      ({ readable, writable }) =>
        answerInLoop(readable.pipeThrough(new TransformStream()), writable, throwing(failure)),
    ],
    [
      ', and then cleans up,',
      ({ readable, writable }) => answerInLoop(readable, writable, throwing(failure)).finally(() => sleep(50)),
    ],
  ])('that throws inside `for await`%s resets its connection', async (_, handler) => {
    const { error, failures } = await answerOf(handler);
    expect(error).toBeInstanceOf(Error);
    await until(() => failures.length === 1);
    expect(failures[0].error).toBe(failure);
  });

  test.each([
    ['returns', () => {}],
    ['calls close()', (connection) => connection.close()],
    ['waits for the socket to close', ({ socket }) => once(socket, 'close')],
  ])('that leaves `for await` and %s ends its connection cleanly', async (_, next) => {
    const answer = await answerOf((connection) =>
      answerInLoop(connection.readable, connection.writable).then(() => next(connection)),
    );
    expect(answer).toEqual({ text: 'req', error: undefined, failures: [] });
  });

  test('that leaves `for await` cannot write after it', async () => {
    const { text, error } = await answerOf(async ({ readable, writable }) => {
      const writer = writable.getWriter();
      for await (const chunk of readable) if (chunk.length > 0) break;
      await writer.write('late');
    });
    expect([text, error]).toEqual(['', expect.any(Error)]);
  });

  describe('with an AsyncLocalStorage', () => {
    const storage = new AsyncLocalStorage();
    const COUNT = 3;
    const enterings = {
      run: (id, work) => storage.run(id, work),
      enterWith: (id, work) => (storage.enterWith(id), work()),
    };

    test.each(Object.keys(enterings))("never sees another's store after %s", async (how) => {
      const allThere = gate();
      const [onEntry, strays] = [[], []];
      let calls = 0;
      const handler = ({ readable, writable }) => {
        const id = onEntry.push(storage.getStore());
        if (id === COUNT) allThere.resolve();
        const check = (where) =>
          void (calls++, storage.getStore() === id || strays.push([where, id, storage.getStore()]));
        return enterings[how](id, async () => {
          await allThere.promise;
          const [forEcho, forSink] = readable.tee();
          const transform = new TransformStream({
            transform: (chunk, controller) => (check('transform'), controller.enqueue(chunk)),
            flush: () => check('flush'),
          });
          const sink = new WritableStream({ write: () => check('write'), close: () => check('close') });
          await Promise.all([forEcho.pipeThrough(transform).pipeTo(writable), forSink.pipeTo(sink)]);
        });
      };
      const address = await storage.run('server', () => listen(make({}, handler)));
      const clients = [];
      while (clients.length < COUNT) clients.push(await open(address));
      const exchange = async (client) => {
        await client.writable.getWriter().write('hello');
        await new ByteReader(client.readable).readExactly(5);
        await client.close();
      };
      await Promise.all(clients.map(exchange));
      await until(() => calls === 4 * COUNT);
      expect(strays).toEqual([]);
      expect(onEntry.filter((store) => typeof store === 'number')).toEqual([]);
    });
  });
});
