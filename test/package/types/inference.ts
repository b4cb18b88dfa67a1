import {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableStream,
  TransformStream,
  WritableStream,
  type ReadableByteStreamController,
  type ReadableStreamBYOBReader,
  type ReadableStreamDefaultController,
  type ReadableStreamDefaultReader,
} from 'byob-streams';
import { ByteReader, createByteStream, type ByteSource } from 'byob-streams/bytes';
import { fromDenoReader } from 'byob-streams/deno';
import 'byob-streams/polyfill';
import { expectType } from './expect-type.js';

const bytes = new ReadableStream({
  type: 'bytes',
  pull(controller) {
    expectType(controller).is<ReadableByteStreamController>(true);
    controller.byobRequest?.respond(1);
  },
});
expectType(bytes).is<ReadableStream<Uint8Array<ArrayBuffer>>>(true);
expectType(new ReadableStream({ type: 'bytes' })).is<typeof bytes>(true);
bytes satisfies ReadableStream<Uint8Array>;

const byob = bytes.getReader({ mode: 'byob' });
expectType(byob).is<ReadableStreamBYOBReader>(true);
const floats = await byob.read(new Float32Array(4), { min: 2 });
if (floats.done) expectType(floats.value).is<Float32Array<ArrayBuffer> | undefined>(true);
else expectType(floats.value).is<Float32Array<ArrayBuffer>>(true);
// @ts-expect-error A buffer is not a view.
await byob.read(new ArrayBuffer(4));
// @ts-expect-error There is no such mode.
bytes.getReader({ mode: 'other' });

const texts = new ReadableStream<string>(
  {
    start(controller) {
      expectType(controller).is<ReadableStreamDefaultController<string>>(true);
      // @ts-expect-error The chunks are strings.
      controller.enqueue(1);
    },
  },
  new CountQueuingStrategy({ highWaterMark: 4 }),
);
expectType(texts.getReader()).is<ReadableStreamDefaultReader<string>>(true);
const text = await texts.getReader().read();
if (!text.done) expectType(text.value).is<string>(true);
for await (const chunk of texts) expectType(chunk).is<string>(true);
expectType(texts.tee()).is<[ReadableStream<string>, ReadableStream<string>]>(true);
expectType(ReadableStream.from([1, Promise.resolve(2)])).is<ReadableStream<number>>(true);

const lengths = texts.pipeThrough(new TransformStream<string, number>());
expectType(lengths).is<ReadableStream<number>>(true);
await lengths.pipeTo(new WritableStream<number>(), { signal: new AbortController().signal });
await bytes.pipeTo(new WritableStream<Uint8Array>({}, new ByteLengthQueuingStrategy({ highWaterMark: 1024 })));
// @ts-expect-error The sink takes another type.
await lengths.pipeTo(new WritableStream<string>());

const reader = new ByteReader(bytes);
expectType(await reader.readInto(new Uint8Array(new SharedArrayBuffer(8)), { min: 8 })).is<number>(true);
expectType(await reader.readLine()).is<string | null>(true);
new ByteReader(reader.take(4));
new ByteReader(createByteStream({ readInto: (view) => view.length }));
// @ts-expect-error The chunks are not bytes.
new ByteReader(texts);

export const abortable: ByteSource = {
  readInto(view, options) {
    expectType(view).is<Uint8Array>(true);
    expectType(options.signal).is<AbortSignal>(true);
    return null;
  },
};
createByteStream({ readInto: async (view, { signal }) => abortable.readInto(view, { signal }) });
// @ts-expect-error The result is a count.
createByteStream({ readInto: () => 'four' });

expectType(fromDenoReader({ read: async (view) => view.length })).is<typeof bytes>(true);
