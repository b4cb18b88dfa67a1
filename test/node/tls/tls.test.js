import { spawn } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import tls from 'node:tls';
import { ReadableStream, TransformStream, WritableStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createTlsServer, startTls } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isInstalled } from '../../support/commands.js';
import { gate, probeSink, probeSource } from '../../support/probes.js';
import {
  bun,
  closed,
  host,
  identity,
  listen,
  memoryPairs,
  reasonOf,
  receive,
  receiveText,
  secure,
  sleep,
  temporaryFolder,
  transports,
  trust,
  until,
  watchSockets,
} from '../socket-support.js';
import { clients, expectShout, quietly, relay, servers, shout, shouter, stranger } from './support.js';

const PREMATURE = 'ERR_STREAM_PREMATURE_CLOSE';

describe.each(Object.keys(clients))('%s as a client', (name) => {
  const open = clients[name];

  test.each([
    ['an unknown signer', identity, {}, 'DEPTH_ZERO_SELF_SIGNED_CERT'],
    ['another address', stranger, { ca: stranger.cert }, 'ERR_TLS_CERT_ALTNAME_INVALID'],
    ['another host', identity, { ca: identity.cert, host: 'other.invalid' }, 'ERR_TLS_CERT_ALTNAME_INVALID'],
    [
      'another servername',
      identity,
      { ca: identity.cert, servername: 'other.invalid' },
      'ERR_TLS_CERT_ALTNAME_INVALID',
    ],
  ])('refuses a certificate of %s, and leaks nothing', async (_, theirs, options, code) => {
    const address = await shouter(theirs);
    const allClosed = watchSockets();
    const { signal } = new AbortController();
    expect((await reasonOf(open({ ...address, ...options, signal }))).code).toBe(code);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await allClosed();
  });

  test('takes any certificate if told to', async () => {
    const connection = await open({ ...(await shouter(stranger)), rejectUnauthorized: false });
    expect(connection.socket.authorized).toBe(false);
    await expectShout(connection);
  });

  test('sends the name of the host, and agrees on a protocol', async () => {
    const accepted = gate();
    const { port } = await listen(createTlsServer({ ...stranger, ALPNProtocols: ['b'] }, accepted.resolve));
    const { socket } = await open({ host: 'other.invalid', port, ca: stranger.cert, ALPNProtocols: ['a', 'b'] });
    expect([socket.authorized, socket.alpnProtocol]).toEqual([true, 'b']);
    expect((await accepted.promise).socket.servername).toBe('other.invalid');
  });

  test.each([
    ['answers in plain text', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'), /^ERR_SSL_/],
    ['hangs up', (socket) => socket.end(), /^ECONNRESET$/],
    ['resets', (socket) => socket.resetAndDestroy(), /^ECONNRESET$/],
    ['stays silent', () => {}, /^ETIMEDOUT$/, { timeout: 200 }],
  ])('rejects if the server %s, and leaks nothing', async (_, answer, code, options) => {
    const server = net.createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket)));
    const address = await listen(server);
    const allClosed = watchSockets();
    expect((await reasonOf(open({ ...address, ...trust, ...options }))).code).toMatch(code);
    await allClosed();
  });

  test('rejects if the signal aborts during the handshake', async () => {
    const stop = new AbortController();
    const server = net.createServer((socket) => socket.on('error', () => {}).once('data', () => stop.abort('why')));
    const address = await listen(server);
    const allClosed = watchSockets();
    expect(await reasonOf(open({ ...address, signal: stop.signal }))).toMatchObject({
      code: 'ABORT_ERR',
      cause: 'why',
    });
    await allClosed();
  });

  /** The server sends 'first', and then 'second' and its end when asked. `tamper` gets all that follows 'first'. */
  async function tampered(tamper, options) {
    const server = tls.createServer(identity, (socket) => {
      socket.on('error', () => {}).write('first\n');
      socket.once('data', () => socket.end('second'));
    });
    let held;
    const address = await relay(await listen(server), (client, upstream) => {
      upstream.on('data', (chunk) => (held ? held.push(chunk) : client.write(chunk)));
      upstream.on('end', () => tamper(client, Buffer.concat(held)));
    });
    const connection = await open({ ...address, ...trust, ...options });
    const reader = new ByteReader(connection.readable);
    expect(await reader.readLine()).toBe('first');
    reader.releaseLock();
    // Session tickets may still be on their way.
    await sleep(30);
    held = [];
    await connection.writable.getWriter().write('go on');
    await sleep(options?.wait ?? 0);
    const { bytes, error } = await receive(connection.readable);
    return [`${bytes}`, error?.code];
  }

  // In TLS 1.3, close_notify is a record of 24 bytes.
  const withoutNotify = (client, bytes) => client.end(bytes.subarray(0, -24));
  // Bun's TLS over a socket gives no way to tell.
  const tells = !(bun && name === 'connectTls');

  test.each(['', 'hello', 'x'.repeat(4000)])(
    "with requireCloseNotify off, ends cleanly after a plain server's instant answer %#",
    async (answer) => {
      const server = tls.createServer(identity, (socket) => socket.on('error', () => {}).end(answer));
      const connection = await open({ ...(await listen(server)), ...trust, requireCloseNotify: false });
      expect(await receiveText(connection.readable)).toBe(answer);
    },
  );

  test.each([
    ...(tells ? [0, 5, 4095, 4096].map((size) => [size, {}]) : []),
    ...(tells ? [[5, { maxVersion: 'TLSv1.2' }]] : []),
    [5, { requireCloseNotify: true }],
  ])('fails after one record of %i bytes and no close_notify, with %o', async (size, options) => {
    const server = tls.createServer(identity, (socket) => socket.on('error', () => {}).write(Buffer.alloc(size)));
    let cut;
    const address = await relay(await listen(server), (client, upstream) => {
      upstream.pipe(client);
      cut = () => client.end();
    });
    const { readable } = await open({ ...address, ...trust, ...options });
    const reader = new ByteReader(readable);
    await reader.readExactly(size);
    reader.releaseLock();
    cut();
    const message = expect.stringMatching(/Node 20 server.*`requireCloseNotify: false`/);
    expect((await receive(readable)).error).toMatchObject({ code: PREMATURE, message });
  });

  describe.each([0, 50])('reading after %i ms', (wait) => {
    test('ends at close_notify, with the connection left open', async () => {
      expect(await tampered((client, bytes) => client.write(bytes), { wait })).toEqual(['second', undefined]);
    });

    test('ignores what follows close_notify', async () => {
      const withJunk = (client, bytes) => client.end(Buffer.concat([bytes, bytes, Buffer.from('junk')]));
      expect(await tampered(withJunk, { wait })).toEqual(['second', undefined]);
    });

    test.runIf(tells)('fails after the last whole record if close_notify is missing', async () => {
      expect(await tampered(withoutNotify, { wait })).toEqual(['second', PREMATURE]);
      expect(await tampered((client, bytes) => client.end(bytes.subarray(0, -25)), { wait })).toEqual(['', PREMATURE]);
    });

    test('takes a missing close_notify for the end if told to', async () => {
      expect(await tampered(withoutNotify, { wait, requireCloseNotify: false })).toEqual(['second', undefined]);
    });

    test('fails at a record that was changed', async () => {
      const flip = (client, bytes) => client.write(bytes.with(-30, ~bytes.at(-30)));
      expect(await tampered(flip, { wait })).toEqual(['', expect.stringMatching(/^ERR_/)]);
    });
  });
});

