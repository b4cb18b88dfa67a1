// Prints streams in every state, each under a heading, for printing.process.js.
import { CountQueuingStrategy, ReadableStream, TransformStream, WritableStream } from 'byob-streams';

function show(name, value) {
  console.log(`# ${name}`);
  console.log(value);
}

show('a readable stream', new ReadableStream());
const bytes = new ReadableStream({ type: 'bytes' });
const reader = bytes.getReader();
show('a locked byte stream', bytes);
show('a reader', reader);
show('a closed readable stream', new ReadableStream({ start: (controller) => controller.close() }));
show('an errored readable stream', new ReadableStream({ start: (controller) => controller.error() }));

const closing = new WritableStream();
show('a writable stream', closing);
const writer = closing.getWriter();
show('a locked writable stream', closing);
await writer.close();
writer.releaseLock();
show('a closed writable stream', closing);
const failing = new WritableStream();
const aborted = failing.abort();
show('an erroring writable stream', failing);
await aborted;
show('an errored writable stream', failing);

show('a transform stream', new TransformStream());
show('a stream in an object', { body: new ReadableStream() });
show('a strategy', new CountQueuingStrategy({ highWaterMark: 3 }));
show('an imitation', Object.create(ReadableStream.prototype));
