// The options, properties and methods of a connection's socket, with Node's own socket as the control.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { ByteReader } from 'byob-streams/bytes';
import { connect, connectTls, createServer, createTlsServer, startTls } from 'byob-streams/node';
import { describe, expect, test, vi } from 'vitest';
import { gate } from '../../support/probes.js';
import { host, identity, isNode, listen, owned, toLoopback, trust } from '../socket-support.js';

const quiet = (socket) => owned(socket.on('error', () => {}));

/** Gives a plain socket and a connection the same shape. `ask` sends a byte to an echo server, and waits for it. */
function endOf(end) {
  if (end instanceof net.Socket) {
    return { socket: quiet(end).resume(), ask: () => (end.write('?'), once(end, 'data')) };
  }
  const [reader, writer] = [new ByteReader(end.readable), end.writable.getWriter()];
  return { socket: owned(end).socket, ask: () => Promise.all([writer.write('?'), reader.readExactly(1)]) };
}

const when = (socket, event) => once(socket, event).then(() => socket);
const echo = (socket) => quiet(socket).pipe(socket);

/** Each resolves to the end that is looked at, which gets the options. Its peer is a plain socket that echoes. */
const client = (open, secure) => async (options) => {
  const address = await listen(secure ? tls.createServer(identity, echo) : net.createServer(echo));
  return endOf(await open({ ...address, ...trust, ...options }));
};
const server = (make, secure) => async (options) => {
  const accepted = gate();
  const address = await listen(make({ ...identity, ...options }, accepted.resolve));
  echo(secure ? tls.connect({ ...address, ...trust }) : net.connect(address));
  return endOf(await accepted.promise);
};

const overPlainSocket = async (options) => {
  const socket = quiet(await when(net.connect(options), 'connect'));
  return when(tls.connect({ ...options, socket }), 'secureConnect');
};
const overConnection = (options, handler) =>
  createServer(options, async (plain) => handler(await startTls(plain, { ...options, isServer: true })));

/** Ours, and the control. */
const ends = {
  connect: [client(connect), client((options) => when(net.connect(options), 'connect'))],
  createServer: [server(createServer), server(net.createServer)],
  connectTls: [client(connectTls, true), client((options) => when(tls.connect(options), 'secureConnect'), true)],
  createTlsServer: [server(createTlsServer, true), server(tls.createServer, true)],
  'startTls as a client': [
    client(async (options) => startTls(await connect(options), options), true),
    client(overPlainSocket, true),
  ],
  'startTls as a server': [server(overConnection, true), server(tls.createServer, true)],
};

/** Each looks at an end. It may come with the options for that end. */
const looks = {
  state: [({ socket }) => [socket.connecting, socket.pending, socket.readyState, socket.destroyed, socket.encrypted]],
  addresses: [
    ({ socket }) => [
      [socket.localAddress, socket.localFamily, socket.localPort > 0],
      [socket.remoteAddress, socket.remoteFamily, socket.remotePort > 0],
      { ...socket.address(), port: socket.address().port === socket.localPort },
    ],
  ],
  'the remote address after the close': [
    async ({ socket }) => [socket.remoteAddress, (await when(socket.destroy(), 'close')).remoteAddress],
  ],
  counters: [async ({ socket, ask }) => (await ask(), [socket.bytesRead, socket.bytesWritten])],
  highWaterMark: [({ socket }) => [socket.readableHighWaterMark, socket.writableHighWaterMark], { highWaterMark: 999 }],
  setTimeout: [
    async ({ socket, ask }) => {
      await new Promise((resolve) => socket.setTimeout(5, resolve));
      await ask();
      return [socket.timeout, socket.destroyed];
    },
  ],
  'methods that return the socket': [
    ({ socket }) => ['setNoDelay', 'setKeepAlive', 'unref', 'ref'].map((name) => socket[name]() === socket),
  ],
  setTypeOfService: [({ socket }) => socket.setTypeOfService?.(16).getTypeOfService()],
  resetAndDestroy: [({ socket }) => socket.resetAndDestroy().destroyed],
  destroySoon: [({ socket }) => (socket.destroySoon(), once(socket, 'close'))],
  destroy: [({ socket }) => new Promise((resolve) => socket.destroy(new Error('Stopped')).on('close', resolve))],
};

