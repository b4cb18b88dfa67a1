// Node's options, properties and error codes through our TLS functions, with Node's own sockets as the control.
import { once } from 'node:events';
import tls from 'node:tls';
import { ByteReader } from 'byob-streams/bytes';
import { connect, startTls } from 'byob-streams/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../../support/certificates.js';
import { gate } from '../../support/probes.js';
import {
  deno,
  host,
  identity,
  isNode,
  listen,
  owned,
  plainClient,
  reasonOf,
  receiveText,
  toLoopback,
  transports,
  trust,
  watchSockets,
} from '../socket-support.js';
import { clients, expectShout, quietly, servers, shout, shouter, stranger } from './support.js';

const codeOf = (error) => error.code ?? error.message;
const refusal = () => Object.assign(new Error('Refused'), { code: 'REFUSED' });

/** What a socket tells of its handshake. */
const factsOf = (socket) => ({
  protocol: socket.getProtocol(),
  cipher: socket.getCipher().name,
  alpn: socket.alpnProtocol,
  servername: socket.servername,
  authorized: socket.authorized,
  authorizationError: socket.authorizationError,
  peer: socket.getPeerCertificate().subject?.CN,
  remote: [socket.remoteAddress, socket.remoteFamily, typeof socket.remotePort],
  local: [socket.localAddress, socket.localFamily, socket.address().port === socket.localPort],
});

/** Each resolves to the facts once the server has greeted, or to the code of the error. */
const askers = {
  node: (options) =>
    new Promise((resolve) => {
      const socket = owned(tls.connect({ lookup: toLoopback, ...options }));
      socket.once('data', () => resolve(factsOf(socket))).on('error', (error) => resolve(codeOf(error)));
      socket.on('close', () => resolve('no greeting'));
    }),
  ...Object.fromEntries(
    Object.entries(clients).map(([name, open]) => [
      name,
      (options) =>
        open(options)
          .then(async ({ readable, socket }) =>
            (await new ByteReader(readable).ready()) ? factsOf(socket) : 'no greeting',
          )
          .catch(codeOf),
    ]),
  ),
};

/** Each makes a server that greets, and reports the facts or the code of the error. */
const greeters = {
  node: (options, report) =>
    tls
      .createServer(options, (socket) => (report(factsOf(socket)), socket.on('error', () => {}).write('hello')))
      .on('tlsClientError', (error) => report(codeOf(error))),
  ...Object.fromEntries(
    Object.entries(servers).map(([name, make]) => [
      name,
      (options, report) =>
        make(options, ({ socket, writable }) => (report(factsOf(socket)), writable.getWriter().write('hello'))).on(
          'connectionError',
          (error) => report(codeOf(error)),
        ),
    ]),
  ),
};

async function meet(asker, greeter, clientOptions, serverOptions) {
  const reported = gate();
  const address = await listen(greeters[greeter]({ ...identity, ...serverOptions }, reported.resolve));
  return { client: await askers[asker]({ ...address, ...trust, ...clientOptions }), server: await reported.promise };
}

const TLS12 = { maxVersion: 'TLSv1.2' };
const named = { servername: 'other.invalid', ca: stranger.cert };
const psk = Buffer.alloc(32, 7);
const pskOnly = { ...TLS12, ciphers: 'PSK-AES128-GCM-SHA256', checkServerIdentity() {} };

/** The client's options and the server's. */
const handshakes = {
  'the defaults': [{}, {}],
  'TLS 1.2 and a chosen cipher': [{ ...TLS12, ciphers: 'ECDHE-ECDSA-AES256-GCM-SHA384' }, {}],
  'no version in common': [TLS12, { minVersion: 'TLSv1.3' }],
  'no cipher in common': [{ ...TLS12, ciphers: 'ECDHE-RSA-AES256-GCM-SHA384' }, {}],
  'no curve in common': [{ ecdhCurve: 'secp384r1' }, { ecdhCurve: 'secp521r1' }],
  ALPNProtocols: [{ ALPNProtocols: ['a', 'b'] }, { ALPNProtocols: ['b'] }],
  'no ALPN protocol in common': [{ ALPNProtocols: ['a'] }, { ALPNProtocols: ['b'] }],
  ALPNCallback: [{ ALPNProtocols: ['a', 'b'] }, { ALPNCallback: ({ protocols }) => protocols[1] }],
  SNICallback: [named, { SNICallback: (_, done) => setImmediate(done, null, tls.createSecureContext(stranger)) }],
  'an SNICallback that fails': [named, { SNICallback: (_, done) => done(refusal()) }],
  "a client's certificate": [{ ...stranger }, { requestCert: true, ca: stranger.cert }],
  'no certificate from the client': [{}, { requestCert: true, ca: stranger.cert }],
  'no certificate from a TLS 1.2 client': [TLS12, { requestCert: true, ca: stranger.cert }],
  'a client that need not be authorized': [{ ...stranger }, { requestCert: true, rejectUnauthorized: false }],
  'a server that need not be authorized': [{ rejectUnauthorized: false }, stranger],
  'a secureContext for the client': [{ ca: undefined, secureContext: tls.createSecureContext(trust) }, {}],
  pskCallback: [
    { ...pskOnly, pskCallback: () => ({ psk, identity: 'me' }) },
    { ...pskOnly, pskCallback: (_, name) => (name === 'me' ? psk : undefined) },
  ],
};

