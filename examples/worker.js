// Sends a stream to a worker thread, which counts its lines. In a browser, `postMessage` takes the same arguments.
//
//   node examples/worker.js
import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { ReadableStream } from 'byob-streams';
import { ByteReader } from 'byob-streams/bytes';
import { fromNative, toNative } from 'byob-streams/native';

function* lines() {
  const encoder = new TextEncoder();
  for (let number = 1; number <= 1000; number++) yield encoder.encode(`line ${number}\n`);
}

/** @param {globalThis.ReadableStream<Uint8Array>} native */
async function countLines(native) {
  // A transferred stream is never a byte stream.
  const reader = new ByteReader(fromNative(native, { type: 'bytes' }));
  let count = 0;
  while ((await reader.readLine()) !== null) count++;
  return count;
}

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url));
  // Only the runtime's own streams can be transferred.
  const native = toNative(ReadableStream.from(lines()));
  // @ts-expect-error Node's types do not take lib.dom's streams for transferable, although they are.
  worker.postMessage(native, [native]);
  const [count] = await once(worker, 'message');
  console.log(`The worker counted ${count} lines.`);
  await worker.terminate();
} else {
  parentPort?.on('message', async (native) => parentPort?.postMessage(await countLines(native)));
}
