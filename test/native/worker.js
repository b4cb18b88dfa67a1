// Answers a transferred stream with its text.
const textOf = (stream) => new Response(stream).text();

if (globalThis.postMessage) {
  globalThis.onmessage = async ({ data }) => postMessage(await textOf(data));
} else {
  import('node:worker_threads').then(({ parentPort }) =>
    parentPort.on('message', async (stream) => parentPort.postMessage(await textOf(stream))),
  );
}