// The other runtimes' own codes differ between TLS over a socket and TLS over a stream.
describe.runIf(isNode).each(Object.keys(handshakes))('with %s', (name) => {
  test.each([
    ['connectTls', 'node'],
    ['startTls', 'node'],
    ['node', 'createTlsServer'],
    ['node', 'startTls'],
  ])('a client of %s and a server of %s see what two sockets of Node see', async (asker, greeter) => {
    expect(await meet(asker, greeter, ...handshakes[name])).toEqual(await meet('node', 'node', ...handshakes[name]));
  });
});

describe.each(Object.keys(clients))('%s as a client', (name) => {
  const open = clients[name];

  test('rejects with the error of checkServerIdentity', async () => {
    const error = await reasonOf(open({ ...(await shouter()), ...trust, checkServerIdentity: refusal }));
    expect(error.code).toBe('REFUSED');
  });

  test.runIf(isNode).each(['TLSv1.2', 'TLSv1.3'])('resumes a session of %s', async (maxVersion) => {
    const options = { ...(await shouter()), ...trust, maxVersion };
    const issued = gate();
    await expectShout(await open({ ...options, beforeHandshake: (socket) => socket.on('session', issued.resolve) }));
    const second = await open({ ...options, session: await issued.promise });
    expect(second.socket.isSessionReused()).toBe(true);
  });

  test.runIf(isNode)('shows the keys and the OCSP response of the handshake to `beforeHandshake`', async () => {
    const server = tls.createServer(identity, (socket) => socket.on('error', () => {}));
    server.on('OCSPRequest', (certificate, issuer, done) => done(null, Buffer.from('good')));
    const options = { ...(await listen(server)), ...trust, ...TLS12, requestOCSP: true };
    // Newer versions of OpenSSL drop a response that they cannot parse, and the event then brings null.
    const [response] = await once(owned(tls.connect(options)), 'OCSPResponse');
    const seen = {};
    const beforeHandshake = (socket) => {
      for (const event of ['keylog', 'OCSPResponse']) socket.on(event, (value) => (seen[event] = `${value}`));
    };
    await open({ ...options, beforeHandshake });
    expect(seen).toEqual({ keylog: expect.stringMatching(/^CLIENT_RANDOM /), OCSPResponse: `${response}` });
  });

  test('rejects if `beforeHandshake` is no function, or throws', async () => {
    const options = { ...(await shouter()), ...trust };
    await expect(open({ ...options, beforeHandshake: 1 })).rejects.toThrow(/`beforeHandshake` must be a function/);
    const beforeHandshake = () => {
      throw refusal();
    };
    expect((await reasonOf(open({ ...options, beforeHandshake }))).code).toBe('REFUSED');
  });

  test.runIf(isNode)('keeps to tls.DEFAULT_CIPHERS', async () => {
    const before = tls.DEFAULT_CIPHERS;
    onTestFinished(() => void (tls.DEFAULT_CIPHERS = before));
    const address = await shouter();
    tls.DEFAULT_CIPHERS = 'ECDHE-ECDSA-CHACHA20-POLY1305';
    const { socket } = await open({ ...address, ...trust, ...TLS12 });
    expect(socket.getCipher().name).toBe(tls.DEFAULT_CIPHERS);
  });

  test("with allowHalfOpen off, ends at the server's end", async () => {
    const ended = gate();
    const server = servers.createTlsServer(identity, async ({ readable, writable }) => {
      await writable.close();
      ended.resolve(receiveText(readable));
    });
    await open({ ...(await listen(server)), ...trust, allowHalfOpen: false });
    expect(await ended.promise).toBe('');
  });
});

