import { R as ReadableStream, B as ByteChunk } from './readable-stream.d-CvGye0zY.js';
declare function fromDenoReader(reader: { read(view: Uint8Array): Promise<number | null> }): ReadableStream<ByteChunk>;
export { fromDenoReader };
