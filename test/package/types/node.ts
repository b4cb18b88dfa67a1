import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { PassThrough, type Duplex, type Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import * as web from 'node:stream/web';
import * as ours from 'byob-streams';
import { ByteReader, toBytes } from 'byob-streams/bytes';
import { fromNative } from 'byob-streams/native';
import {
  connect,
  createServer,
  fromFile,
  fromNodeDuplex,
  fromNodeReadable,
  fromNodeWritable,
  readInto,
  startTls,
  toNodeDuplex,
  toNodeReadable,
  toNodeWritable,
} from 'byob-streams/node';
import { expectType } from './expect-type.js';

// With lib.dom present, the types of node:stream/web differ from the global ones. Both must be accepted.
expectType(fromNative(new web.ReadableStream<string>())).is<ours.ReadableStream<string>>(true);
expectType(fromNative(new web.WritableStream<string>())).is<ours.WritableStream<string>>(true);
expectType(fromNative(new web.TransformStream<string, number>()).readable).is<ours.ReadableStream<number>>(true);
await toBytes(new web.ReadableStream<Uint8Array>());
await toBytes(createReadStream('file'));
await fromFile('file').pipeTo(new web.WritableStream<Uint8Array>());
await toBytes(fromFile('file').pipeThrough(new web.CompressionStream('gzip')));

await toBytes(fromFile('file').pipeThrough(new DecompressionStream('gzip')));
for (const bytes of [
  fromFile('file'),
  fromNodeReadable(createReadStream('file')),
  fromNodeDuplex(new PassThrough()).readable,
  (await connect({ port: 1 })).readable,
] as const) {
  expectType(bytes).is<ours.ReadableStream<Uint8Array<ArrayBuffer>>>(true);
  bytes.pipeThrough(new TextDecoderStream());
  bytes.pipeThrough(new web.TextDecoderStream());
}

type Pair =
  | ours.TransformStream<Uint8Array, Uint8Array>
  | web.TransformStream<Uint8Array, Uint8Array>
  | TransformStream<Uint8Array, Uint8Array>;
declare const pair: Pair;
toNodeReadable(pair.readable) satisfies Readable;
toNodeWritable(pair.writable) satisfies Writable;
toNodeDuplex(pair) satisfies Duplex;
await startTls(pair, { servername: 'localhost' });

new ByteReader(createReadStream('file'));
new ByteReader(fromNodeReadable(createReadStream('file')));
new ByteReader(fromNodeDuplex(new PassThrough()).readable);
await fromFile(await open('file'), { start: 1, end: 2 }).pipeTo(fromNodeWritable(createWriteStream('copy')));
await pipeline(toNodeReadable(fromFile('file')), createWriteStream('copy'));
expectType(await readInto(createReadStream('file'), Buffer.alloc(4), 0, 4)).is<number>(true);

createServer((connection) => connection.readable.pipeTo(connection.writable)).listen(0);
const connection = await connect({ port: 1, signal: AbortSignal.timeout(1) });
await connection.writable.getWriter().write(Buffer.from('text'));
await new ByteReader(connection.readable).readInto(Buffer.alloc(4));
await connection[Symbol.asyncDispose]();
