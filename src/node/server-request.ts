// The request of an HTTP server shares its connection with the response and with later requests.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { BLOCK_SIZE } from '../base/blocks.js';
import { prematureClose } from './errors.js';
import { nodeTimers } from './modules.js';

/** How much of a request's body is buffered once its response has finished. */
const MAX_UNREAD_BODY = 4 * 2 ** 20;
/** How long that buffer may stay full and unread before the rest of the body is discarded. */
const MAX_IDLE_MS = 1000;

/** The request of an HTTP server, with the internals of Node that are used here. */
interface ServerRequest extends IncomingMessage {
  /** Whether `_read` has been called. If not, Node discards the body when the response finishes. */
  _consuming?: boolean;
  /** Whether Node has begun to discard the body. */
  _dumped?: boolean;
  /** `_httpMessage` is the response whose turn it is. */
  socket: Socket & { _httpMessage?: ServerResponse | null };
  /** The HTTP/2 stream under a request of the compatibility API. */
  stream?: Readable;
}

/** Whether `stream` is a server's request that still has its connection. A client's response has no method. */
function isServerRequest(stream: object): boolean {
  const { method, httpVersionMajor, socket } = stream as ServerRequest;
  return typeof method === 'string' && httpVersionMajor !== undefined && Boolean(socket);
}

/**
 * Prepares a server's request for being destroyed, and does nothing to any other stream. The connection then stays open
 * for the response, and reads past the rest of the body to the next request.
 */
export function discardRequestBody(stream: object): void {
  if (!isServerRequest(stream)) return;
  const request = stream as ServerRequest;
  request.push = () => true;
  // This resumes a connection that a full buffer has paused.
  if (!request.complete && '_consuming' in request) request._read(0);
  // Without its socket, an HTTP/1 request does not destroy it. Node's own consumers do the same.
  if (request.httpVersionMajor === 1) (request as { socket: unknown }).socket = null;
  else request.stream?.resume();
}

function hasBody({ headers }: ServerRequest): boolean {
  return Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
}

const guarded = new WeakSet<ServerRequest>();

/**
 * Keeps the unread body of an HTTP/1 server's request from holding up the next request, and from ending cleanly if Node
 * has discarded some of it. It does nothing to any other stream.
 */
export function guardRequestBody(readable: Readable): void {
  const request = readable as ServerRequest;
  if (!isServerRequest(request) || request._consuming === undefined || request.destroyed) return;
  if (guarded.has(request) || !hasBody(request)) return;
  guarded.add(request);
  if (request._dumped && request.readableLength !== Number(request.headers['content-length'])) {
    return abandon(request, 'Node discarded the body of the request, as the response finished before anybody read it');
  }
  if (!request._consuming) request._read(0);

  const { socket } = request;
  const checkResponse = (): void => {
    if (request.complete || request.destroyed) return;
    // It may be the response to an earlier request on this connection.
    if (socket._httpMessage) socket._httpMessage.once('finish', checkResponse);
    else if (socket._httpMessage === null) readAhead(request);
  };
  checkResponse();
}

/** Stops the last `readAhead` on each connection. Once another request has come, the earlier one is complete. */
const stoppers = new WeakMap<Socket, () => void>();

/** Buffers the rest of a body whose response has finished, since a handler may answer first and read afterwards. */
function readAhead(request: ServerRequest): void {
  const { socket, read } = request;
  const { setTimeout, clearTimeout } = nodeTimers();
  // To ask for more than the high-water mark raises it.
  if (request.readableLength < MAX_UNREAD_BODY) request.read(MAX_UNREAD_BODY);

  const timer = setTimeout(() => {
    if (request.complete || request.destroyed) stop();
    else if (request.readableLength < MAX_UNREAD_BODY - BLOCK_SIZE) timer.refresh();
    else abandon(request, 'the response has finished, and the body of the request was left unread');
  }, MAX_IDLE_MS).unref();
  // A consumer that took the whole buffer at once would look idle while it works through it.
  request.read = (size) => {
    const isLarge = request.readableLength > BLOCK_SIZE && !request.readableEncoding;
    const chunk = read.call(request, size ?? (isLarge ? BLOCK_SIZE : undefined));
    if (chunk !== null && !request.complete) timer.refresh();
    return chunk;
  };

  // Node no longer tells a request that has been answered of the loss of its connection.
  const onClose = (): void => {
    if (!request.complete) abandon(request, 'the connection closed before the end of the request');
  };
  const stop = (): void => {
    clearTimeout(timer);
    socket.removeListener('close', onClose);
    if (stoppers.get(socket) === stop) stoppers.delete(socket);
  };
  stoppers.get(socket)?.();
  stoppers.set(socket, stop);
  socket.on('close', onClose);
  request.once('close', stop);
}

function abandon(request: ServerRequest, cause: string): void {
  discardRequestBody(request);
  request.destroy(prematureClose(cause));
}
