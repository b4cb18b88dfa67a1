// All that an adapter may use besides the public entries. It holds an engine only by a role of engine/roles.ts.
import { ReadableBrand, WritableBrand } from './api/brands.js';
import { ForeignReadableEngine, type ReaderProvider } from './api/foreign-readable.js';
import { ForeignWritableEngine, type NativeWritable } from './api/foreign-writable.js';
import { type ReadableStream, wrapReadable } from './api/readable-stream.js';
import { wrapWritable, type WritableStream } from './api/writable-stream.js';
import type { Outcome } from './base/deferred.js';
import { OperationQueue } from './bytes/reader/operation-queue.js';
import { ByteEngine } from './engine/bytes.js';
import { DirectEngine } from './engine/direct.js';
import type { ByteProducer, Consumer, LockOptions, Producer, SinkController, Writer } from './engine/roles.js';
import type { SizeFunction } from './engine/strategy.js';
import type { ValueEngine } from './engine/values.js';
import { WritableEngine } from './engine/writable.js';

export { ForeignReader, isDisturbed, type NativeReadable, type ReaderProvider } from './api/foreign-readable.js';
export type { NativeWritable } from './api/foreign-writable.js';
export { toCallback } from './api/webidl.js';
export { onAbort, toSignal } from './base/abort.js';
export { BLOCK_SIZE, releaseBlock, takeBlock } from './base/blocks.js';
export type { ByteChunk } from './base/chunk.js';
export { Deferred, type Outcome } from './base/deferred.js';
export { toDictionary } from './base/dictionary.js';
export { cannot, describe, mustBe, withCode } from './base/errors.js';
export { isObject, markHandled, noop, then } from './base/intrinsics.js';
export { ASYNC_ITERATOR } from './base/iteration.js';
export { Pump } from './base/pump.js';
export { Queue } from './base/queue.js';
export { microtask, Scheduler } from './base/schedule.js';
export { isBytes, isView, partOf } from './base/views.js';
export { bytesOfChunk, toLength } from './bytes/arguments.js';
export { ByteSourceDriver } from './bytes/streams/create-byte-stream.js';
export { toByteStream } from './bytes/streams/to-byte-stream.js';
export { ReadInto } from './bytes/reader/read-into.js';
export type { OperationQueue } from './bytes/reader/operation-queue.js';
export type * from './engine/roles.js';
export { KeptOutput, mayBeChildOutput } from './node/child-output.js';
export { assertUnconverted, convertReadable } from './node/convert-readable.js';
export { EndWatcher } from './node/end-watcher.js';
export { prematureClose, throwLater } from './node/errors.js';
export { http2StreamOf } from './node/http2.js';
export { type DirectReader, directReaders } from './node/read-into-source.js';
export { guardRequestBody } from './node/server-request.js';
export * from './node/states.js';

/**
 * Makes a byte stream that never reads ahead.
 * @param chunkSize How much a read asks for when it brings no memory.
 * @param trusted False if user code sees the memory from `acquireBuffer`, and might keep it.
 */
export function createByteProducer(chunkSize?: number, trusted?: boolean): ByteProducer {
  return new DirectEngine(chunkSize, trusted);
}

/** Makes a writable stream. Whoever owns its sink may also close it, as a connection does. */
export function createSinkController<T>(highWaterMark: number, size?: SizeFunction<T>): SinkController<T> & Writer<T> {
  return new WritableEngine(highWaterMark, size);
}

/** Makes the public object for a stream from `createByteProducer`. */
export function readableStreamOf<T>(producer: Producer<T>): ReadableStream<T> {
  return wrapReadable(producer as ValueEngine<T>);
}

/** Makes the public object for a stream from `createSinkController`. */
export function writableStreamOf<T>(controller: SinkController<T>): WritableStream<T> {
  return wrapWritable(controller as WritableEngine<T>);
}

/** Whether `value` is a readable stream of this copy of the package. */
export function isOwnReadable(value: unknown): boolean {
  return ReadableBrand.find(value) !== undefined;
}

/** Whether `value` is a writable stream of this copy of the package. */
export function isOwnWritable(value: unknown): boolean {
  return WritableBrand.find(value) !== undefined;
}

/** Returns the means to read an unlocked stream of any implementation. Another implementation's is locked at once. */
export function consumerOf(stream: unknown): Consumer {
  return ReadableBrand.find(stream) ?? new ForeignReadableEngine(stream as ReaderProvider);
}

/** Makes a stream for one pipe or iteration over another implementation's stream, which is locked until that is over. */
export function borrowReadable(stream: ReaderProvider): ReadableStream {
  return wrapReadable(new ForeignReadableEngine(stream));
}

/** Returns the means to write to an unlocked stream of any implementation. Another implementation's is locked at once. */
export function writerOf(stream: unknown): Writer {
  return WritableBrand.find(stream) ?? new ForeignWritableEngine(stream as NativeWritable);
}

/**
 * Locks a stream as its `lock` does. For a byte stream it returns a scheduler of `ReadInto` operations, which may be
 * mixed with the consumer's own reads, and the stream's error then waits until the queued bytes have been read.
 */
export function lockForReadInto(
  stream: Consumer,
  holder: Outcome,
  action: string,
  options: LockOptions,
): OperationQueue | undefined {
  if (stream instanceof ByteEngine) return new OperationQueue(stream, Infinity, action, holder, options);
  stream.lock(holder, action, options);
  return undefined;
}
