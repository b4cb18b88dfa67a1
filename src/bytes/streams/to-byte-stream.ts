import { ReadableBrand } from '../../api/brands.js';
import { isDisturbed, type NativeReadable } from '../../api/foreign-readable.js';
import { type ReadableStream, wrapReadable } from '../../api/readable-stream.js';
import type { ByteChunk } from '../../base/chunk.js';
import { markHandled, resolved } from '../../base/intrinsics.js';
import { plainBytesOf } from '../../base/views.js';
import { ByteEngine } from '../../engine/bytes.js';
import { DirectEngine } from '../../engine/direct.js';
import type { ByteProducer, ReadRequest, Source } from '../../engine/roles.js';
import { isStreamOrIterable, sourceFor } from './any-readable.js';
import { blobEngine, type BlobLike, hasKnownSize, isBlob } from './blob-source.js';
import { bodyOf, type BodyOwner, isBodyOwner } from './body.js';
import { ForeignByteSource } from './foreign-byte-source.js';
import { refusedSource } from './refused-source.js';
import { fromNodeSource } from './node-source.js';
import { bytesOfChunk } from '../arguments.js';

/** A chunk that holds bytes. */
export type Chunk = ArrayBufferView | ArrayBufferLike | readonly (ArrayBufferView | ArrayBufferLike)[];

/**
 * A stream of this package, a native stream, or an iterable or async iterable. Each chunk is a typed array, a DataView,
 * an ArrayBuffer, or an array of those, as `node:stream/iter` yields.
 */
export type BytesInput = NativeReadable | AsyncIterable<Chunk> | Iterable<Chunk | PromiseLike<Chunk>>;

/**
 * All that `toByteStream` takes: a stream or an iterable, a Blob or a File, a Response or a Request, or null for no bytes.
 * In your own code, write `BytesInput | Blob | Response | Request | null`.
 */
export type AnySource = BytesInput | BlobLike | BodyOwner | null;

/** Locks `input`, and returns a source that feeds `stream` with copies of its chunks. */
function copyingSource(stream: ByteProducer, input: unknown, action: string): Source {
  /** Each copy finishes a pull, but the source may be pulled again only when the whole array has been copied. */
  let isInsideArray = false;
  const copyIn = (chunk: unknown): void => stream.copyIn(plainBytesOf(bytesOfChunk(chunk)));
  const request: ReadRequest<unknown> = {
    chunk(chunk) {
      try {
        if (!Array.isArray(chunk)) return copyIn(chunk);
        isInsideArray = true;
        for (const part of chunk) copyIn(part);
        isInsideArray = false;
        stream.pulled();
      } catch (error) {
        markHandled(resolved(source.cancel(error)));
        stream.error(error);
      }
    },
    close: () => stream.end(),
    error: (reason) => stream.error(reason),
  };
  const source = sourceFor(input, request, action);
  return { ...source, pull: () => isInsideArray || source.pull() };
}

interface Reading {
  /** Whether the new stream counts as used if its input does. Finding that out is costly in a browser. */
  readonly inheritsUse?: boolean;
  /** Whether to read another implementation's byte stream with a default reader. */
  readonly avoidsByob?: boolean;
}

/** Makes a byte stream that reads a stream or an iterable, which it locks. */
function readingEngine(input: any, action: string, { inheritsUse, avoidsByob }: Reading = {}): DirectEngine {
  const stream = new DirectEngine();
  if (inheritsUse && isDisturbed(input)) stream.disturb();
  const isForeign = typeof input.getReader === 'function' && ReadableBrand.find(input) === undefined;
  const byob = isForeign && !avoidsByob ? new ForeignByteSource(stream, input) : undefined;
  stream.attach(byob?.tryLock() ? byob : copyingSource(stream, input, action));
  stream.pulled();
  return stream;
}

/** Returns the engine for a stream or an iterable, and undefined for anything else. */
function streamEngine(source: unknown, action: string, reading: Reading): ByteEngine | undefined {
  source = fromNodeSource(source) ?? source;
  const engine = ReadableBrand.find(source);
  if (engine === undefined && !isStreamOrIterable(source)) return undefined;
  if (!(engine instanceof ByteEngine)) return readingEngine(source, action, reading);
  engine.assertUnlocked(action);
  return engine;
}

/** Makes a byte stream of a source that has bytes, but is itself neither a stream nor an iterable. */
function contentEngine(source: unknown, action: string, isCollected: boolean): ByteEngine {
  if (source === null) return readingEngine([], action);
  if (isBodyOwner(source)) {
    const body = bodyOf(source, action);
    // `arrayBuffer()` uses a default reader too, so every body serves one. For a small body, BYOB costs more than all else.
    return streamEngine(body, action, { avoidsByob: isCollected }) ?? contentEngine(body, action, isCollected);
  }
  if (!isBlob(source)) throw refusedSource(source);
  return hasKnownSize(source) ? blobEngine(source) : readingEngine(source.stream?.() ?? [], action);
}

/**
 * Returns the engine of `source` if that is a byte stream of this package, and otherwise a new one that reads it.
 * @param action What fails if `source` is locked, as in `Cannot ${action}`.
 * @param isCollected Whether only a collector will read a new stream, which user code then never gets.
 */
export function byteEngineFor(source: AnySource, action: string, { isCollected = false } = {}): ByteEngine {
  return streamEngine(source, action, { inheritsUse: !isCollected }) ?? contentEngine(source, action, isCollected);
}

/**
 * Makes a byte stream, which BYOB readers can read, from any stream or iterable of bytes. It reads `source` only on
 * demand, and a native byte stream by BYOB, with views of 4 to 64 KiB. The chunks are copied, so they stay attached and
 * the source may reuse them.
 *
 * A Blob or a File gives its bytes, in which a ByteReader's `skip` seeks. A Response or a Request gives its body. Where
 * that is null, or `source` itself is, the stream is empty.
 *
 * A Node Readable has the guarantees of `fromNodeReadable`: from this call on its errors are handled, and come
 * after its bytes.
 *
 * A cancel reaches the source: a stream is cancelled, an iterator is closed, and a Node Readable is destroyed. A chunk
 * that is not bytes errors the stream and cancels the source.
 *
 * @returns `source` itself if it is a byte stream of this package. Any other stream stays locked.
 * @throws {TypeError} If `source` is locked, has a body that has been used, or is none of these.
 * @example
 * ```ts
 * const reader = toByteStream([Uint8Array.of(1, 2), Uint8Array.of(3, 4)]).getReader({ mode: 'byob' });
 * const { value } = await reader.read(new Uint8Array(3), { min: 3 }); // 1, 2, 3
 * ```
 */
export function toByteStream(source: AnySource): ReadableStream<ByteChunk> {
  const engine = byteEngineFor(source, 'convert to a byte stream');
  return (engine === ReadableBrand.find(source) ? source : wrapReadable(engine)) as ReadableStream<ByteChunk>;
}
