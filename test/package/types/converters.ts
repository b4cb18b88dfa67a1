// The global stream types here are lib.dom's where it is present, and otherwise those of @types/node.
import * as ours from 'byob-streams';
import {
  ByteReader,
  type BytesInput,
  createByteStream,
  pacedTee,
  toByteStream,
  toBytes,
  toText,
} from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';
import { expectType } from './expect-type.js';

expectType(fromNative(new ReadableStream<string>())).is<ours.ReadableStream<string>>(true);
expectType(fromNative(new WritableStream<string>())).is<ours.WritableStream<string>>(true);
expectType(fromNative(new TransformStream<string, number>()).readable).is<ours.ReadableStream<number>>(true);
expectType(fromNative(new TransformStream<string, number>()).writable).is<ours.WritableStream<string>>(true);

const texts = new ours.ReadableStream<string>();
toNative(texts) satisfies ReadableStream<string>;
toNative(new ours.WritableStream<string>()) satisfies WritableStream<string>;
new ReadableStream<string>().pipeThrough(
  toNative(new ours.TransformStream<string, number>()),
) satisfies ReadableStream<number>;
// @ts-expect-error The chunk type crosses over.
toNative(texts) satisfies ReadableStream<number>;

await texts.pipeTo(new WritableStream<string>());
const bytes = new ours.ReadableStream({ type: 'bytes' });
await toBytes(bytes.pipeThrough(new CompressionStream('gzip')));
expectType(bytes.pipeThrough(new TextDecoderStream())).is<TextDecoderStream['readable']>(true);

const { body } = new Response(toNative(bytes));
if (body) {
  new ByteReader(fromNative(body, { type: 'bytes' }));
  new ByteReader(toByteStream(body));
  expectType(await toText(body)).is<string>(true);
}
await toBytes([new Uint8Array(1)]);
declare const batches: AsyncIterable<Uint8Array[]>;

// ByteReader refuses a stream of other chunks, and must still take all of these.
declare const anyInput: BytesInput;
new ByteReader(anyInput);
// A BytesInput is a stream or an iterable, and nothing else.
if (!('getReader' in anyInput)) for await (const chunk of anyInput) void chunk;
declare const anySource: BytesInput | Blob | Response | Request | null;
for (const take of [toByteStream, toBytes, toText, pacedTee]) take(anySource);
new ByteReader(anySource);
new ByteReader([new Uint8Array(1)]);
new ByteReader(new Blob([]).stream());
if (body) new ByteReader(body);
const reader = new ByteReader(batches);
for (const stream of [toByteStream(batches), reader.stream, reader.take(1), createByteStream({ readInto: () => 0 })]) {
  stream.pipeThrough(new TextDecoderStream());
  stream.pipeThrough(new DecompressionStream('gzip'));
}
await bytes.pipeTo(new WritableStream<Uint8Array>());
bytes.pipeThrough(new TransformStream<Uint8Array, string>());
