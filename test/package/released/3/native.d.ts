import { R as ReadableStream, B as ByteChunk, W as WritableStream } from './readable-stream.d-CvGye0zY.js';
type NotIterable<R> =
  globalThis.ReadableStream extends AsyncIterable<unknown>
    ? never
    : {
        pipeTo(destination: globalThis.WritableStream<R>): unknown;
      };
type AnyReadable<R> = {
  getReader(): unknown;
} & (AsyncIterable<R> | NotIterable<R>);
type AnyWritable<W> =
  | WritableStream<W>
  | globalThis.WritableStream<W>
  | {
      getWriter(): {
        write(chunk: W): Promise<void>;
      };
    };
type AnyPair<R, W> = {
  readonly readable: AnyReadable<R>;
  readonly writable: AnyWritable<W>;
};
interface FromNativeOptions {
  type?: 'bytes';
}
declare function toNative<R>(stream: AnyReadable<R>): globalThis.ReadableStream<R>;
declare function toNative<W>(stream: AnyWritable<W>): globalThis.WritableStream<W>;
declare function toNative<R, W>(
  pair: AnyPair<R, W>,
): {
  readable: globalThis.ReadableStream<R>;
  writable: globalThis.WritableStream<W>;
};
declare function fromNative(
  stream: AnyReadable<ArrayBufferView | ArrayBuffer>,
  options: {
    type: 'bytes';
  },
): ReadableStream<ByteChunk>;
declare function fromNative<R>(stream: AnyReadable<R>, options?: FromNativeOptions): ReadableStream<R>;
declare function fromNative<W>(stream: AnyWritable<W>): WritableStream<W>;
declare function fromNative<R, W>(
  pair: AnyPair<R, W>,
  options?: FromNativeOptions,
): {
  readable: ReadableStream<R>;
  writable: WritableStream<W>;
};
export { type FromNativeOptions, fromNative, toNative };
