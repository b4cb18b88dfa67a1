// The streams of HTTP/2, and the requests and responses over them. Node emits `'end'` and `'finish'` for them even after
// a reset, and their `closed` is the protocol's: it is true before the buffer is read, and before an error is emitted.
import type { Http2ServerRequest, Http2Stream } from 'node:http2';
import type { Readable } from 'node:stream';
import { noop } from '../base/intrinsics.js';
import { prematureClose } from './errors.js';
import { nodeTimers } from './modules.js';
import type { EndListener, NodeStream } from './states.js';

const NGHTTP2_CANCEL = 8;

/** The stream itself if it is one of HTTP/2, or the one under a request or a response of the compatibility API. */
export function http2StreamOf(stream: NodeStream): Http2Stream | undefined {
  const inner = (stream as { stream?: Partial<Http2Stream> }).stream ?? (stream as Partial<Http2Stream>);
  return typeof inner.rstCode === 'number' ? (inner as Http2Stream) : undefined;
}

function resetError(inner: Http2Stream): Error {
  return inner.errored ?? prematureClose(`the HTTP/2 stream was reset with the code ${inner.rstCode}`);
}

function isSending(inner: Http2Stream): boolean {
  return !inner.writableEnded || inner.writableLength > 0;
}

/**
 * Closes an HTTP/2 stream that has sent its whole message, and does nothing to any other stream. A destroy with an error
 * would send `INTERNAL_ERROR`, which a server emits as an error, and for which a client drops a complete response.
 */
export function closeIfSent(stream: NodeStream): void {
  const inner = http2StreamOf(stream);
  if (inner !== stream || isSending(inner)) return;
  if (!('respond' in inner)) inner.close(NGHTTP2_CANCEL);
  else if (inner.writableFinished) inner.close();
}

/**
 * The error to destroy `stream` with when there is no reason. Without one, Node would reset an HTTP/2 stream with the
 * code `NO_ERROR`, and the peer would take the part of the message that it has for the whole.
 */
export function errorForReset(stream: NodeStream): Error | undefined {
  const inner = 'write' in stream ? http2StreamOf(stream) : undefined;
  return inner !== undefined && isSending(inner) ? prematureClose('it was aborted or cancelled') : undefined;
}

/** Whether a message whose stream closed before anybody watched it shows a sign of being incomplete. */
function looksCut(message: Readable, inner: Http2Stream): boolean {
  if (inner.endAfterHeaders) return false;
  // A server may stop an upload once it has answered, so only on a server does this mean that the peer gave up.
  if (inner.aborted && 'respond' in inner) return true;
  const declared = Number((message as Partial<Http2ServerRequest>).headers?.['content-length']);
  // Node lets a body that nobody reads flow away.
  if (message.readableFlowing && message.listenerCount('data') === 0) return declared !== 0;
  return !message.readableDidRead && message.readableLength + inner.readableLength < declared;
}

/**
 * Returns a function that tells whether the peer has ended its message. Node ends the readable side when the stream
 * closes too, so an end is the peer's only if it comes while the stream is open.
 */
function watchEndOfMessage(message: Readable, inner: Http2Stream): () => boolean {
  const { push, _readableState: state } = inner as Http2Stream & { _readableState: { ended: boolean } };
  let isWhole = inner.closed ? !looksCut(message, inner) : state.ended;
  if (!state.ended) {
    inner.push = (chunk, encoding) => {
      isWhole ||= chunk === null && !inner.closed;
      return push.call(inner, chunk, encoding);
    };
  }
  return () => isWhole;
}

/** Does what `onEnd` does for the readable side of `message`, which is `inner` or a request over it. */
export function onHttp2ReadEnd(message: Readable, inner: Http2Stream, listener: EndListener): void {
  const isWhole = watchEndOfMessage(message, inner);
  const outcome = (): Error | undefined => {
    if (message.errored) return message.errored;
    if (inner.rstCode !== 0 || (inner.closed && !isWhole())) return resetError(inner);
    // A request emits 'close' without being destroyed, while its whole body may still be buffered.
    return message.destroyed && !message.readableEnded ? prematureClose() : undefined;
  };
  // At its 'close', a request drops what the stream under it still holds.
  const takeRest = (): void => {
    while (inner.readableLength > 0 && !message.destroyed) message.push(inner.read());
  };
  const report = (): void => {
    message.removeListener('end', report).removeListener('close', report);
    inner.removeListener('close', takeRest);
    // Node's `close(code)` sends an end and then the reset, which is given a turn to be seen.
    nodeTimers().setImmediate(() => listener(outcome()));
  };
  // The peer can reset the stream at any time, even after its message.
  message.on('error', noop).on('end', report).on('close', report);
  if (message !== inner) inner.prependListener('close', takeRest);
  if (message.readableEnded || message.destroyed || inner.destroyed) report();
}

/**
 * Watches the writable side of `message`, which is `inner` or a response over it. Returns the listener for the outcome
 * that Node's events suggest, which passes the true one on to `listener`.
 */
export function correctHttp2WriteEnd(message: NodeStream, inner: Http2Stream, listener: EndListener): EndListener {
  // A reset that comes after all has been written is no failure of this side, and does not count as `aborted`.
  const report: EndListener = (failure) => {
    inner.removeListener('aborted', reportSoon);
    listener(inner.aborted ? resetError(inner) : failure);
  };
  // After a reset without an error code, a write in flight may never call back.
  const reportSoon = (): void => void nodeTimers().setImmediate(report, undefined);
  message.on('error', noop);
  if (inner.aborted) reportSoon();
  else inner.on('aborted', reportSoon);
  return report;
}
