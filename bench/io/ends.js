// Opens the measured end of a connection or a file, with our package or with plain Node.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { HOST } from './peer.js';

const plain = {
  async connect(options) {
    const socket = net.connect(options);
    await once(socket, 'connect');
    return socket;
  },
  async connectTls(options) {
    const socket = tls.connect(options);
    await once(socket, 'secureConnect');
    return socket;
  },
  createServer: (onSocket) => net.createServer(onSocket),
  fromFile: (path) => createReadStream(path),
};

/** The functions above, or for an implementation of ours their namesakes from the package, and `ByteReader`. */
export async function loadApi(implementation) {
  if (!implementation.startsWith('ours')) return plain;
  return { ...(await import('byob-streams/bytes')), ...(await import('byob-streams/node')) };
}

/** Connects to the peer's `service`, by TLS if `options.certificate` is given. */
export async function connectTo(api, peer, service, options, socketOptions) {
  const address = { host: HOST, port: await peer.listen(service, options), ...socketOptions };
  return options.certificate ? api.connectTls({ ...address, ca: options.certificate.cert }) : api.connect(address);
}

/** Has the peer connect and run `service`, gives our end to `handle`, and resolves to the service's result. */
export async function acceptFrom(api, peer, service, options, handle) {
  let server;
  let left = options.count ?? 1;
  const handled = new Promise((resolve, reject) => {
    server = api.createServer(async (end) => {
      try {
        await handle(end);
        if (--left === 0) resolve();
      } catch (error) {
        reject(error);
      }
    });
  });
  await once(server.listen(0, HOST), 'listening');
  const [, result] = await Promise.all([handled, peer.connect(server.address().port, service, options)]);
  server.close();
  return result;
}

/** Closes a connection of ours or a plain socket. */
export function closeEnd(end) {
  return end instanceof net.Socket ? void end.end() : end.close();
}
