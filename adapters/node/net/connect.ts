import net, { type IpcNetConnectOpts, type Socket, type TcpNetConnectOpts } from 'node:net';
import tls, { type ConnectionOptions, type TLSSocket } from 'node:tls';
import { cannot, toDictionary } from '../../../src/internal.js';
import { type Connection, SocketConnection } from './connection.js';
import { establish, liveSignal } from './establish.js';
import { type CloseNotifyOptions, secureConnection } from '../tls/secure.js';
import { isNode } from './socket-internals.js';
import { onreadFor } from './socket-source.js';

/** The options of `net.connect`. `allowHalfOpen` is true by default, and `signal` holds for the connection's life. */
export type ConnectOptions = Omit<TcpNetConnectOpts, 'onread'> | Omit<IpcNetConnectOpts, 'onread'>;

/** The same with the options of `tls.connect`. `servername` is `host` by default, unless that is an address. */
export type ConnectTlsOptions = ConnectOptions & Omit<ConnectionOptions, 'socket'> & CloseNotifyOptions;

/** Splits off the signal, and refuses what would take the bytes away from the streams. */
function prepare<O extends ConnectOptions>(given: O): [options: O, signal: AbortSignal | undefined] {
  const { signal, onread, socket, ...rest } = toDictionary(given as O & Record<string, unknown>, 'The options');
  if (onread !== undefined) throw cannot('connect with `onread`', 'the bytes go to `readable`. Use a ByteReader on it');
  if (socket !== undefined) throw cannot('connect with `socket`', 'use `startTls` to run TLS over a connection');
  return [{ ...rest, allowHalfOpen: rest.allowHalfOpen ?? true } as O, liveSignal(signal)];
}

/** Opens a TCP or IPC connection. */
export async function connect(options: ConnectOptions): Promise<Connection> {
  const [netOptions, signal] = prepare(options);
  let link: SocketConnection<Socket>;
  const onread = isNode ? onreadFor((bytes) => link.receive(bytes)) : undefined;
  const socket = net.connect({ ...netOptions, onread });
  return establish(socket, 'connect', signal, () => (link = new SocketConnection(socket, { signal })).connection);
}

/** Starts the client's side of a handshake. */
export function tlsClient(options: ConnectionOptions): TLSSocket {
  const { host, servername = host && net.isIP(host) === 0 ? host : undefined } = options;
  return tls.connect({ ...options, servername });
}

/** Opens a TLS connection. The server's certificate and name are verified unless `rejectUnauthorized` is false. */
export async function connectTls(options: ConnectTlsOptions): Promise<Connection<TLSSocket>> {
  const [tlsOptions, signal] = prepare(options);
  const { requireCloseNotify } = tlsOptions;
  // Only a socket of our own can be reset.
  const raw = net.connect(tlsOptions);
  return establish(raw, 'connect', signal, () => {
    const socket = tlsClient({ ...tlsOptions, socket: raw });
    if (tlsOptions.timeout) {
      raw.setTimeout(0);
      socket.setTimeout(tlsOptions.timeout);
    }
    return establish(socket, 'secureConnect', signal, () => secureConnection(socket, { signal, requireCloseNotify }));
  });
}