const TLS12 = { maxVersion: 'TLSv1.2' };
const secureLooks = {
  certificates: [
    ({ socket }) => [
      socket.getCertificate()?.fingerprint256,
      socket.getX509Certificate()?.fingerprint256,
      socket.getPeerCertificate(true)?.fingerprint256,
      socket.getPeerX509Certificate()?.fingerprint256,
    ],
  ],
  keys: [
    ({ socket }) => [
      socket.getEphemeralKeyInfo(),
      socket.getSharedSigalgs(),
      [socket.getFinished(), socket.getPeerFinished(), socket.exportKeyingMaterial(20, 'label')].map((b) => b.length),
      [socket.getSession(), socket.getTLSTicket()].map(Buffer.isBuffer),
    ],
    TLS12,
  ],
  setMaxSendFragment: [async ({ socket, ask }) => [socket.setMaxSendFragment(512), await ask().then(() => 'answered')]],
  renegotiate: [
    async ({ socket, ask }) => {
      await ask();
      const error = await new Promise((resolve) => socket.renegotiate({}, resolve));
      await ask();
      return error;
    },
    TLS12,
  ],
  'renegotiate in TLS 1.3': [({ socket }) => new Promise((done) => socket.renegotiate({}, ({ code }) => done(code)))],
};

const clientLooks = {
  'lookup, family and hints': [
    ({ socket }) => socket.remoteAddress,
    { host: 'localhost', family: 4, hints: 0, lookup: toLoopback },
  ],
  'a bad localAddress': [() => 'connected', { localAddress: 'nowhere' }],
  'a bad localPort': [() => 'connected', { localPort: 'none' }],
  'a bad lookup': [() => 'connected', { host: 'mail.test', lookup: 1 }],
};

/** Resolves to what `look` finds, or to the code of the error. */
const outcomeOf = (open, [look, options]) =>
  open(options)
    .then(look)
    .catch((error) => error.code ?? Promise.reject(error));

const blockList = new net.BlockList();
blockList.addAddress(host);

/** `tls.connect` drops some of these options, so their control is `net.connect`. */
const tcpLooks = {
  timeout: [({ socket }) => socket.timeout, { timeout: 60_000 }],
  typeOfService: [({ socket }) => socket.getTypeOfService?.(), { typeOfService: 32 }],
  blockList: [() => 'connected', { blockList }],
};

describe.runIf(isNode).each(Object.keys(ends))('the socket of %s', (name) => {
  const isClient = !/server/i.test(name);
  const all = { ...looks, ...(/tls/i.test(name) && secureLooks), ...(isClient && clientLooks) };
  const [ours, control] = ends[name];

  test.each(Object.keys(all))("is like Node's in %s", async (subject) => {
    expect(await outcomeOf(ours, all[subject])).toEqual(await outcomeOf(control, all[subject]));
  });

  test.runIf(isClient).each(Object.keys(tcpLooks))('takes the option %s of net.connect', async (subject) => {
    expect(await outcomeOf(ours, tcpLooks[subject])).toEqual(await outcomeOf(ends.connect[1], tcpLooks[subject]));
  });
});

test.runIf(isNode).each([
  ['noDelay', 'setNoDelay'],
  ['keepAlive', 'setKeepAlive'],
])('what the option %s of connectTls has turned on, %s turns off', async (option, method) => {
  const { socket } = await ends.connectTls[0]({ [option]: true });
  const set = vi.spyOn(socket._handle._parent, method);
  socket[method](false);
  expect(set.mock.calls.map(([enable]) => enable)).toEqual([false]);
});