describe.each(Object.keys(servers))('%s as a server', (name) => {
  const make = servers[name];

  test("checks a client's certificate", async () => {
    const names = [];
    const server = make({ ...identity, requestCert: true, ca: stranger.cert }, (connection) => {
      names.push(connection.socket.getPeerCertificate().subject.CN);
      return shout(connection);
    });
    let failures = 0;
    const options = { ...(await listen(server.on('connectionError', () => failures++))), ...trust };
    const allClosed = watchSockets();
    for (const theirs of [{}, identity]) {
      // In TLS 1.3 the client is done with the handshake before the server has judged it.
      const opening = clients.connectTls({ ...options, ...theirs });
      await reasonOf(opening.then((client) => expectShout(client).finally(client.close)));
    }
    await until(() => failures === 2);
    await expectShout(await clients.connectTls({ ...options, ...stranger }));
    expect(names).toEqual(['other.invalid']);
    await allClosed();
  });

  test.each([
    // Bun's TLS over a socket gives no way to tell.
    ...(bun && name === 'createTlsServer' ? [] : [[undefined, PREMATURE]]),
    [true, PREMATURE],
    [false, undefined],
  ])(
    'with requireCloseNotify %s, a client without close_notify gives the error %s',
    async (requireCloseNotify, code) => {
      const accepted = gate();
      let cut;
      const address = await relay(
        await listen(make({ ...identity, requireCloseNotify }, accepted.resolve)),
        (client, upstream) => {
          upstream.pipe(client);
          cut = () => upstream.end();
        },
      );
      await (await clients.connectTls({ ...address, ...trust })).writable.getWriter().write('line\n');
      const reader = new ByteReader((await accepted.promise).readable);
      expect(await reader.readLine()).toBe('line');
      reader.releaseLock();
      cut();
      expect((await receive((await accepted.promise).readable)).error?.code).toBe(code);
    },
  );
});

