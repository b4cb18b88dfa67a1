/*
 * Byte streams for a runtime whose ReadableStream has none.
 *
 * Replacing the class would cut its streams off from `Response`, `fetch` and the native transforms. So each byte stream is
 * a genuine native stream, the front, with one of ours behind it. The prototype's methods go straight to ours. The runtime
 * itself does not call those methods: it pulls on the front, which then reads ours.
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

  const backings = new WeakMap<ReadableStream, ReadableStream>();
  /** Streams made by the runtime that the standards define as byte streams. They get a backing at the first BYOB reader. */
  const bodies = new WeakSet<ReadableStream>();
  /** Bodies whose native lock is held by their own backing. */
  const heldByBacking = new WeakSet<ReadableStream>();

  /** While the runtime holds the front's lock, its own methods give the right errors. */
  function backingOf(front: ReadableStream): ReadableStream | undefined {
    const backing = backings.get(front);
    return backing && (heldByBacking.has(front) || !isNativelyLocked.call(front)) ? backing : undefined;
  }

  function createFront(backing: ReadableStream, newTarget: NewableFunction = Native): ReadableStream {
    const front = Reflect.construct(Native, [relaySource(backing, 'per read'), { highWaterMark: 0 }], newTarget);
    backings.set(front, backing);
    return front;
  }

  /** Takes the body's lock only at the first read, so that code which merely tests for BYOB leaves `response.text()` working. */
  function backBody(body: ReadableStream): void {
    const lock = (): any => {
      const reader = getReader.call(body);
      heldByBacking.add(body);
      return reader;
    };
    const chunks = new ReadableStream(relaySource({ getReader: lock }, 'at first use'), { highWaterMark: 0 });
    backings.set(body, toByteStream(chunks));
  }

  function byobBackingOf(front: ReadableStream): ReadableStream | undefined {
    if (bodies.has(front) && !backings.has(front) && !isNativelyLocked.call(front)) backBody(front);
    return backingOf(front);
  }

  intercept(prototype, 'locked', (front, callNative) => backingOf(front)?.locked ?? callNative());
  intercept(
    prototype,
    'tee',
    (front, callNative) =>
      backingOf(front)
        ?.tee()
        .map((branch) => createFront(branch)) ?? callNative(),
  );
  intercept(prototype, 'getReader', (front, callNative, [options]) => {
    const backing = options?.mode === 'byob' ? byobBackingOf(front) : backingOf(front);
    return backing ? backing.getReader(options) : callNative();
  });
  intercept(prototype, 'cancel', (front, callNative, [reason]) => backingOf(front)?.cancel(reason) ?? callNative());
  for (const name of ['pipeTo', 'pipeThrough'] as const) {
    intercept(prototype, name, (front, callNative, args) => {
      const backing = backingOf(front);
      if (!backing) return callNative();
      // Where the global WritableStream is ours, only the runtime knows its own, such as a TextDecoderStream's.
      const destination = name === 'pipeTo' ? args[0] : args[0]?.writable;
      const isForBacking =
        backing.locked || destination instanceof globalThis.WritableStream || isOwnWritable(destination);
      return isForBacking ? Reflect.apply(backing[name], backing, args) : callNative();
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
        ? createFront(new ReadableStream(args[0], args[1]), newTarget)
        : Reflect.construct(Native, args, newTarget),
  });
  defineHidden(prototype, 'constructor', Readable);

  const BYOBReader = new Proxy(ReadableStreamBYOBReader, {
    construct: (Ours, [stream], newTarget) => Reflect.construct(Ours, [byobBackingOf(stream) ?? stream], newTarget),
  });

  defineHidden(ReadableStreamBYOBReader.prototype, 'constructor', BYOBReader);

  defineHidden(globalThis, 'ReadableStream', Readable);
  defineHidden(globalThis, 'ReadableStreamBYOBReader', BYOBReader);
  defineHidden(globalThis, 'ReadableStreamBYOBRequest', ReadableStreamBYOBRequest);
  defineHidden(globalThis, 'ReadableByteStreamController', ReadableByteStreamController);
}
