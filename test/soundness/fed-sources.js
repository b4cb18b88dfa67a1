// Every kind of source, fed by the test. Each resolves to:
//   source      what a function is given
//   send(bytes) resolves once the bytes have reached this process
//   end()       ends the source cleanly
//   faults      the ways to break it, by name
//   isReleased  whether it has let go of what it holds
//   mayDrop     true if the source itself discards what it holds when it fails
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { ReadableStream } from 'byob-streams';
import { createByteStream } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import { ByteReadable, connect, toNodeDuplex, toNodeReadable } from 'byob-streams/node';
import { Minipass } from 'minipass';
import version4 from 'readable-stream';
import version2 from 'readable-stream-2';
import version3 from 'readable-stream-3';
import streamx from 'streamx';
import { onTestFinished } from 'vitest';
import { boom } from '../node/streams.js';
import { gate, idle } from '../support/probes.js';

const host = '127.0.0.1';
const ignore = () => {};

/** Resolves soon after `condition` has become true. */
export async function until(condition) {
  for (const start = Date.now(); !condition(); await new Promise((resolve) => setTimeout(resolve, 1))) {
    if (Date.now() - start > 20_000) throw new Error(`This never came true: ${condition}`);
  }
}

/** A source that is asked for its bytes. `create` gets `{ fill, next, release }`, whose reads wait for the test. */
const pulled = (create, traits) => () => {
  const queue = [];
  let changed = gate();
  let isReleased = false;
  const add = (item) => (queue.push(item), changed.resolve(), idle());
  async function next(size = Infinity) {
    while (queue.length === 0) await (changed = gate()).promise;
    const [item] = queue;
    if (item instanceof Error) throw item;
    if (item === null) return null;
    if (item.length > size) queue[0] = item.subarray(size);
    else queue.shift();
    return item.subarray(0, size);
  }
  const fill = (view) => next(view.length).then((bytes) => (bytes ? (view.set(bytes), bytes.length) : 0));
  // Like a real source, it ends a read that waits when it is released.
  const release = () => void ((isReleased = true), add(null));
  return {
    source: create({ fill, next, release }),
    send: (bytes) => add(new Uint8Array(bytes)),
    end: () => add(null),
    faults: { 'an error': () => add(boom) },
    isReleased: () => isReleased,
    ...traits,
  };
};

function webStream(Class, type) {
  return ({ next, release }) => {
    let isCancelled = false;
    async function pull(controller) {
      const bytes = await next();
      if (isCancelled) return;
      if (bytes) return controller.enqueue(bytes);
      controller.close();
      controller.byobRequest?.respond(0);
    }
    return new Class({ type, pull, cancel: () => ((isCancelled = true), release()) }, { highWaterMark: 0 });
  };
}

const byteStream = ({ fill, release }) =>
  createByteStream({ readInto: (view, { signal }) => ((signal.onabort = release), fill(view)), close: release });

const destroys = (stream) => ({ 'an error': () => stream.destroy(boom), 'a destroy': () => stream.destroy() });

/** A stream of Node or of a library, to which the test pushes. */
const pushed = (create, traits) => () => {
  const source = create();
  const isWritable = 'write' in source;
  return {
    source,
    send: (bytes) => (isWritable ? source.write(bytes) : source.push(bytes), idle()),
    end: () => (isWritable ? source.end() : source.push(null)),
    faults: destroys(source),
    isReleased: () => source.destroyed,
    ...traits,
  };
};

async function listen(server) {
  server.on('connection', (socket) => onTestFinished(() => void socket.destroy()));
  onTestFinished(() => void server.close());
  await once(server.listen(0, host), 'listening');
  return server.address().port;
}

/** A source that `peer` writes to, by way of `socket` at our end and `peerSocket` at the other. */
function overTcp(source, peer, socket, peerSocket) {
  peerSocket.on('error', ignore);
  return {
    source,
    async send(bytes) {
      await new Promise((resolve) => peer.write(bytes, resolve));
      await until(() => socket.bytesRead >= peerSocket.bytesWritten);
    },
    end: () => peer.end(),
    faults: { 'a reset': () => peerSocket.resetAndDestroy() },
    isReleased: () => (source instanceof Readable ? source : socket).destroyed,
  };
}

async function tcpPair(open) {
  const server = net.createServer();
  const [[peer], ours] = await Promise.all([once(server, 'connection'), listen(server).then(open)]);
  return { peer, ours };
}

/** Resolves to the messages of an HTTP/1 upload whose head has arrived. */
async function httpExchange() {
  const server = http.createServer();
  const upload = http.request({
    host,
    port: await listen(server),
    method: 'POST',
    agent: new http.Agent({ keepAlive: true }),
  });
  upload.on('error', ignore).flushHeaders();
  onTestFinished(() => void upload.destroy());
  const [request, response] = await once(server, 'request');
  return { upload, request, response };
}

