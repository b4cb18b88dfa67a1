// Tells from a stream's events how one of its sides has ended.
import type { Readable, Writable } from 'node:stream';
import { prematureClose } from './errors.js';
import { correctHttp2WriteEnd, http2StreamOf, onHttp2ReadEnd } from './http2.js';
import { nodeNet, nodeProcess, nodeStream, nodeTimers } from './modules.js';
import {
  destroyErrorOf,
  emitsClose,
  type EndListener,
  isComplete,
  isLookAlike,
  type NodeStream,
  type Side,
  wasDestroyed,
  wasEnded,
} from './states.js';

/**
 * Calls `listener` when one side of `stream` has ended or failed, even if that was long ago, but never synchronously.
 * Only the first call counts. Until the stream has closed, its errors count as handled.
 */
export function onEnd(stream: NodeStream, side: Side, listener: EndListener): void {
  const inner = http2StreamOf(stream);
  if (inner !== undefined) {
    if (side === 'readable') return onHttp2ReadEnd(stream as Readable, inner, listener);
    listener = correctHttp2WriteEnd(stream, inner, listener);
  }
  // readable-stream 3 only emits the error that it was destroyed with, and Node 26's `finished` does not wait for that.
  const mayHideError = stream.destroyed && stream.errored === undefined && isComplete(stream, side) === false;
  if (mayHideError || isLookAlike(stream)) onLookAlikeEnd(stream, side, listener);
  else onNodeEnd(stream, side, listener);
}

function onNodeEnd(stream: NodeStream, side: Side, listener: EndListener): void {
  const release = (): void => {
    stream.removeListener('close', release);
    stopListening();
  };
  const releaseAtClose = (): void => void stream.on('close', release);
  const report = (error?: Error | null): void => {
    // `finished` reports success for some streams that were already being destroyed.
    const cutShort = stream.destroyed && isComplete(stream, side) === false;
    listener(error || stream.errored || (cutShort ? prematureClose() : undefined));
  };
  const sides = { readable: side === 'readable', writable: side === 'writable' };
  const stopListening = nodeStream().finished(stream, sides, (error) => {
    // A stream may emit an error while it closes. A Duplex starts to close right after the end of its second side.
    if (stream.closed) release();
    else if (error || stream.errored || stream.destroyed) releaseAtClose();
    else nodeProcess().nextTick(() => (stream.destroyed && !stream.closed ? releaseAtClose() : release()));
    report(error);
  });

  // With `emitClose: false`, a destroy without an error emits nothing. A socket has that option, but emits the event.
  if (emitsClose(stream) !== false || stream instanceof nodeNet().Socket) return;
  const { _destroy: destroy } = stream;
  stream._destroy = (error, done) =>
    destroy.call(stream, error, (outcome) => {
      done(outcome);
      nodeTimers().setImmediate(() => {
        report(outcome);
        release();
      });
    });
}

/** `finished` would miss a `destroy` of minipass, which emits nothing, and of readable-stream 2, which emits `'end'`. */
function onLookAlikeEnd(stream: NodeStream, side: Side, listener: EndListener): void {
  let reported = false;
  const report = (failure?: Error): void => {
    if (reported) return;
    reported = true;
    nodeProcess().nextTick(() => {
      stream.removeListener(endEvent, onClean).removeListener('close', onClose);
      // A stream that has failed may emit its error later, and may never close.
      if (failure === undefined) stream.removeListener('error', report);
      listener(failure);
    });
  };
  const onClean = (): void => report();
  // Streams that predate `'finish'` only close after their `end`.
  const closeIsClean = (): boolean =>
    side === 'writable' && isComplete(stream, side) === undefined && wasEnded(stream as Writable);
  const onClose = (): void => report(closeIsClean() ? undefined : prematureClose());
  const endEvent = side === 'readable' ? 'end' : 'finish';

  // minipass repeats its error or its end to a listener that comes late.
  stream.on('error', report).on(endEvent, onClean).on('close', onClose);
  if (wasDestroyed(stream)) {
    // Its error may still be on the way, and is given a turn to arrive.
    stream.removeListener(endEvent, onClean).removeListener('close', onClose);
    return void nodeTimers().setImmediate(report, destroyErrorOf(stream) ?? prematureClose());
  }
  if (isComplete(stream, side)) report();

  const { destroy } = stream as { destroy(...args: unknown[]): any };
  stream.destroy = (...args: [error?: Error]) => {
    if (!reported) report(args[0] || prematureClose());
    return destroy.apply(stream, args);
  };
}
