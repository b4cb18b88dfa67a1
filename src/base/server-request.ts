// The request of one of Node's HTTP servers is known by its members, because the core imports nothing from Node.

/** The members of a request that are used here. `_consuming` exists only on Node's own HTTP/1 requests. */
interface ServerRequest {
  method?: unknown;
  httpVersionMajor?: number;
  socket?: unknown;
  complete?: boolean;
  /** The HTTP/2 stream under a request of the compatibility API. */
  stream?: { resume(): unknown };
  _consuming?: boolean;
  _read(size: number): void;
  push(chunk: unknown): boolean;
}

/** Whether `stream` is a server's request that still has its connection. A client's response has no method. */
export function isServerRequest(stream: object): boolean {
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
  if (request.httpVersionMajor === 1) request.socket = null;
  else request.stream?.resume();
}
