import net, { type TcpNetConnectOpts } from 'node:net';
import type { ConnectionOptions, TLSSocket } from 'node:tls';
import { connect, type ConnectOptions } from '../net/connect.js';
import type { Connection } from '../net/connection.js';
import { establish } from '../net/establish.js';
import { splitClientOptions } from '../net/options.js';
import { isBun } from '../shared/runtime.js';
import { checkClientOptions, tlsClient, type TlsClientOptions } from './handshake.js';
import { secureConnection } from './secure-connection.js';
import { startTls } from './start-tls.js';

/** The options of `net.connect` and `tls.connect`. `servername` is `host` by default, unless that is an address. */
export type ConnectTlsOptions = ConnectOptions & Omit<ConnectionOptions, 'socket'> & TlsClientOptions;

/** Bun's TLS can tell a missing `close_notify` from an end only when it runs over streams. */
async function connectOverStreams(options: ConnectTlsOptions): Promise<Connection<TLSSocket>> {
  const plain = await connect(options);
  plain.socket.setTimeout(0);
  return startTls(plain, options).catch((error) => {
    plain.socket.destroy();
    throw error;
  });
}

/** Tells a TLS socket what was set on the socket under it. It would otherwise ignore a call that turns that off. */
function copyTcpSettings(
  socket: TLSSocket & { setTypeOfService?(value: number): unknown },
  raw: net.Socket,
  { noDelay, keepAlive, keepAliveInitialDelay, typeOfService }: TcpNetConnectOpts & { typeOfService?: number },
): void {
  if (noDelay) socket.setNoDelay();
  if (keepAlive) socket.setKeepAlive(true, keepAliveInitialDelay);
  if (typeOfService !== undefined) socket.setTypeOfService?.(typeOfService);
  Object.assign(socket, { autoSelectFamilyAttemptedAddresses: raw.autoSelectFamilyAttemptedAddresses });
}

/**
 * Opens a TLS connection, whose two sides are web streams. The server's certificate and name are verified unless
 * `rejectUnauthorized` is false.
 * @returns A promise for the connection. It rejects with Node's error if the connection or the handshake fails.
 * @example
 * ```js
 * const connection = await connectTls({ host: 'localhost', port: 993 });
 * console.log(await new ByteReader(connection.readable).readLine());
 * await connection.close();
 * ```
 */
export async function connectTls(options: ConnectTlsOptions): Promise<Connection<TLSSocket>> {
  const { nodeOptions, limits, signal } = splitClientOptions(options);
  const { host, requireCloseNotify } = nodeOptions;
  checkClientOptions(nodeOptions);
  if (isBun && requireCloseNotify) return connectOverStreams(options);
  // The socket that `tls.connect` would make for itself could not be reset.
  const raw = net.connect(nodeOptions);
  const secured = await establish(raw, 'connect', signal, () => {
    const socket = tlsClient({ ...nodeOptions, socket: raw.setTimeout(0) });
    copyTcpSettings(socket, raw, nodeOptions as TcpNetConnectOpts);
    return establish(socket, 'secureConnect', signal, () =>
      secureConnection(socket, { limits, signal, host, requireCloseNotify }),
    );
  });
  return secured.connection;
}
