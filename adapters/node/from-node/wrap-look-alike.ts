import { Readable } from 'node:stream';
import { isView, mustBe } from '../../../src/internal.js';
import { asBuffer } from '../shared/chunks.js';
import { EndWatcher } from '../shared/end-watcher.js';

/**
 * Returns a Node Readable with the chunks of a stream that only resembles one. It uses `'data'`, `pause` and `resume`,
 * which every such stream has. Unlike with Node's `wrap`, a stream that is cut short fails the result.
 */
export function wrapLookAlike(stream: Readable, objectMode: boolean): Readable {
  const onData = (chunk: unknown): void => {
    if (!objectMode && typeof chunk !== 'string' && !isView(chunk)) {
      readable.destroy(mustBe('Without the option `objectMode`, a chunk', 'bytes or a string', chunk));
    } else if (!readable.destroyed && !readable.push(!objectMode && isView(chunk) ? asBuffer(chunk) : chunk)) {
      stream.pause();
    }
  };
  const watcher = new EndWatcher(stream, () => {
    if (watcher.failure === undefined) {
      readable.push(null);
    } else if (!readable.destroyed) {
      // readable-stream 2 keeps its buffer after a failure, and this emits it.
      stream.pause();
      stream.read?.();
      readable.destroy(watcher.failure);
    }
    stream.removeListener('data', onData);
  });
  const readable: Readable = new Readable({
    objectMode,
    read: () => void stream.resume(),
    destroy: (error, done) => void watcher.destroy(error).then(() => done(error)),
  });
  watcher.listen('readable');
  stream.on('data', onData);
  return readable;
}
