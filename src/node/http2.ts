// What the streams of HTTP/2 need besides being streams, since Node hides some of their failures.
import type { IncomingMessage } from 'node:http';
import type { Http2Stream } from 'node:http2';
import { prematureClose } from './errors.js';
import type { NodeStream, Side } from './states.js';

/** The stream itself if it is one of HTTP/2, or the one under a request or a response of the compatibility API. */
function http2StreamOf(stream: NodeStream): Http2Stream | undefined {
  const inner = (stream as { stream?: Partial<Http2Stream> }).stream ?? (stream as Partial<Http2Stream>);
  return typeof inner.rstCode === 'number' ? (inner as Http2Stream) : undefined;
}

/**
 * Corrects the outcome that the events of an HTTP/2 stream or message suggest, and returns any other stream's as it is.
 * Node emits `'end'` and `'finish'` after a reset, and a request emits `'close'` while its whole body is still buffered.
 */
export function http2Outcome(stream: NodeStream, side: Side, failure: Error | undefined): Error | undefined {
  const inner = http2StreamOf(stream);
  if (inner === undefined) return failure;
  // A reset that comes after all has been written is no failure of the writable side.
  const wasReset = side === 'readable' ? inner.rstCode !== 0 : inner.aborted;
  if (wasReset) return failure ?? prematureClose(`the HTTP/2 stream was reset with the code ${inner.rstCode}`);
  const { complete, aborted, destroyed, errored } = stream as IncomingMessage;
  return complete && !aborted && !destroyed && !errored ? undefined : failure;
}
