// The other end of the benchmarks' connections; see peer.js. It stops when its stdin closes, so it never outlives a cell.
import { once } from 'node:events';
import net from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { PatternCheck, patternBlocks } from '../harness/pattern.js';
import { codecServices } from './codecs/peer-services.js';
import { HOST } from './peer.js';
import { protocolServices } from './protocols/peer-services.js';

// Large writes keep the sender ahead of every receiver.
const period = Buffer.concat(patternBlocks());
const burst = Buffer.concat(Array(8).fill(period));
const held = [];

const services = {
  ...protocolServices,
  ...codecServices,

  async send(socket, { bytes }) {
    socket.resume();
    for (let left = bytes; left > 0; left -= burst.length) {
      if (!socket.write(burst.subarray(0, Math.min(left, burst.length)))) await once(socket, 'drain');
    }
    await once(socket.end(), 'finish');
  },

  async receive(socket, { bytes, thorough }) {
    const check = new PatternCheck(thorough);
    await once(
      socket.on('data', (chunk, length) => check.take(chunk, length)),
      'end',
    );
    check.end(bytes);
  },

  echo(socket) {
    socket.setNoDelay().on('data', (chunk) => socket.write(chunk));
  },

  async sendForEver(socket) {
    // The cell exits with the connection open, which resets it.
    socket.on('error', () => {}).resume();
    while (socket.writable) await new Promise((resolve) => socket.write(burst, resolve));
  },

  /** Sends one byte at a time for `warmup` and then `time` ms, and returns how many ms each later one took to come back. */
  async timeEchoes(socket, { warmup, time }) {
    const start = performance.now();
    const delays = [];
    socket.setNoDelay();
    for (let sent = start; sent < start + warmup + time; sent = performance.now()) {
      socket.write('?');
      await once(socket, 'data');
      if (sent >= start + warmup) delays.push(performance.now() - sent);
      // A client that never rested would take a core from the flood.
      await sleep(1);
    }
    socket.end();
    return delays;
  },

  flood(socket) {
    socket.on('error', () => {}).write(burst);
  },

  hold(socket) {
    // The cell exits with these open, which may reset them.
    held.push(socket.on('error', () => {}));
  },
};

const commands = {
  async listen(service, { count = 1, certificate, ...options }) {
    const serve = (socket) => {
      if (--count === 0) server.close();
      services[service](socket, options);
    };
    const server = certificate ? tls.createServer(certificate, serve) : net.createServer(serve);
    await once(server.listen(0, HOST), 'listening');
    return server.address().port;
  },

  async connect(port, service, { count = 1, ...options }) {
    const buffer = Buffer.alloc(1024 * 1024);
    let result;
    for (let index = 0; index < count; index++) {
      // `onread` keeps this end cheap. Where a runtime ignores it, 'data' events come by themselves.
      const onread = { buffer, callback: (length) => void socket.emit('data', buffer, length) };
      const socket = net.connect({ host: HOST, port, onread });
      await once(socket, 'connect');
      result = await services[service](socket, options);
    }
    return result;
  },

  greet() {
    for (const socket of held) socket.write(period.subarray(0, 64));
  },
};

createInterface({ input: process.stdin })
  .on('line', async (line) => {
    const { id, command, args } = JSON.parse(line);
    console.log(JSON.stringify({ id, result: await commands[command](...args) }));
  })
  .on('close', () => process.exit());
