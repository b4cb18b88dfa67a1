import { AsyncResource } from 'node:async_hooks';
import net, { type Server, type ServerOpts, type Socket } from 'node:net';
import { Deferred, mustBe, toDictionary } from '../../../src/internal.js';
import type { Connection } from './connection.js';
import { type CommonConnectionOptions, limitsOf } from './options.js';
import { SocketConnection } from './socket-connection.js';

/**
 * Serves one connection, which stays open after it returns. If it throws or rejects, the connection is reset and the
 * server emits `'connectionError'` with the error and the socket. Without a listener, that is a process warning.
 */
export type ConnectionHandler<S extends Socket = Socket> = (connection: Connection<S>) => unknown;

type ServerOptions = ServerOpts & CommonConnectionOptions;

/** Throws unless `handler` is a function. */
export function checkHandler(handler: unknown): void {
  if (typeof handler !== 'function') throw mustBe('The connection handler', 'a function', handler);
}

function reportFailure(server: Server, error: unknown, socket: Socket): void {
  if (server.listenerCount('connectionError') > 0) {
    process.nextTick(() => server.emit('connectionError', error, socket));
  } else {
    process.emitWarning("A connection handler failed. Listen to the server's 'connectionError' to handle this.", {
      // An import of `node:util` would slow down every start.
      detail: process.getBuiltinModule('node:util').inspect(error),
    });
  }
}

/** Runs a server's handler for one connection, and resets the connection if the handler fails. */
export function serve<S extends Socket>(
  server: Server,
  accepted: SocketConnection<S>,
  handler: ConnectionHandler<S>,
): void {
  const { connection } = accepted;
  const finish = (): void => {
    accepted.runningHandler!.resolve();
    accepted.runningHandler = undefined;
  };
  const fail = (error: unknown): void => {
    connection.socket.destroy((error || undefined) as Error | undefined);
    finish();
    reportFailure(server, error, connection.socket);
  };
  accepted.runningHandler = new Deferred();
  try {
    // In the server's own async context, a store that one handler enters would stay for the next.
    const scope = new AsyncResource('ConnectionHandler');
    Promise.resolve(scope.runInAsyncScope(handler, undefined, connection)).then(finish, fail);
  } catch (error) {
    fail(error);
  }
}

/**
 * Creates a `net.Server` whose connections are web streams.
 * @throws A TypeError if the handler is not a function.
 * @example
 * ```js
 * createServer(({ readable, writable }) => readable.pipeTo(writable)).listen(7000, '127.0.0.1');
 * ```
 */
export function createServer(onConnection: ConnectionHandler): Server;
/**
 * Creates a `net.Server` whose connections are web streams.
 * @param options Those of `net.createServer`, with `allowHalfOpen` true by default, and the linger times.
 * @throws A TypeError or a RangeError if an option is bad, or the handler is not a function.
 * @example
 * ```js
 * const server = createServer({ noDelay: true }, async (connection) => {
 *   await connection.writable.getWriter().write('Hello\n');
 *   await connection.close();
 * });
 * server.listen(7000, '127.0.0.1');
 * ```
 */
export function createServer(options: ServerOptions | undefined, onConnection: ConnectionHandler): Server;
export function createServer(options?: ServerOptions | ConnectionHandler, onConnection?: ConnectionHandler): Server {
  if (typeof options === 'function') return createServer(undefined, options);
  const checked = toDictionary(options, 'The options');
  checkHandler(onConnection);
  const { allowHalfOpen = true } = checked;
  const limits = limitsOf(checked);
  const server: Server = net.createServer({ ...checked, allowHalfOpen }, (socket) =>
    serve(server, new SocketConnection(socket, { limits }), onConnection!),
  );
  return server;
}
