// An echo server for binary messages. Ours is examples/websocket-server.js, which unmasks byte by byte as ws does.
import { once } from 'node:events';
import { HOST, withPeer } from '../peer.js';
import { cpuTarget, timeEach } from '../protocols/cpu.js';

const IN_FLIGHT = 32;

/** Each resolves to a server that has begun to listen. */
const servers = {
  async ours() {
    const { createEchoServer } = await import('../../../examples/websocket-server.js');
    return createEchoServer().listen(0, HOST);
  },
  async ws() {
    // ws would otherwise unmask in native code, if that addon happened to be installed.
    process.env.WS_NO_BUFFER_UTIL = '1';
    const { WebSocketServer } = await import('ws');
    return new WebSocketServer({ host: HOST, port: 0 }).on('connection', (socket) =>
      socket.on('message', (data, isBinary) => socket.send(data, { binary: isBinary })),
    );
  },
};

export const webSocketRows = [
  ['32', 32, 10_000, 0.7],
  ['1k', 1024, 10_000, 0.9],
  ['64k', 65_536, 500, 1],
].map(([name, size, count, target]) => ({
  name: `websocket-${name}`,
  description: `the echo of a WebSocket message of ${size} bytes, ${IN_FLIGHT} in flight`,
  implementations: Object.keys(servers),
  comparisons: [cpuTarget('ours', ['ws'], target)],
  async measure(implementation, timing) {
    const server = await servers[implementation]();
    await once(server, 'listening');
    return withPeer((peer) => {
      const options = { size, messages: count, inFlight: IN_FLIGHT };
      const run = (thorough) => peer.connect(server.address().port, 'askForEchoes', { ...options, thorough });
      return timeEach(count, run, timing);
    });
  },
}));