describe('startTls', () => {
  test('upgrades a connection, with the handshake bytes that a ByteReader left unread', async () => {
    const [client, server] = await transports.TCP();
    const writer = client.writable.getWriter();
    await writer.write('STARTTLS\r\n');
    writer.releaseLock();
    const upgrading = startTls(client, trust);
    const reader = new ByteReader(server.readable);
    expect(await reader.readLine()).toBe('STARTTLS');
    // 22 begins a handshake record.
    expect(await reader.peek(1)).toEqual(Uint8Array.of(22));
    reader.releaseLock();
    await Promise.all([startTls(server, { isServer: true, ...identity }).then(shout), upgrading.then(expectShout)]);
    await Promise.all([closed(client.socket), closed(server.socket)]);
  });

  test('runs TLS inside TLS through a CONNECT proxy', async () => {
    const origin = await shouter(stranger);
    const proxy = createTlsServer(identity, async (client) => {
      const reader = new ByteReader(client.readable);
      expect(await reader.readLine()).toBe('CONNECT other.invalid:443 HTTP/1.1');
      expect(await reader.readLine()).toBe('');
      reader.releaseLock();
      const upstream = await connect(origin);
      const writer = client.writable.getWriter();
      await writer.write('HTTP/1.1 200 OK\r\n\r\n');
      writer.releaseLock();
      await Promise.all([client.readable.pipeTo(upstream.writable), upstream.readable.pipeTo(client.writable)]);
    });
    const address = await listen(quietly(proxy));
    const allClosed = watchSockets();
    const outer = await clients.connectTls({ ...address, ...trust });
    const writer = outer.writable.getWriter();
    await writer.write('CONNECT other.invalid:443 HTTP/1.1\r\n\r\n');
    writer.releaseLock();
    const reader = new ByteReader(outer.readable);
    expect(`${Buffer.from(await reader.readUntil('\r\n\r\n'))}`).toBe('HTTP/1.1 200 OK');
    reader.releaseLock();
    const inner = await startTls(outer, { host: 'other.invalid', ca: stranger.cert });
    expect(inner.socket.getPeerCertificate().subject.CN).toBe('other.invalid');
    await expectShout(inner);
    await allClosed();
  });

  test.each([
    ['our', TransformStream],
    ['native', globalThis.TransformStream],
  ])('runs over %s streams in memory', async (_, Transform) => {
    const [client, server] = await secure(memoryPairs(Transform));
    await Promise.all([shout(server), expectShout(client)]);
  });

  describe.each([
    ['client', trust],
    ['server', { isServer: true, ...identity }],
  ])('as a %s', (_, options) => {
    const reason = new Error('The transport failed');

    test('rejects with the error of the streams, and passes it to the other', async () => {
      const [source, sink] = [probeSource(), probeSink()];
      const starting = startTls({ readable: source.stream, writable: sink.stream }, options);
      await sleep(10);
      source.controller.error(reason);
      expect(await reasonOf(starting)).toBe(reason);
      await until(() => sink.calls.some(([call, given]) => call === 'abort' && given === reason));
    });

    test('rejects if the streams have ended', async () => {
      const pair = { readable: ReadableStream.from([]), writable: new WritableStream() };
      expect((await reasonOf(startTls(pair, options))).code).toBe('ECONNRESET');
    });

    test.each([
      ['text', 'some text'],
      ['a number', 7],
      ['bytes that are not TLS', Buffer.from('GET / HTTP/1.1\r\n\r\n')],
    ])('rejects if it reads %s, and cancels the stream', async (_, chunk) => {
      const source = probeSource({ start: (controller) => controller.enqueue(chunk) });
      const error = await reasonOf(startTls({ readable: source.stream, writable: new WritableStream() }, options));
      expect(error).toBeInstanceOf(Error);
      await until(() => source.calls.some(([call]) => call === 'cancel'));
    });

    test('cancels the streams when the signal aborts', async () => {
      const source = probeSource();
      const stop = new AbortController();
      const starting = startTls(
        { readable: source.stream, writable: new WritableStream() },
        { ...options, signal: stop.signal },
      );
      stop.abort();
      const error = await reasonOf(starting);
      expect(error.code).toBe('ABORT_ERR');
      await until(() => source.calls.some(([call, given]) => call === 'cancel' && given === error));
    });

    test('leaves the streams unlocked if it cannot begin', async () => {
      const [pair] = memoryPairs();
      await reasonOf(startTls(pair, { ...options, key: 42, cert: 42 }));
      await reasonOf(startTls(pair, { ...options, signal: AbortSignal.abort() }));
      await expect(startTls({ readable: pair.readable }, options)).rejects.toThrow(/must be a WritableStream/);
      const writer = pair.writable.getWriter();
      await expect(startTls(pair, options)).rejects.toThrow(/the writable stream is locked/);
      writer.releaseLock();
      expect([pair.readable.locked, pair.writable.locked]).toEqual([false, false]);
    });
  });
});