describe.each(Object.keys(servers))('%s as a server', (name) => {
  // Deno's error has no code.
  test.skipIf(deno)('reports a client that is silent for `handshakeTimeout`', async () => {
    const server = servers[name]({ ...identity, handshakeTimeout: 20 }, shout);
    const [[error]] = await Promise.all([once(server, 'connectionError'), listen(server).then(plainClient)]);
    expect(error.code).toBe('ERR_TLS_HANDSHAKE_TIMEOUT');
  });
});

describe.runIf(isNode)('a bad option', () => {
  test.each([
    { highWaterMark: 'much' },
    { servername: 5 },
    { ALPNProtocols: ['x'.repeat(300)] },
    { checkServerIdentity: 1 },
    { ciphers: 'none' },
    { enableTrace: 1 },
    { minDHSize: 0 },
    { minVersion: 'TLSv9' },
    { pskCallback: 1 },
    { secureContext: {} },
    { timeout: -1 },
  ])("%o gives a client Node's error, and leaves nothing open", async (bad) => {
    const options = { ...(await shouter()), ...trust, ...bad };
    // Node may throw after it has begun to connect, so its lookup never answers.
    const control = async () => owned(tls.connect({ ...options, host: 'mail.test', lookup() {} }));
    const expected = await reasonOf(control());
    const allClosed = watchSockets();
    expect(codeOf(await reasonOf(clients.connectTls(options)))).toBe(codeOf(expected));
    const plain = await connect({ host, port: options.port });
    expect(codeOf(await reasonOf(startTls(plain, options)))).toBe(codeOf(expected));
    await plain.close();
    await allClosed();
  });

  test('that Node finds only at the handshake rejects a server of startTls, and ends the streams', async () => {
    const [client, server] = await transports.TCP();
    const error = await reasonOf(startTls(server, { ...identity, isServer: true, enableTrace: 1 }));
    expect(error.code).toBe('ERR_INVALID_ARG_TYPE');
    expect((await reasonOf(receiveText(client.readable))).code).toBe('ECONNRESET');
  });
});

test('connectTls tells which addresses it tried', async () => {
  const { port } = await shouter();
  const options = { ...trust, host: 'localhost', port, lookup: toLoopback, autoSelectFamily: true };
  const control = owned(tls.connect(options));
  await once(control, 'secureConnect');
  const { socket } = await clients.connectTls(options);
  expect(socket.autoSelectFamilyAttemptedAddresses).toEqual(control.autoSelectFamilyAttemptedAddresses);
});

describe('startTls over one of our connections', () => {
  const mail = makeCertificate({ names: ['mail.test'] });
  const dial = (address, name) => connect({ ...address, host: name, lookup: toLoopback });

  test('verifies and sends the name that was dialled', async () => {
    const accepted = gate();
    const address = await listen(servers.createTlsServer(mail, accepted.resolve));
    const { readable, writable } = await dial(address, 'mail.test');
    expect(owned(await startTls({ readable, writable }, { ca: mail.cert })).socket.authorized).toBe(true);
    expect((await accepted.promise).socket.servername).toBe('mail.test');
  });

  test.each(['mail.test', host])("refuses localhost's certificate after dialling %s", async (name) => {
    const local = makeCertificate({ names: ['localhost'] });
    const error = await reasonOf(startTls(await dial(await shouter(local), name), { ca: local.cert }));
    expect(error.code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
  });

  test('prefers the `host` that it is given', async () => {
    const plain = await dial(await shouter(stranger), 'mail.test');
    await expectShout(await startTls(plain, { host: 'other.invalid', ca: stranger.cert }));
  });

  test('passes the socket options on to the socket under it', async () => {
    const plain = await connect(await shouter());
    const { socket } = owned(await startTls(plain, trust));
    for (const [method, ...args] of [['setNoDelay', true], ['setKeepAlive', true, 5000], ['unref'], ['ref']]) {
      let given;
      plain.socket[method] = (...all) => ((given = all), plain.socket);
      expect(socket[method](...args)).toBe(socket);
      expect(given).toEqual(args);
    }
    expect([socket.localPort, socket.remotePort]).toEqual([plain.socket.localPort, plain.socket.remotePort]);
  });

  test('serves with a `secureContext`, as a tls.TLSSocket does', async () => {
    const server = servers.startTls({ secureContext: tls.createSecureContext(identity) }, shout);
    await expectShout(await clients.connectTls({ ...(await listen(quietly(server))), ...trust }));
  });
});
