import { ReadableBrand } from '../api/brands.js';
import { engineForIterable } from '../api/from-iterable.js';
import type { NativeReadable } from '../api/native-bridge.js';
import { type ReadableStream, wrapReadable } from '../api/readable-stream.js';
import { mustBe } from '../base/errors.js';
import { isObject, markHandled } from '../base/intrinsics.js';
import { ASYNC_ITERATOR } from '../base/iteration.js';
import { Bytes, isView } from '../base/views.js';
import { ByteEngine } from '../engine/bytes.js';
import { DirectEngine } from '../engine/direct.js';
import { type ReadableEngine, unwatched } from '../engine/readable.js';
import type { ReadRequest } from '../engine/roles.js';
import { anyReadableEngine } from './any-readable.js';
import { bytesOfChunk } from './arguments.js';

type Chunk = ArrayBufferView | ArrayBufferLike;

/** A stream of this package, a native stream, or an iterable or async iterable, whose chunks are bytes. */
export type BytesInput = NativeReadable | AsyncIterable<Chunk> | Iterable<Chunk | PromiseLike<Chunk>>;

/** A byte stream of copies of the chunks of `source`, which it locks. */
function copyingEngine(source: ReadableEngine): DirectEngine {
  const stream = new DirectEngine();
  const request: ReadRequest<unknown> = {
    chunk(chunk) {
      let bytes: Uint8Array;
      try {
        bytes = bytesOfChunk(chunk);
      } catch (error) {
        markHandled(source.cancel(error));
        return stream.error(error);
      }
      // Calls that wait work on the chunk itself, and browsers decode no memory that is shared or resizable.
      stream.copyIn(
        (bytes.buffer as ArrayBuffer).resizable || !(bytes.buffer instanceof ArrayBuffer) ? new Bytes(bytes) : bytes,
      );
    },
    close: () => stream.end(),
    error: (reason) => stream.error(reason),
  };
  source.lock({ ...unwatched, reject: request.error }, 'convert to a byte stream');
  stream.attach({ pull: () => source.read(request), cancel: (reason) => source.cancel(reason) });
  stream.pulled();
  return stream;
}

/** The engine of `source` if that is a byte stream of this package, else a new one that reads it. */
export function byteEngineFor(source: BytesInput, action: string): ByteEngine {
  const engine = anyReadableEngine(source, action);
  if (engine !== undefined) return engine instanceof ByteEngine ? engine : copyingEngine(engine);
  if (!isObject(source) || isView(source) || !(ASYNC_ITERATOR in source || Symbol.iterator in source)) {
    throw mustBe('The source', 'a readable stream or an iterable of chunks, such as [bytes]', source);
  }
  return copyingEngine(engineForIterable(source));
}

/**
 * Makes any stream of bytes readable by BYOB and by ByteReader. Its chunks are copied, and stay attached.
 * A byte stream of this package is returned as it is.
 */
export function toByteStream(source: BytesInput): ReadableStream<Uint8Array> {
  const engine = byteEngineFor(source, 'convert to a byte stream');
  return engine === ReadableBrand.find(source) ? (source as ReadableStream<Uint8Array>) : wrapReadable(engine);
}
