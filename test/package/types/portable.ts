// What the first release allowed, in words that TypeScript 5.0 knows too.
import { ReadableStream, TransformStream, WritableStream, type UnderlyingByteSource } from 'byob-streams';
import { ByteReader, createByteStream, toBytes, toByteStream, type ByteSource } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import { expectType } from './expect-type.js';

export class Plain extends ReadableStream {}
export class Texts extends ReadableStream<string> {
  override get locked(): boolean {
    return super.locked;
  }
  override cancel(reason?: unknown): Promise<void> {
    return super.cancel(reason);
  }
}
export class Generic<T> extends ReadableStream<T> {}
export class Bytes extends ReadableStream {
  constructor() {
    super({ type: 'bytes', pull: (controller) => controller.byobRequest?.respond(1) });
  }
}
expectType(new Generic<number>().tee()).is<[ReadableStream<number>, ReadableStream<number>]>(true);
expectType(new Plain().tee()).is<[ReadableStream<any>, ReadableStream<any>]>(true);

declare const unknown: unknown;
if (unknown instanceof ReadableStream) expectType(unknown).is<ReadableStream<any>>(true);
declare const untyped: any;
expectType(new ReadableStream(untyped)).is<ReadableStream<any>>(true);
expectType(new ReadableStream()).is<ReadableStream<any>>(true);
declare const instance: InstanceType<typeof ReadableStream>;
instance.getReader();
// @ts-expect-error A native stream is not one of ours.
export const notOurs: ReadableStream<string> = new globalThis.ReadableStream<string>();

declare const source: UnderlyingByteSource;
interface Tagged extends Uint8Array {
  tag: string;
}
export const tagged: ReadableStream<Tagged> = new ReadableStream(source);
expectType(new ReadableStream<Tagged>(source)).is<ReadableStream<Tagged>>(true);

const filled = createByteStream({ readInto: (view: Uint8Array) => view.length });
export const streams: ReadableStream<Uint8Array>[] = [
  new ReadableStream(source),
  filled,
  toByteStream([new Uint8Array(1)]),
  fromNative(toNative(filled), { type: 'bytes' }),
  new ByteReader(filled).take(1),
];
await filled.pipeThrough(new TransformStream<Uint8Array, Uint8Array>()).pipeTo(new WritableStream<Uint8Array>());
for await (const chunk of filled) {
  chunk.subarray(1);
  // @ts-expect-error A chunk is not `any`.
  chunk.missing();
}
(await toBytes(filled)) satisfies Uint8Array;

// A source may wrap another, and count what that returns.
declare const inner: ByteSource;
createByteStream({ readInto: (view) => inner.readInto(view) });
(await inner.readInto(new Uint8Array(1))) satisfies number;
