import net, { type IpcNetConnectOpts, type TcpNetConnectOpts } from 'node:net';
import type { Connection } from './connection.js';
import { establish } from './establish.js';
import { type CommonConnectionOptions, splitClientOptions } from './options.js';
import { SocketConnection } from './socket-connection.js';

/** The options of `net.connect`. `allowHalfOpen` is true by default, and `signal` holds for the connection's life. */
export type ConnectOptions = (Omit<TcpNetConnectOpts, 'onread'> | Omit<IpcNetConnectOpts, 'onread'>) &
  CommonConnectionOptions;

/**
 * Opens a TCP or IPC connection, whose two sides are web streams.
 * @returns A promise for the connection. It rejects with Node's error if none can be made, and with `ETIMEDOUT` after
 * `timeout`.
 * @example
 * ```js
 * const connection = await connect({ host: '127.0.0.1', port: 6379 });
 * await connection.writable.getWriter().write('PING\r\n');
 * console.log(await new ByteReader(connection.readable).readLine());
 * await connection.close();
 * ```
 */
export async function connect(options: ConnectOptions): Promise<Connection> {
  const { nodeOptions, limits, signal } = splitClientOptions(options);
  const { host } = nodeOptions as TcpNetConnectOpts;
  const socket = net.connect(nodeOptions);
  return establish(socket, 'connect', signal, () => new SocketConnection(socket, { limits, signal, host }).connection);
}
