import type { Readable } from 'node:stream';
import { mustBe } from '../base/errors.js';
import { isView } from '../base/views.js';
import { EndWatcher } from './end-watcher.js';
import { nodeBuffer, nodeStream } from './modules.js';

/** Returns a chunk as Node takes it outside object mode, without a copy, or undefined if it has no such form. */
function toBufferOrString(chunk: unknown): Uint8Array | string | undefined {
  const { Buffer } = nodeBuffer();
  if (typeof chunk === 'string' || chunk instanceof Buffer) return chunk;
  if (isView(chunk)) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  return chunk instanceof ArrayBuffer ? Buffer.from(chunk) : undefined;
}

/** A wrapper reads ahead, so a later conversion of the same stream must go on with it. */
const wrappers = new WeakMap<Readable, Readable>();

/**
 * Returns a Node Readable with the chunks of a stream that only resembles one. It uses `'data'`, `pause` and `resume`,
 * which every such stream has. Unlike with Node's `wrap`, a stream that is cut short fails the result.
 */
export function wrapLookAlike(stream: Readable, objectMode: boolean): Readable {
  const earlier = wrappers.get(stream);
  if (earlier !== undefined && (!earlier.destroyed || earlier.readableLength > 0)) return earlier;
  const onData = (chunk: unknown): void => {
    const converted = objectMode ? chunk : toBufferOrString(chunk);
    if (!objectMode && converted === undefined) {
      readable.destroy(mustBe('Without the option `objectMode`, a chunk', 'bytes or a string', chunk));
    } else if (!readable.destroyed && !readable.push(converted)) {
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
  const readable: Readable = new (nodeStream().Readable)({
    objectMode,
    read: () => void stream.resume(),
    destroy: (error, done) => void watcher.destroy(error).then(() => done(error)),
  });
  watcher.listen('readable');
  stream.on('data', onData);
  wrappers.set(stream, readable);
  return readable;
}
