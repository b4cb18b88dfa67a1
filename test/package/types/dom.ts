import * as ours from 'byob-streams';
import { toBytes } from 'byob-streams/bytes';
import { toNative } from 'byob-streams/native';
import { expectType } from './expect-type.js';

const bytes = new ours.ReadableStream({ type: 'bytes' });

// A read gives what lib.dom's gives.
const view = new Uint16Array(4);
export const theirs = await new ReadableStream({ type: 'bytes' }).getReader({ mode: 'byob' }).read(view);
const mine = await bytes.getReader({ mode: 'byob' }).read(view);
expectType(mine.value).is<typeof theirs.value>(true);

// Collected bytes go to the APIs that refuse shared memory.
new Blob([await toBytes(new Blob([]).stream())]);
await crypto.subtle.digest('SHA-256', await toBytes(bytes));

for await (const chunk of bytes) new Blob([chunk]);
bytes.pipeThrough(new DecompressionStream('gzip')).pipeThrough(new TextDecoderStream());

await fetch('/upload', { method: 'POST', body: toNative(bytes) });
const transferable = toNative(bytes);
new Worker('worker.js').postMessage(transferable, [transferable]);

// Objects of our types go to the runtime's constructors, which infer their chunks.
declare const source: ours.UnderlyingDefaultSource<string>;
declare const sink: ours.UnderlyingSink<string>;
declare const transformer: ours.Transformer<string, number>;
expectType(new ReadableStream(source)).is<ReadableStream<string>>(true);
expectType(new WritableStream(sink)).is<WritableStream<string>>(true);
expectType(new TransformStream(transformer)).is<TransformStream<string, number>>(true);

// A byte source does so where lib.dom knows that a request's view is a Uint8Array, as that of TypeScript 7 does.
declare const byteSourceFits: ours.UnderlyingByteSource extends UnderlyingByteSource ? true : false;
expectType(byteSourceFits).is<ReadableStreamBYOBRequest['view'] extends Uint8Array | null ? true : false>(true);
declare const byteSource: ours.UnderlyingByteSource;
new ReadableStream(byteSource as UnderlyingByteSource);
