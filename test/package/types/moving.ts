// Code that was written for web-streams-polyfill 4, with only the name of the package changed.
import {
  ReadableStream,
  TransformStream,
  WritableStream,
  type QueuingStrategySizeCallback,
  type ReadableStreamBYOBReadResult,
  type ReadableStreamDefaultReadResult,
  type TransformerCancelCallback,
  type TransformerFlushCallback,
  type TransformerStartCallback,
  type TransformerTransformCallback,
  type UnderlyingByteSourcePullCallback,
  type UnderlyingByteSourceStartCallback,
  type UnderlyingSinkAbortCallback,
  type UnderlyingSinkCloseCallback,
  type UnderlyingSinkStartCallback,
  type UnderlyingSinkWriteCallback,
  type UnderlyingSourceCancelCallback,
  type UnderlyingSourcePullCallback,
  type UnderlyingSourceStartCallback,
} from 'byob-streams';

const size: QueuingStrategySizeCallback<string> = (chunk) => chunk.length;
const start: UnderlyingSourceStartCallback<string> = (controller) => controller.enqueue('one');
const pull: UnderlyingSourcePullCallback<string> = (controller) => controller.enqueue('two');
const cancel: UnderlyingSourceCancelCallback = (reason) => void reason;
const texts = new ReadableStream({ start, pull, cancel }, { size });
const text: ReadableStreamDefaultReadResult<string> = await texts.getReader().read();
if (!text.done) text.value satisfies string;
// @ts-expect-error The chunks are strings.
export const wrong: UnderlyingSourcePullCallback<string> = (controller) => controller.enqueue(1);

const startBytes: UnderlyingByteSourceStartCallback = (controller) => controller.enqueue(new Uint8Array(1));
const pullBytes: UnderlyingByteSourcePullCallback = (controller) => controller.byobRequest?.respond(1);
const bytes = new ReadableStream({ type: 'bytes', start: startBytes, pull: pullBytes, cancel });
const byob = bytes.getReader({ mode: 'byob' });
const filled: ReadableStreamBYOBReadResult<Uint16Array> = await byob.read(new Uint16Array(1));
if (!filled.done) filled.value satisfies Uint16Array;

const startSink: UnderlyingSinkStartCallback = (controller) => controller.signal.throwIfAborted();
const write: UnderlyingSinkWriteCallback<number> = (chunk, controller) => controller.error(chunk.toFixed());
const close: UnderlyingSinkCloseCallback = async () => {};
const abort: UnderlyingSinkAbortCallback = (reason) => void reason;
const numbers = new WritableStream({ start: startSink, write, close, abort });

const begin: TransformerStartCallback<number> = (controller) => controller.enqueue(0);
const transform: TransformerTransformCallback<string, number> = (chunk, controller) => controller.enqueue(chunk.length);
const flush: TransformerFlushCallback<number> = (controller) => controller.terminate();
const stop: TransformerCancelCallback = (reason) => void reason;
await texts.pipeThrough(new TransformStream({ start: begin, transform, flush, cancel: stop })).pipeTo(numbers);
