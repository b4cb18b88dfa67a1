import { once } from 'node:events';
import { createServer } from 'node:net';
import { startServer } from '../../test/runtimes/server.js';
import { PAYLOADS } from './payloads.js';

const made = new Map();

function bytesOf(name) {
  const { count, message } = PAYLOADS[name];
  if (!made.has(name)) made.set(name, Buffer.concat(Array.from({ length: count }, (_, index) => message(index))));
  return made.get(name);
}

/** Serves `routes` and each payload over HTTP at `origin`, and the frames of 1 KiB over TCP at `framesPort`. */
export async function startPayloadServer(routes) {
  const send = (name) => (request, response) => response.setHeader('cache-control', 'no-store').end(bytesOf(name));
  const http = await startServer({
    ...routes,
    ...Object.fromEntries(Object.keys(PAYLOADS).map((name) => [`/${name}`, send(name)])),
  });
  // A client that fails reports that itself.
  const tcp = createServer((socket) => socket.on('error', () => {}).end(bytesOf('frames-1k')));
  await once(tcp.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: http.origin,
    framesPort: tcp.address().port,
    close() {
      http.close();
      tcp.close();
    },
  };
}