function overHttp(source, peer) {
  const fed = overTcp(source, peer, source.socket, peer.socket);
  return { ...fed, faults: { ...fed.faults, 'a destroy of the peer': () => peer.destroy() } };
}

/** `choose` picks the source and its peer from the client's stream and the arguments of the server's `event`. */
const overHttp2 = (event, choose) => async () => {
  const server = http2.createServer();
  const session = http2.connect(`http://${host}:${await listen(server)}`).on('error', ignore);
  onTestFinished(() => void session.destroy());
  const client = session.request({ ':method': 'POST' });
  const [source, peer] = choose(client, ...(await once(server, event)));
  peer.on('error', ignore);
  return {
    source,
    async send(bytes) {
      await new Promise((resolve) => peer.write(bytes, resolve));
      await new Promise((resolve) => session.ping(resolve));
    },
    end: () => peer.end(),
    faults: {
      'a reset': () => peer.destroy(boom),
      'a reset without an error': () => peer.destroy(),
      'the loss of the session': () => peer.session.destroy(),
    },
    isReleased: () => source.destroyed,
  };
};

export const webSources = {
  'a value stream': pulled(webStream(ReadableStream)),
  'a byte stream': pulled(webStream(ReadableStream, 'bytes'), { mayDrop: true }),
  'a native stream': pulled(webStream(globalThis.ReadableStream)),
  'a native byte stream': pulled(webStream(globalThis.ReadableStream, 'bytes'), { mayDrop: true }),
  createByteStream: pulled(byteStream),
  fromDenoReader: pulled(({ fill, release }) =>
    fromDenoReader({ read: async (view) => (await fill(view)) || null, close: release }),
  ),
  async 'a connection'() {
    const { peer, ours } = await tcpPair((port) => connect({ host, port }));
    onTestFinished(() => void ours.socket.destroy());
    return overTcp(ours.readable, peer.resume(), ours.socket, peer);
  },
};

export const otherSources = {
  'an async iterable': pulled(({ next, release }) => ({
    [Symbol.asyncIterator]: () => ({
      next: () => next().then((value) => ({ value, done: !value })),
      return: async () => (release(), { done: true }),
    }),
  })),
  'a Response': pulled((feed) => new Response(webStream(globalThis.ReadableStream)(feed))),
};

export const nodeSources = {
  'a Readable': pushed(() => new Readable({ read() {} })),
  'a Readable in object mode': pushed(() => new Readable({ objectMode: true, read() {} })),
  'a PassThrough': pushed(() => new PassThrough()),
  'a ByteReadable': pulled(
    ({ fill, release }) =>
      new ByteReadable({
        readInto: (buffer, offset, length, done) =>
          fill(buffer.subarray(offset, offset + length)).then((count) => done(null, count), done),
        destroy: (error, done) => (release(), done(error)),
      }),
  ),
  toNodeReadable: pulled((feed) => toNodeReadable(byteStream(feed))),
  toNodeDuplex: pulled((feed) => toNodeDuplex({ readable: byteStream(feed), writable: new WritableStream() })),
  'readable-stream 2': pushed(() => new version2.Readable({ read() {} }), { mayDrop: true }),
  'readable-stream 3': pushed(() => new version3.Readable({ read() {} })),
  'readable-stream 4': pushed(() => new version4.Readable({ read() {} })),
  streamx: pushed(() => new streamx.Readable(), { mayDrop: true }),
  minipass: pushed(() => new Minipass(), { mayDrop: true }),
  'the output of a child process'() {
    // `cat` starts much faster than Node.
    const child =
      process.platform === 'win32'
        ? spawn(process.execPath, ['--eval', 'process.stdin.pipe(process.stdout)'])
        : spawn('cat');
    onTestFinished(() => void child.kill());
    const { stdin, stdout } = child;
    return {
      source: stdout,
      send: (bytes) => (stdin.write(bytes), until(() => stdout.bytesRead >= stdin.bytesWritten)),
      end: () => (stdin.end(), once(child, 'exit')),
      faults: destroys(stdout),
      isReleased: () => stdout.destroyed,
    };
  },
  async 'a socket'() {
    const { peer, ours } = await tcpPair((port) => net.connect(port, host));
    onTestFinished(() => void ours.destroy());
    return overTcp(ours, peer, ours, peer);
  },
  async "an HTTP server's request"() {
    const { request, upload } = await httpExchange();
    return overHttp(request, upload);
  },
  async "an HTTP client's response"() {
    const { upload, response } = await httpExchange();
    response.flushHeaders();
    return overHttp((await once(upload.end(), 'response'))[0], response);
  },
  "an HTTP/2 server's stream": overHttp2('stream', (client, stream) => [stream, client]),
  "an HTTP/2 server's request": overHttp2('request', (client, request) => [request, client]),
  "an HTTP/2 client's stream": overHttp2('stream', (client, stream) => [client.end(), stream.resume()]),
};
