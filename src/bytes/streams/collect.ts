import { ReadableBrand } from '../../api/brands.js';
import { abortReason, onAbort } from '../../base/abort.js';
import type { ByteChunk } from '../../base/chunk.js';
import { Deferred } from '../../base/deferred.js';
import { markHandled } from '../../base/intrinsics.js';
import { ByteCollectorEngine } from '../../engine/byte-collector.js';
import type { ByteCollector, Consumer } from '../../engine/roles.js';
import { maxBytesOf, signalOf, type WaitOptions } from '../arguments.js';
import type { TextOptions } from '../decode/byte-cursor.js';
import { declarationOfRest } from '../decode/marks.js';
import { toEncoding } from '../decode/text.js';
import { limitExceeded, throwIfFailed } from '../errors.js';
import { type AnySource, byteEngineFor } from './to-byte-stream.js';
import { decodeWholeText } from './whole-text.js';

/** The options of `toBytes`. */
export interface ToBytesOptions extends WaitOptions {
  /** The most bytes to collect. The default is 1 GiB. */
  maxBytes?: number;
}

/** The options of `toText`. A byte-order mark wins over `encoding`. */
export interface ToTextOptions extends ToBytesOptions, TextOptions {
  /** Makes a byte-order mark ordinary bytes, which decide nothing. */
  ignoreBOM?: boolean;
}

const ACTION = 'collect the stream';
/** Up to this many bytes are read before a length that the source expects is believed. The files of sysfs overstate theirs. */
const MAX_READ_IN_VAIN = 2 ** 20;

/** Resolves with what `convert` makes of all the bytes of `source`. If that throws, they stay unread. */
async function collect<T>(
  source: AnySource,
  options: ToBytesOptions | undefined,
  convert: (bytes: ByteChunk, identity: object, isAtStart: boolean) => T,
): Promise<T> {
  const maxBytes = maxBytesOf(options, 2 ** 30);
  const signal = signalOf(options);
  const given: Consumer | undefined = ReadableBrand.find(source);
  // This is checked before the source is locked, so that it stays as it is.
  if (signal?.aborted) {
    if (given?.locked === false) given.abandon?.(abortReason(signal));
    throw abortReason(signal);
  }

  const result = new Deferred<T>();
  const wake = (): void => {
    try {
      if (signal?.aborted) throw abortReason(signal);
      const room = maxBytes - stream.buffered;
      if (room < 0 || (room > MAX_READ_IN_VAIN && stream.expectedLength > room))
        throw limitExceeded(ACTION, maxBytes, 0);
      if (stream.open) return stream.waitForMore();
      throwIfFailed(stream);
      result.resolve(convert(stream.peekAll(), engine, stream.isAtStart));
      stream.consumeAll();
    } catch (error) {
      result.reject(error);
    }
  };
  const engine = byteEngineFor(source, ACTION, { isCollected: true });
  const stream: ByteCollector = new ByteCollectorEngine(engine, maxBytes, wake, ACTION);
  const stopListening = signal?.aborted === false ? onAbort(signal, wake) : undefined;
  try {
    wake();
    return await result.promise;
  } catch (error) {
    // Only our own byte streams can keep the bytes for another reader.
    if (engine === given) given.abandon?.(error);
    else markHandled(stream.cancel(error));
    throw error;
  } finally {
    stopListening?.();
    stream.unlock();
  }
}

/**
 * Collects all the bytes of `source` in a buffer of their own. If that fails, a byte stream of this package is left
 * unlocked with every byte still in it, and any other source is cancelled.
 *
 * @param source Anything that `toByteStream` takes.
 * @throws A `RangeError` with code `ERR_LIMIT_EXCEEDED` if there are more than `maxBytes`.
 * @example
 * ```js
 * const bytes = await toBytes(new Blob(['hello']).stream(), { maxBytes: 1024 });
 * console.log(bytes.length); // => 5
 * ```
 */
export function toBytes(source: AnySource, options?: ToBytesOptions): Promise<ByteChunk> {
  return collect(source, options, (bytes) => bytes);
}

/**
 * Collects all the bytes of `source`, and decodes them. A byte-order mark of UTF-8 or UTF-16 is followed and dropped.
 * If that fails, a byte stream of this package is left unlocked with every byte still in it, and any other source is
 * cancelled.
 *
 * @param source Anything that `toByteStream` takes.
 * @throws A `RangeError` with code `ERR_LIMIT_EXCEEDED` if there are more than `maxBytes`, or with code
 * `ERR_ENCODING_NOT_SUPPORTED` for the byte-order mark of UTF-32.
 * @example
 * ```js
 * console.log(await toText([Uint8Array.of(0x39, 0x20, 0x80)], { encoding: 'windows-1252' })); // => 9 €
 * ```
 */
export async function toText(source: AnySource, options?: ToTextOptions): Promise<string> {
  const textOptions = {
    named: toEncoding(options?.encoding),
    fatal: !!options?.fatal,
    ignoreBOM: !!options?.ignoreBOM,
  };
  return collect(source, options, (bytes, identity, isAtStart) =>
    decodeWholeText(bytes, textOptions, declarationOfRest(identity, isAtStart)),
  );
}