test('connectTls rejects a bad key, and leaks nothing', async () => {
  const address = await shouter();
  const allClosed = watchSockets();
  expect(await reasonOf(connectTls({ ...address, key: 42, cert: 42 }))).toBeInstanceOf(Error);
  await allClosed();
});

describe.runIf(isInstalled('openssl'))('with openssl as the peer', () => {
  function openssl(command) {
    const cwd = temporaryFolder();
    for (const name of ['key', 'cert']) writeFileSync(join(cwd, name), identity[name]);
    const child = spawn('openssl', command.split(' '), { cwd, timeout: 20_000 });
    const run = { child, stdout: '', stderr: '', exited: once(child, 'close') };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (run[name] += text));
    onTestFinished(() => void child.kill());
    return run;
  }

  test.each(Object.keys(clients))('%s talks to s_server', async (name) => {
    const run = openssl(`s_server -accept ${host}:0 -naccept 1 -key key -cert cert -rev`);
    await until(() => /ACCEPT .*:\d+\n/.test(run.stdout));
    const connection = await clients[name]({ ...trust, port: Number(/ACCEPT .*:(\d+)/.exec(run.stdout)[1]) });
    await connection.writable.getWriter().write('stressed\nCLOSE\n');
    expect(await new ByteReader(connection.readable).readLine()).toBe('desserts');
    await connection.close();
    expect(await run.exited).toEqual([0, null]);
  });

  test.each(Object.keys(servers))('%s talks to s_client', async (name) => {
    const { port } = await listen(servers[name](identity, shout));
    const run = openssl(`s_client -connect ${host}:${port} -CAfile cert -verify_return_error -quiet`);
    run.child.stdin.write('hello\n');
    expect(await run.exited).toEqual([0, null]);
    expect(run.stdout).toBe('HELLO');
    expect(run.stderr).not.toMatch(/unexpected eof/);
  });
});
