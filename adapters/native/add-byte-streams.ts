/*
 * Byte streams for a runtime whose ReadableStream has none.
 *
 * Replacing the class would cut its streams off from `Response`, `fetch` and the native transforms. So each byte stream is
 * a native stream, the wrapper, with one of ours inside it. The prototype's methods go straight to the inner stream. The
 * runtime itself does not call those methods: it pulls on the wrapper, which then reads the inner stream.
 */
import { isOwnWritable } from '../../src/internal.js';
import { toByteStream } from '../../src/bytes/index.js';
import {
  ReadableByteStreamController,
  ReadableStream,
  ReadableStreamBYOBReader,
  ReadableStreamBYOBRequest,
} from '../../src/index.js';
import { defineHidden, intercept } from './define.js';
import { type ReadableClass, relaySource } from './readable.js';

export function addByteStreams(Native: ReadableClass): void {
  const { prototype } = Native;
  const { getReader } = prototype;
  const isNativelyLocked = Object.getOwnPropertyDescriptor(prototype, 'locked')!.get!;

  const innerStreams = new WeakMap<ReadableStream, ReadableStream>();
  /** Streams made by the runtime that the standards define as byte streams. They get an inner stream at the first BYOB reader. */
  const bodies = new WeakSet<ReadableStream>();
  /** Bodies whose native lock is held by their own inner stream. */
  const lockedByInner = new WeakSet<ReadableStream>();

  /** While the runtime holds the wrapper's lock, its own methods give the right errors. */
  function innerOf(wrapper: ReadableStream): ReadableStream | undefined {
    const inner = innerStreams.get(wrapper);
    return inner && (lockedByInner.has(wrapper) || !isNativelyLocked.call(wrapper)) ? inner : undefined;
  }

  function wrap(inner: ReadableStream, newTarget: NewableFunction = Native): ReadableStream {
    const wrapper = Reflect.construct(Native, [relaySource(inner, 'per read'), { highWaterMark: 0 }], newTarget);
    innerStreams.set(wrapper, inner);
    return wrapper;
  }

  /** Takes the body's lock only at the first read, so that code which merely tests for BYOB leaves `response.text()` working. */
  function addInnerStream(body: ReadableStream): void {
    const lock = (): any => {
      const reader = getReader.call(body);
      lockedByInner.add(body);
      return reader;
    };
    const chunks = new ReadableStream(relaySource({ getReader: lock }, 'at first use'), { highWaterMark: 0 });
    innerStreams.set(body, toByteStream(chunks));
  }

  function byobInnerOf(wrapper: ReadableStream): ReadableStream | undefined {
    if (bodies.has(wrapper) && !innerStreams.has(wrapper) && !isNativelyLocked.call(wrapper)) addInnerStream(wrapper);
    return innerOf(wrapper);
  }

  intercept(prototype, 'locked', (wrapper, callNative) => innerOf(wrapper)?.locked ?? callNative());
  intercept(
    prototype,
    'tee',
    (wrapper, callNative) =>
      innerOf(wrapper)
        ?.tee()
        .map((branch) => wrap(branch)) ?? callNative(),
  );
  intercept(prototype, 'getReader', (wrapper, callNative, [options]) => {
    const inner = options?.mode === 'byob' ? byobInnerOf(wrapper) : innerOf(wrapper);
    return inner ? inner.getReader(options) : callNative();
  });
  intercept(prototype, 'cancel', (wrapper, callNative, [reason]) => innerOf(wrapper)?.cancel(reason) ?? callNative());
  for (const name of ['pipeTo', 'pipeThrough'] as const) {
    intercept(prototype, name, (wrapper, callNative, args) => {
      const inner = innerOf(wrapper);
      if (!inner) return callNative();
      // Where the global WritableStream is ours, only the runtime knows its own, such as a TextDecoderStream's.
      const destination = name === 'pipeTo' ? args[0] : args[0]?.writable;
      const isForInner = inner.locked || destination instanceof globalThis.WritableStream || isOwnWritable(destination);
      return isForInner ? Reflect.apply(inner[name], inner, args) : callNative();
    });
  }

  for (const [Class, key] of [
    [globalThis.Response, 'body'],
    [globalThis.Request, 'body'],
    [globalThis.Blob, 'stream'],
  ] as const) {
    if (!Class) continue;
    intercept(Class.prototype, key, (_, callNative) => {
      const body = callNative();
      if (body) bodies.add(body);
      return body;
    });
  }

  const Readable = new Proxy(Native, {
    construct: (_, args, newTarget) =>
      String(args[0]?.type) === 'bytes'
        ? wrap(new ReadableStream(args[0], args[1]), newTarget)
        : Reflect.construct(Native, args, newTarget),
  });
  defineHidden(prototype, 'constructor', Readable);

  const BYOBReader = new Proxy(ReadableStreamBYOBReader, {
    construct: (Ours, [stream], newTarget) => Reflect.construct(Ours, [byobInnerOf(stream) ?? stream], newTarget),
  });

  defineHidden(ReadableStreamBYOBReader.prototype, 'constructor', BYOBReader);

  defineHidden(globalThis, 'ReadableStream', Readable);
  defineHidden(globalThis, 'ReadableStreamBYOBReader', BYOBReader);
  defineHidden(globalThis, 'ReadableStreamBYOBRequest', ReadableStreamBYOBRequest);
  defineHidden(globalThis, 'ReadableByteStreamController', ReadableByteStreamController);
}
